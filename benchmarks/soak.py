"""Work off a batch while a seeded mix of faults strikes, then check every result.

    python benchmarks/soak.py                      # 16 workers, 20,000 jobs, PostgreSQL
    python benchmarks/soak.py --workers 3 --jobs 2000 --database sqlite

It starts its own servers, and exits with 1 if a job is lost, solved twice or wrong, or if after
any fault a long job's stored revenue has fallen or its bound has risen.
"""

import argparse
import os
import random
import signal
import sys
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.solving.warmup import warm_up
from stackmst.db.errors import UnavailableError
from stackmst.db.queries.filters import Filters
from stackmst.db.queries.records import find_records, snapshot
from stackmst.worker.broker import queue_name
from support.cluster import Cluster, scripted_game
from support.jobs import OPTIONS
from support.proxy import Proxy
from support.servers import Postgres, Valkey, until

LEASE_SECONDS, STALL_SECONDS = 5, 2
FAULTS = (
    *("kill_pool_process", "kill_worker", "terminate_worker", "freeze_worker"),
    *("flush_broker", "restart_broker", "double_messages", "take_database_away"),
    *("cancel_and_retry", "stall_database", "stall_broker"),
)
LONG, LONG_JOBS_RETRIED = "long", 3
LONG_OPTIONS = Options.parse("local-search", time_limit=4)
ROUNDS = 5


@contextmanager
def servers(database, lease_seconds=30):
    """Yield a new broker, and a new PostgreSQL if it is wanted, which the environment names."""
    warm_up()
    with ExitStack() as stack:
        home = stack.enter_context(TemporaryDirectory(prefix="stackmst-"))
        valkey = stack.enter_context(Valkey())
        postgres = stack.enter_context(Postgres(durable=True)) if database == "postgresql" else None
        settings = {
            "STACKMST_HOME": home,
            "STACKMST_BROKER_URL": valkey.url,
            "STACKMST_DATABASE_URL": postgres.new_database() if postgres else "",
            "STACKMST_LEASE_SECONDS": str(lease_seconds),
        }
        stack.enter_context(mock.patch.dict(os.environ, settings))
        yield valkey, postgres


@contextmanager
def deployment(database, lease_seconds=30):
    with servers(database, lease_seconds) as started, Cluster() as cluster:
        yield cluster, *started


class Saboteur:
    """Causes the faults. Those that need a victim prefer a busy one."""

    def __init__(self, cluster, valkey, postgres, workers, seed, stack):
        self._cluster, self._valkey, self._postgres = cluster, valkey, postgres
        self._random = random.Random(seed)
        self._proxies, self._environment = {}, {"STACKMST_STALL_SECONDS": str(STALL_SECONDS)}
        for server, setting in (valkey, "STACKMST_BROKER_URL"), (postgres, "STACKMST_DATABASE_URL"):
            if server:
                proxy = self._proxies[server] = stack.enter_context(Proxy(server))
                self._environment[setting] = proxy.url(os.environ[setting])
        self._workers = [self._new_worker() for _ in range(workers)]
        for worker in self._workers:
            worker.await_event("ready")

    def _new_worker(self):
        return self._cluster.worker(**self._environment)

    def supervise(self, *_):
        """Restart, as Compose would, a worker that was started during an outage and gave up."""
        for position, worker in enumerate(self._workers):
            if worker.popen.poll() is not None:
                gave_up = worker.finish() == 4 and not worker.events("ready")
                assert gave_up, f"a worker ended by itself: {worker.err[-5:]}"
                self._workers[position] = self._new_worker()

    def kill_pool_process(self):
        with suppress(psutil.NoSuchProcess):
            for process in self._victim().descendants():
                process.kill()

    def kill_worker(self):
        self._replace(signal.SIGKILL)

    def terminate_worker(self):
        self._replace(signal.SIGTERM)

    def freeze_worker(self):
        victim = self._victim()
        victim.signal_group(signal.SIGSTOP)
        time.sleep(1.5 * LEASE_SECONDS)
        victim.signal_group(signal.SIGCONT)

    def flush_broker(self):
        self._valkey.connect().flushall()

    def restart_broker(self):
        self._valkey.stop()
        time.sleep(self._random.uniform(0, 2))
        self._valkey.start()

    def double_messages(self):
        client, queue = self._valkey.connect(), queue_name(self._cluster.service.identity)
        if messages := client.lrange(queue, 0, -1):
            client.rpush(queue, *messages)

    def take_database_away(self):
        seconds = self._random.uniform(0, 1.5 * LEASE_SECONDS)
        if self._postgres:
            self._postgres.stop()
            time.sleep(seconds)
            self._postgres.start()
        else:
            with self._cluster.service.database.write():
                time.sleep(seconds)

    def stall_database(self):
        self._stall(self._postgres) if self._postgres else self.take_database_away()

    def stall_broker(self):
        self._stall(self._valkey)

    def _stall(self, server):
        """The open connections stay stalled until the next time. New ones may stall for a while."""
        proxy, is_total = self._proxies[server], self._random.random() < 0.5
        proxy.resume()
        held = proxy.held
        proxy.stall(new_ones_too=is_total)
        until(lambda: proxy.held > held)
        time.sleep(self._random.uniform(0, 1.5 * LEASE_SECONDS) if is_total else 0)
        proxy.stall()

    def cancel_and_retry(self):
        """Give the long jobs another seed and less time, with which they might find less."""
        service, seed = self._cluster.service, self._random.randrange(1000)
        long_jobs = self._cluster.query(f"SELECT id FROM jobs WHERE name = '{LONG}'")
        if jobs := [job for (job,) in long_jobs][-LONG_JOBS_RETRIED:]:
            service.cancel(jobs=jobs)
            service.retry(jobs=jobs, seed=seed, time_limit=self._random.choice((0.01, 2)))

    def _victim(self):
        deadline = time.monotonic() + 1
        while True:
            names = self._cluster.query("SELECT worker FROM chunks WHERE worker IS NOT NULL")
            pids = {int(name.split(":")[-2]) for (name,) in names}
            busy = [worker for worker in self._workers if worker.pid in pids]
            if busy or time.monotonic() > deadline:
                return self._random.choice(busy or self._workers)
            time.sleep(0.01)

    def _replace(self, number):
        victim = self._victim()
        victim.popen.send_signal(number)
        victim.finish()
        self._workers[self._workers.index(victim)] = self._new_worker()


def game(number):
    """Mostly tiny instances, with a few that take long enough to be caught in the middle."""
    if number % 250 == 0:
        return generate("partial-k-tree", size=60, width=3, seed=number)
    return generate("series-parallel", size=14, seed=number)


def long_game(number):
    return replace(generate("planar", size=500, blue_share=0, seed=number), name=LONG)


class Watch:
    """Counts each time that a long job's best revenue falls or its bound rises."""

    def __init__(self, cluster):
        self._database = cluster.service.database
        self.best = {}
        self.setbacks = self.seen_unfinished = 0

    def look(self, *_):
        fields = "job", "state", "best_revenue", "best_bound"
        with suppress(UnavailableError), snapshot(self._database) as connection:
            for record in find_records(connection, None, Filters(name=LONG), fields=fields):
                job, state, revenue, bound = record.values()
                if job in self.best:
                    most, least = self.best[job]
                    self.setbacks += revenue is None or revenue < most or bound > least
                if revenue is not None:
                    self.best[job] = revenue, bound
                    self.seen_unfinished += state != "done"


def soak(workers, jobs, database, seed, rounds):
    """Submit the jobs in waves, with a fault in each, and return the counts."""
    waves = rounds * len(FAULTS)
    faults = random.Random(seed).sample(FAULTS * rounds, waves)
    with deployment(database, LEASE_SECONDS) as (cluster, valkey, postgres), ExitStack() as stack:
        saboteur = Saboteur(cluster, valkey, postgres, workers, seed, stack)
        batches = [cluster.submit([scripted_game("poison", seed, crash=True)])]
        watch, long_batches = Watch(cluster), []
        for wave, fault in enumerate(faults):
            long_batches.append(cluster.service.store([long_game(wave)], LONG_OPTIONS, priority=1))
            games = map(game, range(wave, jobs, waves))
            batches.append(cluster.service.store(games, OPTIONS, owner=f"owner {wave % 3}"))
            if wave % 4:  # the others are as if submit had died after its commit
                with suppress(UnavailableError):
                    cluster.service.dispatch()
            watch.look()
            getattr(saboteur, fault)()
            watch.look()
            saboteur.supervise()
        counts = Counter()
        with suppress(TimeoutError):  # the audit counts what is left as lost
            for batch in long_batches + batches:
                cluster.service.wait(batch, 300, lambda _: (saboteur.supervise(), watch.look()))
        for batch in batches:
            counts.update(cluster.audit(batch))
        for batch in long_batches:
            counts.update(cluster.audit(batch, proved=False))
        counts["setbacks"], counts["checkpoints seen"] = watch.setbacks, watch.seen_unfinished
        counts["done"] = sum(cluster.service.progress(batch).done for batch in batches)
        query = "SELECT name, error FROM jobs WHERE state = 'failed' AND name <> 'poison'"
        failures = cluster.query(query)
        for name, error in failures:
            print(f"{name} failed: {error}")
        counts["unexpectedly failed"] = len(failures)
        counts["lost"] += jobs + 1 + waves - cluster.query("SELECT count(*) FROM jobs")[0][0]
        counts["recoveries"] = sum(len(each.events("requeued")) for each in cluster.processes)
        outages = (event for each in cluster.processes for event in each.events("unavailable"))
        counts["stalls logged"] = sum("proxy before it" in event["error"] for event in outages)
        counts["restarts"] = sum(each.popen.poll() == 4 for each in cluster.processes)
    return dict(counts)


def report(workers, jobs, database, seed, rounds=ROUNDS):
    counts = soak(workers, jobs, database, seed, rounds)
    faults = rounds * len(FAULTS)
    outcome = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    print(f"{workers} workers on {database}, {jobs:,} jobs, {faults} faults: {outcome}")
    harms = "lost", "twice", "wrong", "setbacks", "unexpectedly failed"
    return counts["done"] == jobs and not any(counts[name] for name in harms)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--jobs", type=int, default=20_000, help="at least one for each fault")
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="times that each fault strikes")
    parser.add_argument("--database", choices=("postgresql", "sqlite"), default="postgresql")
    parser.add_argument("--seed", type=int, default=0)
    sys.exit(not report(**vars(parser.parse_args())))
