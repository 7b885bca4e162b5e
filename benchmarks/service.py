"""Measure the service around the solvers. Each figure is a ratio within this one run.

    python benchmarks/service.py                       # all five
    python benchmarks/service.py rate cost --jobs 2000
    python benchmarks/service.py rate --against OLD/bin/stackmst

rate     small jobs, from the start of `submit` to the last result, against bare Celery and any
         older release
scale    ten times the jobs, and the memory of `submit` and `results`
workers  two workers against one, on long jobs and on small ones
cost     the processor time that one job costs PostgreSQL, the broker and the worker
soak     twice the jobs under faults, as in soak.py

In `rate` we read, solve and store each job, and send one message for up to 250 of them. Bare Celery
sends a message for each task, which does nothing. Each side's figure is its median round.
"""

import argparse
import importlib
import os
import platform
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import closing
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
from machine import processor
from soak import deployment, report, servers

from stackmst.core.formats.writing import write_instances
from stackmst.core.generators.families import generate
from stackmst.db.database import Database
from stackmst.db.queue.chunks import MOST_JOBS
from stackmst.db.settings import Settings
from support.cluster import STACKMST, Process
from support.servers import until

DATABASES = "sqlite", "postgresql"
SMALL = 14  # vertices, for about 30 edges
LONG = {"family": "grid", "size": 400, "width": 4}
LONG_METHOD = "treewidth"  # for about a quarter of a second each, whatever `auto` would choose

# A command's peak memory would start at that of a large parent, so a small one measures it.
MEASURE_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit / 1e6)
"""


def megabytes_of(*arguments, program=STACKMST):
    command = [sys.executable, "-S", "-c", MEASURE_MEMORY, *program, *map(str, arguments)]
    return float(subprocess.check_output(command))


def small_file(folder, count):
    """Write distinct series-parallel instances of about 30 edges."""
    path = folder / f"small-{count}.jsonl"
    if not path.exists():
        games = (generate("series-parallel", size=SMALL, seed=seed) for seed in range(count))
        write_instances(games, path)
    return path


def start_workers(cluster, count, slots):
    flags = "--concurrency", slots, "--log-format", "json"
    workers = [cluster.start(*STACKMST, "worker", *flags) for _ in range(count)]
    for worker in workers:
        worker.await_event("ready")
    return workers


def work_off(cluster, path, *flags):
    """Return the seconds from submit's start to the last result, and submit's megabytes."""
    start = time.perf_counter()
    megabytes = megabytes_of("submit", path, "--force", *flags)
    progress = cluster.service.wait("last")
    seconds = time.perf_counter() - start
    assert progress.optimal == progress.jobs, progress
    return seconds, megabytes


def bare_celery_seconds(count, slots):
    with deployment("sqlite") as (cluster, valkey, _):
        # Each round has a broker of its own, which the app reads as it is loaded.
        bare, client = importlib.reload(importlib.import_module("bare_celery")), valkey.connect()
        cluster.start(sys.executable, bare.__file__, "--concurrency", slots)

        def move(tasks):
            start = time.perf_counter()
            with bare.app.producer_or_acquire() as producer:
                for _ in range(tasks):
                    bare.nothing.apply_async(producer=producer)
            until(lambda: not client.exists("celery", "unacked"), seconds=600)
            return time.perf_counter() - start

        move(100)  # until the worker is up
        return move(count)


def release_seconds(program, database, path, slots):
    """Any release sets up its own tables, so the end is seen with SQL that suits them all."""
    with servers(database), closing(Database(Settings.load())) as stored:

        def count(rows):
            with stored.read() as connection:
                return connection.exec_driver_sql(f"SELECT count(*) FROM {rows}").scalar()

        flags = "--concurrency", slots, "--log-format", "json"
        worker = Process([*program, "worker", *flags], os.environ)
        try:
            until(lambda: worker.events("ready") or worker.popen.poll(), 900)  # it may compile
            start = time.perf_counter()
            megabytes_of("submit", path, "--force", program=program)
            until(lambda: not count("chunks"), 600)
            seconds = time.perf_counter() - start
        finally:
            worker.kill()
        assert count("jobs WHERE status = 'optimal'") == count("jobs") > 0
        return seconds


def rate(folder, options):
    jobs, slots = options.jobs, options.concurrency
    path = small_file(folder, jobs)
    programs = {"this": STACKMST} | ({"older": [options.against]} if options.against else {})
    rates = defaultdict(list)
    for _ in range(options.rounds):  # in turns, so that a slow spell of the machine hits all
        if not options.no_bare:
            rates["bare"].append(jobs / bare_celery_seconds(jobs, slots))
        for database, (side, program) in product(DATABASES, programs.items()):
            rates[database, side].append(jobs / release_seconds(program, database, path, slots))

    def summary(side):
        low, high = min(rates[side]), max(rates[side])
        return f"{median(rates[side]):,.0f} a second ({low:,.0f} to {high:,.0f})"

    if "bare" in rates:
        print(f"bare Celery, {slots} processes, one no-op task a message: {summary('bare')}")
    for database in DATABASES:
        ours = database, "this"
        work = f"{jobs:,} jobs of {SMALL} vertices on {database}, up to {MOST_JOBS} a message"
        print(f"{work}: {summary(ours)}")
        for peer, name in ("bare", "bare Celery"), ((database, "older"), "the older release"):
            if peer in rates:
                ratio = median(rates[ours]) / median(rates[peer])
                print(f"    {ratio:.2f} times {name}, at {summary(peer)}")


def scale(folder, options):
    times = []
    for jobs in (options.jobs, 10 * options.jobs):
        path = small_file(folder, jobs)
        with deployment(options.database) as (cluster, _, _):
            start_workers(cluster, 1, options.concurrency)
            seconds, submit = work_off(cluster, path)
            results = megabytes_of("results", "last", "--full", "--format", "jsonl")
        times.append(seconds)
        print(
            f"{jobs:,} jobs on {options.database}: {seconds:.1f} s; "
            f"submit {submit:.0f} MB, results {results:.0f} MB"
        )
    print(f"ten times the jobs take {times[1] / times[0]:.1f} times as long")


def workers(folder, options):
    """Each worker has one slot. The time includes `submit`, which a second worker cannot share."""
    long_file, count = folder / "long.jsonl", max(8, options.jobs // 50)
    write_instances((generate(**LONG, seed=seed) for seed in range(count)), long_file)
    batches = {
        f"{count:,} long jobs": (long_file, "--method", LONG_METHOD),
        f"{options.jobs:,} small jobs": (small_file(folder, options.jobs),),
    }
    for title, arguments in batches.items():
        times = []
        for number in (1, 2):
            with deployment(options.database) as (cluster, _, _):
                start_workers(cluster, number, 1)
                times.append(work_off(cluster, *arguments)[0])
        print(
            f"{title} on {options.database}: {times[0]:.1f} s on one worker, "
            f"{times[1]:.1f} s on two, {times[0] / times[1]:.2f} times the rate"
        )


def processor_seconds(pid):
    root = psutil.Process(pid)
    return sum(sum(each.cpu_times()[:4]) for each in (root, *root.children(recursive=True)))


def cost(folder, options):
    """A small job shares its message and transactions with its chunk. A long one has its own."""
    path = small_file(folder, options.jobs)
    with deployment("postgresql") as (cluster, valkey, postgres):
        (worker,) = start_workers(cluster, 1, options.concurrency)
        parts = {"PostgreSQL": postgres.process, "broker": valkey.process, "worker": worker}

        def measure(title, jobs, work):
            before = {name: processor_seconds(part.pid) for name, part in parts.items()}
            work()
            spent = {name: processor_seconds(parts[name].pid) - old for name, old in before.items()}
            shares = (f"{name} {1000 * seconds / jobs:.3f}" for name, seconds in spent.items())
            print(f"processor ms for {title}: {', '.join(shares)}")

        def one_by_one():
            for seed in range(options.jobs // 10):
                cluster.submit([generate("series-parallel", size=SMALL, seed=seed)], force=True)
            until(lambda: not cluster.query("SELECT id FROM chunks LIMIT 1"), 600, pause=0.2)

        measure("a job in a full chunk", options.jobs, lambda: work_off(cluster, path))
        measure("a job alone in its batch", options.jobs // 10, one_by_one)
        measure("a second of an idle worker", 10, lambda: time.sleep(10))


def soak(_, options):
    if not report(options.workers, 2 * options.jobs, "postgresql", seed=0):
        sys.exit(1)


FIGURES = {figure.__name__: figure for figure in (rate, scale, workers, cost, soak)}

if __name__ == "__main__":
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("figures", nargs="*", metavar="FIGURE", default=list(FIGURES))
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--concurrency", type=int, default=min(2, os.cpu_count()))
    parser.add_argument("--rounds", type=int, default=3, help="of rate")
    parser.add_argument("--against", metavar="COMMAND", help="an older stackmst, for rate")
    parser.add_argument("--no-bare", action="store_true", help="leave bare Celery out of rate")
    parser.add_argument("--workers", type=int, default=16, help="in the soak")
    parser.add_argument("--database", choices=DATABASES, default="sqlite")
    arguments = parser.parse_args()
    if unknown := set(arguments.figures) - set(FIGURES):
        parser.error(f"there is no figure {', '.join(unknown)}")
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with TemporaryDirectory(prefix="stackmst-") as scratch:
        for name in arguments.figures:
            FIGURES[name](Path(scratch), arguments)
