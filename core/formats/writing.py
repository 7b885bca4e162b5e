"""Write instances to a file, a folder or standard output. A file is whole or not there."""

import gzip
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from pathlib import Path
from secrets import token_hex
from typing import IO, cast

import numpy as np

from ..errors import InputError
from ..instance import Instance
from . import log
from .faults import located, shown
from .options import TABLES, FileFormat, format_of, unpacked_name
from .reading import Note, module_for

_PIECES_AT_ONCE = 1000
_UNSAFE_IN_A_NAME = re.compile(r"[^\w.,+=-]+")
_LONGEST_STEM = 50  # characters, of up to four bytes each


def write_instances(
    instances: Iterable[Instance],
    path: Path | None,
    format: FileFormat | None = None,
    note: Note = log.warning,
) -> None:
    """Write one file, or standard output for None and ``-``. Only JSON holds several instances.

    The format is by default that of the extension, or else JSON Lines. ``.gz`` packs the file.
    """
    format = format or _format_for(path)
    parts = _parts(_noting_losses(instances, format, note), format)
    if path is None or str(path) == "-":
        if format is FileFormat.XLSX and sys.stdout.isatty():
            raise InputError("xlsx is not text; name a file with --output")
        sys.stdout.flush()
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
    else:
        with _replacing(path) as stream:
            stream.writelines(parts)


def _format_for(path: Path | None) -> FileFormat:
    if path is None or not (suffix := unpacked_name(path).suffix):
        return FileFormat.JSONL
    if format := FileFormat.EDGELIST if suffix == ".txt" else format_of(path):
        return format
    raise InputError(f"{path}: the extension is not one of {', '.join(FileFormat)}; give --format")


def write_folder(
    instances: Iterable[Instance], folder: Path, format: FileFormat, note: Note
) -> None:
    """Write each instance to a file of its own, named after it. No file is overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    copies: dict[str, int] = {}
    for instance in _noting_losses(instances, format, note):
        stem = _UNSAFE_IN_A_NAME.sub("_", instance.name).strip(".-")[:_LONGEST_STEM] or "instance"
        path = folder / f"{stem}.{format}"
        while path.exists():
            copies[stem] = copies.get(stem, 1) + 1
            path = folder / f"{stem}-{copies[stem]}.{format}"
        with _replacing(path) as stream:
            stream.writelines(_encoded(instance, format))


def _noting_losses(
    instances: Iterable[Instance], format: FileFormat, note: Note
) -> Iterator[Instance]:
    """Pass the instances on, and say once what a table leaves out."""
    noted = format not in (*TABLES, FileFormat.XLSX)
    for instance in instances:
        if not noted and (lost := _beyond_the_edges(instance)):
            note(f"{format} holds only edges, so it leaves out: {', '.join(lost)}")
            noted = True
        yield instance


def _beyond_the_edges(instance: Instance) -> list[str]:
    present = {
        "metadata": bool(instance.metadata),
        "coordinates": instance.coordinates is not None,
        "the tree decomposition": instance.elimination_order is not None,
        "vertices without edges": len(np.unique(instance.ends)) < instance.vertex_count,
    }
    return [part for part, is_present in present.items() if is_present]


def _parts(instances: Iterator[Instance], format: FileFormat) -> Iterator[bytes]:
    if format is FileFormat.JSONL:
        for instance in instances:
            yield from _encoded(instance, format)
        return
    first = list(islice(instances, 2))
    if len(first) < 2:
        for instance in first:
            yield from _encoded(instance, format)
    elif format is FileFormat.JSON:
        for number, instance in enumerate(chain(first, instances)):
            yield b"," if number else b"["
            yield from _encoded(instance, format)
        yield b"]\n"
    else:
        raise InputError(f"{format} holds one instance; write several to jsonl, or to a folder/")


def _encoded(instance: Instance, format: FileFormat) -> Iterator[bytes]:
    try:
        pieces = module_for(format).write(instance, format)
        if isinstance(pieces, bytes):
            yield pieces
            return
        while text := "".join(islice(pieces, _PIECES_AT_ONCE)):
            yield text.encode()
    except InputError as error:
        raise located(f"instance {shown(instance.name)}", error) from None


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside the file and move the result over it, so that a fault destroys nothing."""
    packed = path.suffix.lower() in (".gz", ".graphmlz")
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".stackmst-{token_hex(6)}")
    with ExitStack() as cleanup:
        try:
            stream = draft.open("xb")
        except OSError as error:
            raise InputError(f"{path}: {(error.strerror or 'cannot write').lower()}") from None
        cleanup.callback(draft.unlink, missing_ok=True)
        with stream:
            if packed:
                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packer:
                    yield cast(IO[bytes], packer)
            else:
                yield stream
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
