"""Write instances to a file, a folder or standard output. A file is whole or not there."""

import logging
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..attributes.messages import located, shown
from ..attributes.roles import OPERATING_COST
from ..errors import InputError
from ..instance import Instance
from .maps.geojson_writing import PricedNetwork, map_note, map_pieces
from .options import MAPS, TABLES, FileFormat, format_of, suffix_of
from .packing import packed_as
from .registry import writer_for
from .source import Note
from .whole_files import whole_file

__all__ = ["PricedNetwork", "write_folder", "write_instances", "write_map"]

_BINARY = (FileFormat.XLSX, FileFormat.PARQUET, FileFormat.GPKG)
_log = logging.getLogger("stackmst")
_PIECES_AT_ONCE = 1000
_UNSAFE_IN_A_NAME = re.compile(r"[^\w.,+=-]+")
_LONGEST_STEM = 50  # characters, of up to four bytes each


def write_instances(
    instances: Iterable[Instance],
    path: Path | None,
    format: FileFormat | None = None,
    note: Note = _log.warning,
) -> None:
    """Write one file, or standard output for None and ``-``. Only JSON holds several instances.

    The format is by default that of the extension, or else JSON Lines. A last ``.gz``, ``.bz2``,
    ``.xz`` or ``.zip`` packs the file.
    """
    format = format or _format_for(path)
    if format in _BINARY and _is_standard_output(path) and sys.stdout.isatty():
        raise InputError(f"{format} is not text; name a file with --output")
    _write(_parts(_noting_losses(instances, format, note), format), path)


def write_map(networks: Iterable[PricedNetwork], path: Path | None, note: Note) -> None:
    """Write GeoJSON or a GeoPackage, in which each edge is a line with its price and its sale."""
    if path and format_of(path) is FileFormat.GPKG:
        _write([writer_for(FileFormat.GPKG).write_prices(_in_one_system(networks, note))], path)
    else:
        _write(_batched(map_pieces(_in_one_system(networks, note))), path)


def _in_one_system(networks: Iterable[PricedNetwork], note: Note) -> Iterator[PricedNetwork]:
    first = None
    for network in networks:
        instance = network.instance
        first = first or instance
        if instance.metadata.get("crs") != first.metadata.get("crs"):
            raise InputError(f"{shown(instance.name)} has another coordinate system; map it alone")
        if message := map_note(instance):
            note(message)
        yield network


def _is_standard_output(path: Path | None) -> bool:
    return path is None or str(path) == "-"


def _write(parts: Iterable[bytes], path: Path | None) -> None:
    if path is None or _is_standard_output(path):
        sys.stdout.flush()
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
    else:
        with whole_file(path) as file, packed_as(path, file) as stream:
            for part in parts:
                stream.write(part)


def _format_for(path: Path | None) -> FileFormat:
    if path is None or not (suffix := suffix_of(path)):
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
        _write(_encoded(instance, format), path)


def _noting_losses(
    instances: Iterable[Instance], format: FileFormat, note: Note
) -> Iterator[Instance]:
    """Pass the instances on, and say once what the format leaves out."""
    noted = format in (FileFormat.JSON, FileFormat.JSONL)
    needs_flag = format in TABLES
    for instance in instances:
        if needs_flag and instance.operating_units is not None:
            note(
                f"a table has no objective, so read it with --operating-cost-attr {OPERATING_COST}"
            )
            needs_flag = False
        if not noted and (lost := _losses(instance, format)):
            note(f"{format} leaves out: {', '.join(lost)}; JSON holds everything")
            noted = True
        if format in MAPS and (message := map_note(instance)):
            note(message)
        yield instance


def _losses(instance: Instance, format: FileFormat) -> list[str]:
    is_map = format in MAPS
    lost = {"the courses of lines": not is_map and instance.edge_paths is not None}
    if is_map or format in TABLES:
        lost |= {
            "metadata": bool(instance.metadata.keys() - (["crs"] if is_map else [])),
            "coordinates": not is_map and instance.coordinates is not None,
            "the tree decomposition": instance.elimination_order is not None,
            "vertices without edges": len(np.unique(instance.ends)) < instance.vertex_count,
        }
    return [part for part, is_lost in lost.items() if is_lost]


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
        pieces = writer_for(format).write(instance, format)
        yield from [pieces] if isinstance(pieces, bytes) else _batched(pieces)
    except InputError as error:
        raise located(f"instance {shown(instance.name)}", error) from None


def _batched(pieces: Iterator[str]) -> Iterator[bytes]:
    while text := "".join(islice(pieces, _PIECES_AT_ONCE)):
        yield text.encode()
