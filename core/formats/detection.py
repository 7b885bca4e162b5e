"""Tell a file's format from its content, and from its extension where the content is silent."""

import re
from pathlib import PurePath

from ..attributes.messages import ForeignFileError
from ..errors import InputError
from .options import (
    TEXT_TABLES,
    FileFormat,
    InputFormat,
    ReadOnlyFormat,
    ReadOptions,
    input_format_of,
    suffix_of,
)
from .other_formats import refuse_by_bytes, refuse_by_text
from .packing import ZIP
from .source import Source

GEOPACKAGE, SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
COMPANIONS = (".td", ".dbf", ".shx", ".prj", ".cpg", ".qix", ".qmd", ".qpj", ".sbn", ".sbx")
"""Files that are read with their graph or their shapefile, or serve it."""

_PARQUET = re.compile(b"PAR1[\0-\x1f]")
_VAGUE_SUFFIXES = ("", ".txt", ".text", ".dat", ".xml")
_DOCUMENTS = re.compile(r"\.(?:md|rst|tex|html?|log|py|ipynb|r|sh|js|bak|orig|old|tmp)|.*~")
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*["}]')
_SIGNS: dict[InputFormat, re.Pattern[str]] = {
    FileFormat.JSON: _JSON,
    FileFormat.GRAPHML: re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)"),
    FileFormat.GML: re.compile(r"(?:\s*+(?:#|Creator|Version).*+)*+\s*+graph\s*\["),
    FileFormat.GR: re.compile(
        r"(?:\s*+c\b.*+)*+\s*+(?:p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+|SECTION |33D32945)", re.IGNORECASE
    ),
    ReadOnlyFormat.MTX: re.compile(r"\s*+%++ ?MatrixMarket\s", re.IGNORECASE),
    ReadOnlyFormat.MATPOWER: re.compile(r"(?:\s*+%.*+)*+\s*+(?:function\s+mpc|mpc\.\w+)\s*="),
    ReadOnlyFormat.EPANET: re.compile(
        r"(?:\s*+;.*+)*+\s*+\[(?:TITLE|JUNCTIONS|PIPES|OPTIONS)\]\s*?\n", re.IGNORECASE
    ),
    ReadOnlyFormat.TNTP: re.compile(r"(?:\s*+~.*+)*+\s*+<NUMBER OF [A-Z]+>"),
}


def is_marked_as_network(path: PurePath, options: ReadOptions) -> bool:
    """Tell whether a fault in a folder's file counts. Other files are tried, and may be skipped."""
    return bool(options.input_format or input_format_of(path)) or suffix_of(path) in _VAGUE_SUFFIXES


def is_document(path: PurePath, options: ReadOptions) -> bool:
    """Recognise prose, programs and backups, which may quote a network without being one."""
    is_lock_file = path.name.startswith("~$")  # Excel's
    return is_lock_file or (
        not options.input_format and bool(_DOCUMENTS.fullmatch(suffix_of(path)))
    )


def is_archive(source: Source) -> bool:
    """Tell a zip archive of files from a workbook, which is a zip archive too."""
    if not source.head.startswith(ZIP):
        return False
    refuse_by_bytes(source.head)
    if source.path and source.path.suffix.lower() in (".xlsx", ".xlsm"):
        return False
    return not source.archive.is_workbook


def binary_format(source: Source) -> InputFormat | None:
    refuse_by_bytes(source.head)
    if source.head.startswith(ZIP):
        return FileFormat.XLSX
    if source.head.startswith(SHAPEFILE):
        return ReadOnlyFormat.SHAPEFILE
    if source.head.startswith(GEOPACKAGE) and source.head[68:70] == b"GP":
        return FileFormat.GPKG
    return FileFormat.PARQUET if _PARQUET.match(source.head) else None


def detect_format(source: Source, options: ReadOptions) -> InputFormat:
    path = source.path or PurePath()
    named, suffix = options.input_format or input_format_of(path), suffix_of(path)
    if not named and suffix == ".td":
        raise InputError("this is a tree decomposition; name the .gr file beside it")
    if not named and suffix in COMPANIONS:
        raise InputError("this is part of a shapefile; name the .shp file beside it")
    try:
        if binary := binary_format(source):
            return binary
        start = source.preview(lambda text: bool(_JSON.match(text)))
        if not start or (start.isspace() and len(start) < 1000):
            raise ForeignFileError("there is nothing to read")
    except ForeignFileError as error:
        raise (InputError if named else ForeignFileError)(str(error)) from None
    if options.input_format:
        return options.input_format
    refuse_by_text(start, suffix)
    seen = next((format for format, sign in _SIGNS.items() if sign.match(start)), None)
    if seen is FileFormat.JSON:
        return (
            FileFormat.JSON if named in (FileFormat.JSON, FileFormat.GEOJSON) else FileFormat.JSONL
        )
    if seen is FileFormat.GR and named in TEXT_TABLES:  # 'p tw 1 2' could be a row
        return named
    return seen or named or (FileFormat.JSON if start.lstrip()[:1] == "{" else FileFormat.CSV)
