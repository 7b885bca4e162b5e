"""Read files, folders and standard input, and put each fault and note in its place."""

import io
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeAlias, cast

from ..errors import InputError
from ..instance import Instance
from . import limits
from .build import build_instance
from .detection import detect_format, may_hold_networks
from .faults import ForeignFileError, located
from .options import FileFormat, ReadOptions, unpacked_name
from .raw import RawGraph
from .source import Source

Note: TypeAlias = Callable[[str], None]
Build: TypeAlias = Callable[[RawGraph, ReadOptions], Instance]

_STANDARD_INPUT = Path("-")
_MODULES = {
    FileFormat.JSON: "node_link",
    FileFormat.JSONL: "node_link",
    FileFormat.CSV: "delimited",
    FileFormat.TSV: "delimited",
    FileFormat.EDGELIST: "delimited",
    FileFormat.XLSX: "workbook",
    FileFormat.GRAPHML: "graphml",
    FileFormat.GML: "gml",
    FileFormat.GR: "pace",
}
_PARTICULARS = re.compile(r"'.*'|\(and .* more\)|[\d\s]")
_NOTES_OF_A_KIND = 3


def module_for(format: FileFormat) -> ModuleType:
    """Load the module with a format's ``read`` and ``write``; openpyxl is slow to import."""
    return import_module(f"{__package__}.{_MODULES[format]}")


def read_paths(
    paths: Iterable[Path],
    options: ReadOptions,
    note: Note,
    faults: list[str] | None = None,
    build: Build = build_instance,
) -> Iterator[Instance]:
    """Yield the instances in order. Faults are added to ``faults``, or else the first is raised."""
    for path in paths:
        is_folder = path != _STANDARD_INPUT and os.path.isdir(path)  # noqa: PTH112 - never raises
        for item in (_read_folder if is_folder else _read_file)(path, options, note, build):
            if isinstance(item, Instance):
                yield item
            elif faults is None:
                raise item
            else:
                faults.append(str(item))


def _read_folder(
    folder: Path, options: ReadOptions, note: Note, build: Build
) -> Iterator[Instance | InputError]:
    found = False
    for path in _files_in(folder, frozenset()):
        if isinstance(path, InputError):
            found = True
            yield path
        elif not may_hold_networks(path, options):
            if unpacked_name(path).suffix.lower() != ".td":
                note(f"{path}: skipped: not a network file")
        else:
            for item in _read_file(path, options, note, build):
                if isinstance(item, ForeignFileError):
                    note(f"{path}: skipped{str(item).removeprefix(str(path))}")
                else:
                    found = True
                    yield item
    if not found:
        yield InputError(f"{folder}: the folder holds no network file")


def _files_in(folder: Path, above: frozenset[Path]) -> Iterator[Path | InputError]:
    """List a folder and those below it by name, leaving out what is hidden."""
    try:
        if (real := folder.resolve()) in above:  # a link back to where we came from
            return
        entries = sorted(folder.iterdir())
        for path in entries:
            if not path.name.startswith((".", "__MACOSX")):
                yield from _files_in(path, above | {real}) if path.is_dir() else [path]
    except OSError as error:
        yield InputError(f"{error.filename or folder}: {_cause(error)}")


def _read_file(
    path: Path, options: ReadOptions, note: Note, build: Build
) -> Iterator[Instance | InputError]:
    piped = path == _STANDARD_INPUT
    name = "standard input" if piped else str(path)
    notes = _Notes(name, note)
    try:
        with _opened(path) as stream:
            source = Source(stream, None if piped else path, options.encoding, notes.add)
            yield from (
                item if isinstance(item, Instance) else located(name, item)
                for item in _read_source(source, options, build)
            )
    except InputError as error:
        yield located(name, error)
    except BrokenPipeError:
        raise
    except OSError as error:
        yield InputError(f"{name}: {_cause(error)}")
    except MemoryError:
        yield InputError(f"{name}: there is not enough memory to read it")
    notes.finish()


def _read_source(
    source: Source, options: ReadOptions, build: Build
) -> Iterator[Instance | InputError]:
    format = detect_format(source, options)
    for graph in module_for(format).read(source, format, options):
        if isinstance(graph, InputError):
            yield graph
            continue
        if graph.attributes.get("name") in (None, ""):
            graph.attributes = {**graph.attributes, "name": source.stem}
        try:
            instance = build(graph, options)
        except InputError as error:
            yield located(graph.where, error)
            continue
        for message in graph.notes:
            source.note(f"{graph.where}: {message}" if graph.where else message)
        yield instance


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedIOBase]:
    if path == _STANDARD_INPUT:
        if sys.stdin is None:
            raise InputError("it is closed")
        yield cast(io.BufferedIOBase, sys.stdin.buffer)
        return
    with path.open("rb") as stream:
        limits.check_size(os.fstat(stream.fileno()).st_size)
        yield stream


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


class _Notes:
    """Passes on a file's notes, but only counts one that returns for line after line."""

    def __init__(self, name: str, note: Note) -> None:
        self._name, self._note = name, note
        self._kinds: Counter[str] = Counter()

    def add(self, message: str) -> None:
        kind = _PARTICULARS.sub("", message)
        self._kinds[kind] += 1
        if self._kinds[kind] <= _NOTES_OF_A_KIND:
            self._note(f"{self._name}: {message}")

    def finish(self) -> None:
        if rest := sum(max(count - _NOTES_OF_A_KIND, 0) for count in self._kinds.values()):
            self._note(f"{self._name}: and {rest:,} more like the notes above")
