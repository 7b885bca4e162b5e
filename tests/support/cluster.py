"""A deployment whose processes a test starts, harms and inspects."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
from sqlalchemy import select, text

from stackmst.core.checking.follower import follow
from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.solver import solve
from stackmst.db.models import Job
from stackmst.db.queries.records import jobs_with_instances, snapshot
from stackmst.db.queue.control import Selection
from stackmst.worker.service import Service
from support.servers import until

STACKMST = [sys.executable, "-P", "-m", "stackmst"]
SCRIPTED = [sys.executable, "-P", str(Path(__file__).with_name("scripted_worker.py"))]


def small_games(count, first_seed=0):
    seeds = range(first_seed, first_seed + count)
    return [generate("series-parallel", size=10, seed=seed) for seed in seeds]


def endless_game():
    """No method proves it within a test's time."""
    return generate("planar", size=2000, blue_share=0)


def scripted_game(name, seed, **script):
    """Return an instance for which ``scripted_worker`` follows the script."""
    return replace(generate("2-tree", size=8, seed=seed), name=name, metadata=script)


class Gate:
    """A job that runs until the test lets it finish."""

    def __init__(self, folder, name="gated", seed=0, **script):
        self._path = folder / name
        self.game = scripted_game(name, seed, gate=str(self._path), **script)

    def starts(self):
        """Return the id of each process that has begun the job."""
        with suppress(FileNotFoundError):
            return list(map(int, Path(f"{self._path}.starts").read_text().split()))
        return []

    def await_start(self, number=1):
        until(lambda: len(self.starts()) >= number)
        return self.starts()[number - 1]

    def open(self):
        self._path.touch()


class Process:
    """A process in a group of its own, whose output is collected through pipes."""

    def __init__(self, command, environment):
        self.popen = subprocess.Popen(
            list(map(str, command)),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.pid, self.out, self.err = self.popen.pid, [], []
        pipes = (self.popen.stdout, self.out), (self.popen.stderr, self.err)
        self._readers = [threading.Thread(target=_drain, args=pipe, daemon=True) for pipe in pipes]
        for reader in self._readers:
            reader.start()

    def events(self, name):
        records = (json.loads(line) for line in list(self.err) if line.startswith("{"))
        return [record for record in records if record["event"] == name]

    def await_event(self, name):
        def logged():
            assert self.events(name) or self.popen.poll() is None, "".join(self.err)
            return self.events(name)

        return until(logged)[0]

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def finish(self, seconds=120):
        code = self.popen.wait(seconds)
        for reader in self._readers:
            reader.join(5)
        return code

    def kill(self):
        if self.popen.poll() is None:
            self.signal_group(signal.SIGKILL)
        self.finish()


def _drain(pipe, lines):
    with pipe:
        lines.extend(pipe)


def still_running(processes):
    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return list(filter(runs, processes))


def _is_right(row, instance, proved):
    """Prices may differ from a local solve's where optima tie, so the follower replays them."""
    expected = solve(instance) if proved else row
    prices = {entry["edge"]: entry["price"] for entry in row.prices}
    bought = follow(instance, prices, row.witness)
    stored = row.status, row.profit, row.profit, row.revenue, row.witness, row.tree
    right = (
        expected.status,
        expected.profit,
        bought.profit,
        bought.revenue,
        bought.witness,
        bought.tree,
    )
    if stored != right:
        print(f"{row.name}: stored {stored}, expected {right}", file=sys.stderr)
    return stored == right


class Cluster:
    """The deployment that the environment's settings describe."""

    def __init__(self):
        self.service = Service()
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
        self.service.close()

    def start(self, *command, **environment):
        self.processes.append(Process(command, os.environ | environment))
        return self.processes[-1]

    def worker(self, slots=1, *options, **environment):
        flags = "--concurrency", slots, "--log-format", "json", *options
        return self.start(*SCRIPTED, "worker", *flags, **environment)

    def submit(self, games, options=None, **batch):
        number = self.service.store(games, options or Options.parse(), **batch)
        self.service.dispatch()
        return number

    def query(self, sql):
        with self.service.database.read() as connection:
            return connection.execute(text(sql)).all()

    def job(self, name):
        with self.service.database.read() as connection:
            return connection.execute(select(Job).where(Job.name == name)).one()

    def outcomes(self, name):
        sql = f"SELECT outcome FROM attempts WHERE job_id = {self.job(name).id} ORDER BY number"
        return [outcome for (outcome,) in self.query(sql)]

    def audit(self, batch, proved=True):
        """Count the jobs that are unfinished, were solved twice, or differ from a local solve.

        Jobs that are not ``proved`` may have been retried, and need only earn what they claim.
        """
        lost = wrong = 0
        with snapshot(self.service.database) as connection:
            for record, instance in jobs_with_instances(connection, Selection([batch], None)):
                row = SimpleNamespace(**record)
                lost += row.state in ("queued", "running")
                is_done = row.state == "done"
                wrong += not (_is_right(row, instance, proved) if is_done else row.prices is None)
        twice = self.query(
            f"SELECT job_id FROM attempts JOIN jobs ON jobs.id = job_id WHERE batch_id = {batch} "
            "AND outcome = 'done' GROUP BY job_id HAVING count(*) > 1"
        )
        return {"lost": lost, "twice": len(twice) if proved else 0, "wrong": wrong}

    def finish(self, batch, done):
        """Wait for a batch, and check that so many jobs are done, each once and rightly."""
        progress = self.service.wait(batch, timeout=60)
        assert progress.done == done, self.query("SELECT id, error FROM jobs WHERE error <> ''")
        assert self.audit(batch) == {"lost": 0, "twice": 0, "wrong": 0}
        return progress
