import gc
import os
import sys
from contextlib import closing

import psutil
import pytest

from stackmst.cli.submitting import checked_instances
from stackmst.core.formats.options import ReadOptions
from stackmst.core.formats.reading import read_paths
from stackmst.db.encoding.entries import Encoder
from stackmst.worker import intake
from support.cli import stackmst
from support.cluster import small_games
from support.samples import saved

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks only on Linux")

NAMELESS = b'{"edges": [{"source": "K\xc3\xb6ln", "target": 2, "color": "red", "cost": 0.5}]}'


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A file that three processes read, in several blocks each."""
    forks, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: forks.append(None) or fork())
    monkeypatch.setattr(intake, "_BYTES_PER_PROCESS", 1000)
    monkeypatch.setattr(intake, "_BLOCK_BYTES", 4000)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2})
    yield saved(tmp_path / "games.jsonl", *small_games(40))
    assert len(forks) >= 3


def read_in_parallel(path):
    with closing(intake.ParallelReading(path, ReadOptions())) as reading:
        return list(reading.entries())


def append(path, line):
    path.write_bytes(path.read_bytes() + line)


def test_it_gives_what_the_ordinary_reader_gives(path):
    append(path, b"\r\n\n" + NAMELESS)
    expected = list(map(Encoder().entry, read_paths([path], ReadOptions(), pytest.fail)))
    assert read_in_parallel(path) == expected
    assert (len(expected), expected[-1].name) == (41, "games")


@pytest.mark.parametrize(
    ("line", "said", "jobs"),
    [
        (NAMELESS.replace(b"0.5", b"-1"), "line 41", 40),
        (NAMELESS.replace(b"{", b'{"directed": true, ', 1), "line 41: the network is marked", 41),
        (NAMELESS.replace(b"\xc3\xb6", b"\xf6"), "not UTF-8", 41),
        (NAMELESS + NAMELESS, "", 42),
    ],
)
def test_anything_unusual_is_left_to_the_ordinary_reader(path, line, said, jobs):
    append(path, line)
    assert read_in_parallel(path) == []
    err = stackmst("submit", path, "--skip-invalid").err
    assert (said in err, f"stored {jobs} jobs" in err) == (True, True), err


def test_a_table_with_an_edge_on_each_line_is_not_cut_up(path):
    row = '{{"source": {}, "target": 0, "color": "red", "cost": 1}}\n'
    path.write_text("".join(map(row.format, range(300))))
    assert stackmst("submit", path, "--dry-run").err == "would queue 1 job\n"


def test_a_submit_that_never_gets_to_its_input_leaves_no_process(path):
    before = psutil.Process().children()
    assert stackmst("submit", path, "--name", "last").code == 2
    assert psutil.Process().children() == before


def test_the_temporary_files_go_once_they_are_read_and_do_not_last_through_a_wait(path):
    gc.collect()  # or an earlier test's files might close meanwhile
    descriptors = psutil.Process().num_fds()
    with checked_instances([path, path], ReadOptions(), skip_invalid=False) as instances:
        assert len(list(instances)) == 80
        assert psutil.Process().num_fds() <= descriptors
