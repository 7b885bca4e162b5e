"""The display of long jobs, on a terminal and in a log."""

import io
import re
import sys

import pytest

from stackmst.cli import live
from stackmst.cli.live import LiveJobs, RunningJob
from support.servers import until

JOBS = [RunningJob("[bold]grid\x1b", 75, 9950, 10_000), RunningJob("short", -600, 1, 2)]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, jobs, awaited="min"):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(live, "_FIRST_LINE_SECONDS", 0.01)
    with LiveJobs() as display:
        display.show(jobs)
        until(lambda: awaited in stream.getvalue())
    return stream.getvalue()


def test_a_log_gets_plain_lines_for_long_jobs_only(monkeypatch):
    text = shown(monkeypatch, io.StringIO(), [*JOBS, RunningJob("new", 120)])
    assert text.startswith("[bold]grid\\x1b: 1 min ")
    assert "s, revenue 9950, bound 10000, gap 0.5%\nnew: 2 min " in text
    assert text.endswith("no prices yet\n")
    assert "short" not in text


def test_a_terminal_gets_a_table_that_is_erased_at_the_end(monkeypatch):
    text = shown(monkeypatch, Terminal(), JOBS)
    assert all(cell in text for cell in ("[bold]grid\\x1b", "9950", "10000", "0.5%"))
    assert text.endswith("\x1b[2K")


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        (80, ["1 min 1", "1234567890123", "1234567890999", "<0.1%", "planar-n100000-b0.5-s7"]),
        (50, ["1 min 1", "1234567890123", "<0.1%", "-s7"]),
        (16, ["1234567890123"]),
    ],
)
def test_a_narrow_terminal_splits_no_number(monkeypatch, columns, cells):
    monkeypatch.setenv("COLUMNS", str(columns))
    job = RunningJob("planar-n100000-b0.5-s7", 70, 1234567890123, 1234567890999, "profit")
    text = shown(monkeypatch, Terminal(), [job], awaited="123")
    header, line = re.sub(r"\x1b\[[0-9;?]*\w", "", text).splitlines()[:2]
    assert "profit" in header
    assert len(line) <= columns
    assert all(cell in line for cell in cells)
