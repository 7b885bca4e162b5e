"""Read files, folders, archives and standard input, and put each fault and note in its place."""

import gc
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import NamedTuple, TypeAlias

from ..attributes.messages import ForeignFileError, located
from ..attributes.parts import checked_parts
from ..attributes.raw import RawGraph
from ..errors import InputError
from ..instance import Instance
from .arcs import check_reversed
from .detection import COMPANIONS, detect_format, is_archive, is_document, is_marked_as_network
from .maps.distances import measure_by_ends
from .options import ReadOptions, suffix_of
from .registry import reader_for
from .source import STANDARD_INPUT, Note, Source, is_hidden, opened, system_fault

__all__ = ["Note", "read_paths"]

Build: TypeAlias = Callable[[RawGraph, ReadOptions], Instance]
Items: TypeAlias = Iterator[Instance | InputError]

_PARTICULARS = re.compile(r"'.*'|\(and .* more\)|[\d\s]")
_NOTES_OF_A_KIND = 3


def build_instance(graph: RawGraph, options: ReadOptions) -> Instance:
    return Instance(**checked_parts(graph, options))


def read_paths(
    paths: Iterable[Path],
    options: ReadOptions,
    note: Note,
    faults: list[str] | None = None,
    build: Build = build_instance,
) -> Iterator[Instance]:
    """Yield the instances in order. Faults are added to ``faults``, or else the first is raised."""
    reader = _Reader(options, note, build)
    for path in paths:
        is_folder = path != STANDARD_INPUT and os.path.isdir(path)  # noqa: PTH112 - never raises
        for item in reader.folder(path) if is_folder else reader.file(reader.on_disk(path)):
            if isinstance(item, Instance):
                yield item
            elif faults is None:
                raise item
            else:
                faults.append(str(item))


class _File(NamedTuple):
    name: str
    """As messages show it."""
    path: PurePath
    open: Callable[[Note], AbstractContextManager[Source]]
    is_member: bool = False


@dataclass
class _Reader:
    options: ReadOptions
    note: Note
    build: Build

    def on_disk(self, path: Path) -> _File:
        name = "standard input" if path == STANDARD_INPUT else str(path)
        return _File(name, path, partial(opened, path, self.options.encoding))

    def folder(self, folder: Path) -> Items:
        found = False
        for path in _files_in(folder, frozenset()):
            if isinstance(path, InputError):
                items: Items = iter([path])
            elif path.exists() and not path.is_file():  # a pipe would never end
                self.note(f"{path}: skipped: not a regular file")
                continue
            else:
                items = self._among_others(self.on_disk(path))
            for item in items:
                found = True
                yield item
        if not found:
            yield InputError(f"{folder}: the folder holds no network file")

    def _among_others(self, file: _File) -> Items:
        """Read a file that nobody named, or say why it is skipped."""
        if suffix_of(file.path) in COMPANIONS:
            return
        if is_document(file.path, self.options):
            self.note(f"{file.name}: skipped as a document or backup; name it to have it read")
            return
        is_network = is_marked_as_network(file.path, self.options)
        for item in self.file(file):
            if isinstance(item, Instance) or (is_network and type(item) is not ForeignFileError):
                is_network = True
                yield item
            else:
                self.note(f"{file.name}: skipped{str(item).removeprefix(file.name)}")

    def file(self, file: _File) -> Items:
        notes = _Notes(file.name, self.note)
        try:
            with file.open(notes.add) as source:
                if not is_archive(source):
                    for item in _without_collections(self._networks(source)):
                        yield item if isinstance(item, Instance) else located(file.name, item)
                elif file.is_member:
                    raise ForeignFileError("this is an archive within an archive; unpack it first")
                else:
                    yield from self._archive(file.name, source)
        except InputError as error:
            yield located(file.name, error)
        except BrokenPipeError:
            raise
        except (OSError, MemoryError) as error:
            yield located(file.name, system_fault(error))
        notes.finish()

    def _archive(self, name: str, source: Source) -> Items:
        """Read a zip archive as a folder, or as its file if it has only one."""
        members = [
            _File(f"{name}/{member}", PurePath(member), partial(source.member, member), True)
            for member in source.archive.names
            if not is_hidden(PurePath(member))
        ]
        if len(members) == 1:
            yield from self.file(members[0])
            return
        found = False
        for member in members:
            for item in self._among_others(member):
                found = True
                yield item
        if not found:
            yield ForeignFileError(f"{name}: the zip archive holds no network file")

    def _networks(self, source: Source) -> Items:
        format = detect_format(source, self.options)
        for graph in reader_for(format).read(source, format, self.options):
            if isinstance(graph, InputError):
                yield graph
                continue
            if graph.attributes.get("name") in (None, ""):
                graph.attributes = {**graph.attributes, "name": source.stem}
            try:
                if self.options.asks_for_share:
                    measure_by_ends(graph, asked=False)
                check_reversed(graph, self.options)
                instance = self.build(graph, self.options)
            except InputError as error:
                yield located(graph.where, error)
                continue
            for message in dict.fromkeys(graph.notes):
                source.note(f"{graph.where}: {message}" if graph.where else message)
            yield instance


def _without_collections(items: Items) -> Items:
    """Reading makes many objects but no garbage, for which Python would search again and again."""
    while True:
        was_on = gc.isenabled()
        gc.disable()
        try:
            item = next(items, None)
        finally:
            if was_on:
                gc.enable()
        if item is None:
            return
        yield item


def _files_in(folder: Path, above: frozenset[Path]) -> Iterator[Path | InputError]:
    """List a folder and those below it by name, leaving out what is hidden."""
    try:
        if (real := folder.resolve()) in above:  # a link back to where we came from
            return
        entries = sorted(folder.iterdir())
        for path in entries:
            if not is_hidden(PurePath(path.name)):
                yield from _files_in(path, above | {real}) if path.is_dir() else [path]
    except OSError as error:
        yield located(str(error.filename or folder), system_fault(error))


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
