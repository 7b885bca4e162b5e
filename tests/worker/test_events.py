"""The log, in a process of its own, since setting it up changes the whole process."""

import json
import subprocess
import sys

from support.cluster import STACKMST

PRELUDE = """
import logging, threading
from stackmst.db.errors import UnavailableError
from stackmst.db.settings import Settings
from stackmst.worker import events, logs

settings = Settings.load(broker_url="redis://:hunter2@broker")
logs.log_to_stderr(settings, events.INFO, as_json=True)
"""


def logged(script):
    command = [sys.executable, "-P", "-c", PRELUDE + script]
    err = subprocess.run(command, capture_output=True, text=True).stderr
    assert "hunter2" not in err
    return list(map(json.loads, err.splitlines()))


def test_a_repeated_error_is_counted_and_logged_anew_after_a_quiet_minute():
    lines = logged("""
def complain(times):
    for number in range(times):
        logging.getLogger("kombu").warning("try %d with hunter2 failed", number)

complain(50)
for job in 1, 2:
    events.log("failed", events.WARNING, job=job)
events.log_repeats(settings)
events._REMIND_SECONDS = 0
complain(2)
events.log_repeats(settings)
events.log_repeats(settings)
complain(1)
""")
    assert [line["event"] for line in lines] == [
        "library",
        "failed",
        "failed",
        "repeated",
        "library",
    ]
    assert lines[3]["times"] == 51


def test_an_outage_logs_each_cause_once_and_counts_the_failures():
    lines = logged("""
outage = events.Outage()
for cause in ["gone", "read-only"] * 10 + [None]:
    with outage.tolerated():
        if cause:
            raise UnavailableError(cause)
""")
    counts = [(line["event"], line["failures"]) for line in lines]
    assert counts == [("unavailable", 1), ("unavailable", 2), ("recovered", 20)]


def test_what_python_itself_would_print_is_json_too():
    lines = logged("""
class Doomed:
    def __del__(self):
        raise KeyError("in a finalizer")

Doomed()
thread = threading.Thread(target=lambda: 1 / 0)
thread.start()
thread.join()
raise OSError("hunter2 was refused")
""")
    assert [line["level"] for line in lines] == ["warning", "error", "critical"]
    assert "ZeroDivisionError" in lines[1]["message"]


def test_lines_that_are_written_together_stay_whole_and_in_order_among_processes():
    lines = logged("""
import os
os.fork()
for chunk in range(20):
    with logs.written_together():
        for job in range(200):
            events.log("done", job=200 * chunk + job, name="ö" * (job % 90))
""")
    for process in (processes := {line["process"] for line in lines}):
        assert [line["job"] for line in lines if line["process"] == process] == list(range(4000))
    assert len(processes) == 2


def test_a_worker_that_cannot_start_says_so_in_json(tmp_path, monkeypatch):
    monkeypatch.setenv("STACKMST_BROKER_URL", f"unix://{tmp_path}/nobody")
    ended = subprocess.run([*STACKMST, "worker", "--log-format", "json"], capture_output=True)
    line = json.loads(ended.stderr)
    assert (ended.returncode, line["event"]) == (4, "error")
    assert line["error"].startswith("cannot use the broker")
