"""Tell a file's format from its content, and from its extension where the content is silent."""

import re
from pathlib import Path

from ..errors import InputError
from .faults import ForeignFileError
from .options import TABLES, FileFormat, ReadOptions, format_of, unpacked_name
from .source import Source

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_VAGUE_SUFFIXES = ("", ".txt", ".text", ".dat", ".xml")
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*["}]')
_SIGNS = {
    FileFormat.JSON: _JSON,
    FileFormat.GRAPHML: re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)"),
    FileFormat.GML: re.compile(r"(?:\s*+(?:#|Creator|Version).*+)*+\s*+graph\s*\["),
    FileFormat.GR: re.compile(
        r"(?:\s*+c\b.*+)*+\s*+(?:p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+|SECTION |33D32945)", re.IGNORECASE
    ),
}


def may_hold_networks(path: Path, options: ReadOptions) -> bool:
    """Tell whether a file in a folder is worth opening."""
    suffix = unpacked_name(path).suffix.lower()
    if path.name.startswith("~$") or suffix == ".td":  # the first is Excel's lock file
        return False
    if path.exists() and not path.is_file():
        return False
    return bool(options.input_format or format_of(path)) or suffix in _VAGUE_SUFFIXES


def detect_format(source: Source, options: ReadOptions) -> FileFormat:
    named = options.input_format or (format_of(source.path) if source.path else None)
    if source.path and not named and unpacked_name(source.path).suffix.lower() == ".td":
        raise InputError("this is a tree decomposition; name the .gr file beside it")
    if source.head.startswith(_OLD_EXCEL):
        raise InputError("an xls or password-protected workbook cannot be read; save it as xlsx")
    if source.head.startswith(_ZIP):
        return FileFormat.XLSX
    fault = InputError if named else ForeignFileError
    try:
        start = source.preview(lambda text: bool(_JSON.match(text)))
    except ForeignFileError as error:
        raise fault(str(error)) from None
    if not start or (start.isspace() and len(start) < 1000):
        raise fault("there is nothing to read")
    if options.input_format:
        return options.input_format
    seen = next((format for format, sign in _SIGNS.items() if sign.match(start)), None)
    if seen is FileFormat.JSON and named is not FileFormat.JSON:
        return FileFormat.JSONL
    if seen is FileFormat.GR and named in TABLES:  # 'p tw 1 2' could be a row
        return named
    return seen or named or (FileFormat.JSON if start.lstrip()[:1] == "{" else FileFormat.CSV)
