"""Read a long JSON Lines file on several cores, since no job can start before all are stored.

This only speeds up a file of which there is nothing to say. At any fault or note it gives up,
and the ordinary reader then says it with the right line. It leaves studies to that reader too.
"""

import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, NoReturn

from ..core.attributes import limits
from ..core.errors import InputError
from ..core.formats.options import FileFormat, ReadOptions
from ..core.formats.reading import read_paths
from ..core.formats.registry import reader_for
from ..core.instance import Instance
from ..core.scenarios.variants import role_of
from ..db.encoding.entries import Entry, read_entries, write_entries

_BYTES_PER_PROCESS = 1_000_000  # less is not worth a process
_BLOCK_BYTES = 4_000_000
_LONGEST_LINE = 100_000  # so that each process has many lines, and needs little memory
_MOST_PROCESSES = 8


class ParallelReading:
    """Its processes start at once, so that the caller can do something else meanwhile."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self._spools: list[IO[bytes]] = []
        self._children: list[int] = []
        try:
            self._start()
        except BaseException as error:
            self.close()
            if not isinstance(error, OSError | InputError):
                raise

    def close(self) -> None:
        while self._children:
            with suppress(OSError):
                os.kill(child := self._children.pop(), signal.SIGTERM)
                os.waitpid(child, 0)
        while self._spools:
            self._spools.pop().close()

    def entries(self) -> Iterator[Entry]:
        """Yield an entry for each line, or none at all if the file is not one for this."""
        while self._children:
            try:
                _, status = os.waitpid(self._children[0], 0)
            except ChildProcessError:  # SIGCHLD is ignored, so its end is unknown
                status = 1
            del self._children[0]
            if status:
                self.close()
        for spool in self._spools:
            yield from chain.from_iterable(read_entries(spool))

    def _start(self) -> None:
        path, options = self.path, self.options
        is_plain = options.input_format in (None, FileFormat.JSONL) and options.encoding is None
        if sys.platform != "linux" or not is_plain or path.suffix != ".jsonl" or not path.is_file():
            return
        size = path.stat().st_size
        limits.check_size(size)
        count = min(len(os.sched_getaffinity(0)), _MOST_PROCESSES, size // _BYTES_PER_PROCESS)
        if count < 2:
            return
        reader_for(FileFormat.JSONL)  # or each process would load it
        for start, end in pairwise([*_part_starts(path, size, count), size]):
            self._spools.append(spool := TemporaryFile())  # noqa: SIM115 - close() does
            self._children.append(os.fork() or _read_part(path, start, end, options, spool))


def _part_starts(path: Path, size: int, count: int) -> list[int]:
    starts = [0]
    with path.open("rb") as file:
        for part in range(1, count):
            file.seek(part * size // count)
            _rest_of_line(file)
            starts.append(file.tell())
    return starts


def _rest_of_line(file: IO[bytes]) -> bytes:
    rest = file.readline(_LONGEST_LINE)
    if len(rest) == _LONGEST_LINE:
        raise InputError("a line is long")
    return rest


def _read_part(
    path: Path, start: int, end: int, options: ReadOptions, spool: IO[bytes]
) -> NoReturn:
    """Be a child process, which ends with 0 if each of its lines was one sound instance."""

    def give_up(*_: object) -> NoReturn:
        raise InputError("there is something to say")

    def alone(instance: Instance) -> Instance:
        # A study's scenarios are stored with the help of its unchanged network.
        return give_up() if role_of(instance, None) else instance

    code, parent = 1, os.getppid()
    try:
        signal.signal(signal.SIGTERM, give_up)
        gc.freeze()  # or a collection would copy the parent's pages
        with path.open("rb") as file, TemporaryDirectory(prefix="stackmst-") as folder:
            copy = Path(folder, path.name)  # the name stands in for an instance's own
            file.seek(start)
            while block := file.read(min(_BLOCK_BYTES, end - file.tell())):
                block += b"" if block.endswith(b"\n") else _rest_of_line(file)
                block.decode()  # in any other encoding, the whole file has a say
                copy.write_bytes(block)
                lines = sum(1 for line in block.splitlines() if line.strip())
                count = write_entries(map(alone, read_paths([copy], options, give_up)), spool)
                if count != lines or os.getppid() != parent:
                    give_up()
        spool.flush()
        code = 0
    finally:
        os._exit(code)
