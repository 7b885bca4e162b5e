import errno
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from stackmst.core.formats.whole_files import whole_file


def write(path, content=b"new"):
    with whole_file(path) as stream:
        stream.write(content)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "out.json").write_text("old")
    return path


def test_a_kill_leaves_the_old_file(old):
    script = """
import os, pathlib, signal, sys
from stackmst.core.formats.whole_files import whole_file
with whole_file(pathlib.Path(sys.argv[1])) as stream:
    stream.write(b"half")
    stream.flush()
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script, old]).returncode == -signal.SIGKILL
    assert old.read_text() == "old"
    assert [draft.read_text() for draft in old.parent.glob(".out.json.*.draft")] == ["half"]


def test_a_link_stays_a_link_and_a_file_keeps_its_permissions(old, tmp_path):
    old.chmod(0o640)
    (link := tmp_path / "link").symlink_to(old.name)
    write(link)
    assert (link.is_symlink(), old.read_text()) == (True, "new")
    assert stat.S_IMODE(old.stat().st_mode) == 0o640

    (tmp_path / "plain").touch()
    write(tmp_path / "fresh")
    assert (tmp_path / "fresh").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(pipe)
        assert (reader.read(), pipe.is_fifo()) == ("new", True)


def test_a_descriptor_is_continued_where_its_owner_left_it(old, tmp_path):
    with old.open("wb", 0) as held:
        held.write(b"before ")
        (link := tmp_path / "stdout").symlink_to(f"/dev/fd/{held.fileno()}")
        write(link)
        held.write(b" after")
    assert old.read_text() == "before new after"


def test_a_file_that_cannot_be_renamed_over_is_copied_to(old, monkeypatch):
    monkeypatch.setattr(Path, "replace", busy := Mock(side_effect=OSError(errno.EBUSY, "busy")))
    write(old)
    assert busy.called
    assert [path.read_text() for path in old.parent.iterdir()] == ["new"]


def test_an_error_names_the_file_that_was_asked_for(old, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to any file
    for path, error in (tmp_path / "no" / "out", FileNotFoundError), (old, PermissionError):
        with pytest.raises(error) as raised:
            write(path)
        assert raised.value.filename == str(path)
    assert old.read_text() == "old"
