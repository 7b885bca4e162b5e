"""Time a page of 50 results and the metrics in a large database against a small one, and an export.

The jobs have made-up figures and lie in ten equal batches. A page is timed twice: the query
alone, and the whole command. The last page is the hard kind: a rare filter, sorted by a column
that has nothing to do with it, so that no one index serves both.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from stackmst import Client
from stackmst.core.options import Options
from stackmst.db.settings import Settings
from stackmst.worker.metrics import service_metrics
from stackmst.worker.service import Service

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.cluster import small_games
from support.population import populate
from support.servers import Postgres

PAGES = [
    "",
    "last",
    "--sort -revenue",
    "--sort -profit",
    "--sort name",
    "last --sort -seconds",
    "--state failed",
    "--status feasible --sort -gap",
    "--method milp --sort -edges",
    "--name grid-1* --sort name",
    "--name *77",
    "--tag family=grid",
    "--tag seed=7",
    "--edges 500.. --sort edges",
    "--width 5 --revenue 1000..",
    "--gap 10%..",
    "--seconds 0.5..",
    "--since 2026-03-09 --sort -finished_at",
    "--since 2026-03-09",
    "--state failed --sort -edges",
]
EXPORTS = ["--format csv", "--format jsonl --full", "--format csv --prices", "--format parquet"]
# Linux counts the parent's memory into a new process's peak, so a small process starts it.
PEAK = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def least_time(work, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def results_command(url, flags, prefix=()):
    command = [*prefix, sys.executable, "-m", "stackmst", "results", *flags.split()]
    environment = os.environ | {"STACKMST_DATABASE_URL": url}
    return subprocess.run(command, env=environment, check=True, capture_output=True).stdout


def time_page(url, flags):
    """Return the rows on the page, and the seconds for the query and for the command."""
    words = flags.split()
    batch = words.pop(0) if len(words) % 2 else None
    names = [word[2:].replace("tag", "tags") for word in words[::2]]
    question = dict(zip(names, words[1::2], strict=True))
    with Client(database_url=url) as client:

        def page():
            return list(client.results(batch, limit=50, **question))

        rows, query = len(page()), least_time(page, 9)
    return rows, query, least_time(lambda: results_command(url, f"{flags} --limit 50"), 2)


def compare_pages(small, large):
    print(f"{'results … --limit 50':42}   rows  ms small   large  ratio  command")
    ratios = []
    for flags in PAGES:
        (few, quick, whole), (many, slow, whole_large) = (
            time_page(u, flags) for u in (small, large)
        )
        ratios.append(slow / quick)
        times = f"{quick * 1000:10.1f}{slow * 1000:8.1f}{ratios[-1]:7.1f}{whole_large / whole:9.2f}"
        print(f"{flags:42}{f'{few}/{many}':>7}{times}", flush=True)
    print(f"{sum(ratio <= 3 for ratio in ratios)} of {len(ratios)} queries are within 3 times")


def compare_scrapes(urls, queued):
    """Both get the same queue, since a scrape reads each job that waits."""
    for count in 0, queued:
        times = []
        for url in urls:
            with Service(Settings.load(database_url=url)) as service:
                if count:
                    service.store(small_games(1) * count, Options.parse(), force=True)
                times.append(least_time(partial(service_metrics, service.database), 9))
        figures = f"{times[0] * 1000:17.1f}{times[1] * 1000:8.1f}{times[1] / times[0]:7.1f}"
        print(f"{f'metrics, with {count:,} jobs queued':42}{figures}", flush=True)


def measure_exports(url, jobs):
    for flags in EXPORTS:
        start = time.perf_counter()
        peak = int(results_command(url, f"last {flags}", [sys.executable, "-c", PEAK]))
        megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
        seconds = time.perf_counter() - start
        print(f"{jobs:,} jobs, {flags}: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", type=int, default=10_000, help="jobs in the small database")
    parser.add_argument("--large", type=int, default=1_000_000, help="jobs in the large one")
    parser.add_argument("--postgresql", action="store_true", help="start one, in place of SQLite")
    parser.add_argument("--metrics-only", action="store_true", help="no pages and no exports")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = os.environ["STACKMST_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
        server = stack.enter_context(Postgres()) if arguments.postgresql else None
        urls = []
        for jobs in arguments.small, arguments.large:
            urls.append(server.new_database() if server else f"sqlite:///{folder}/{len(urls)}.db")
            with Service(Settings.load(database_url=urls[-1])) as service:
                populate(service.database, jobs)
                if server:  # as autovacuum would within a minute
                    with service.database.read() as connection:
                        connection.execution_options(isolation_level="AUTOCOMMIT")
                        connection.exec_driver_sql("VACUUM ANALYZE")
        print(f"{arguments.large:,} jobs against {arguments.small:,}")
        if not arguments.metrics_only:
            compare_pages(*urls)
            measure_exports(urls[1], arguments.large // 10)
        compare_scrapes(urls, arguments.small)


if __name__ == "__main__":
    main()
