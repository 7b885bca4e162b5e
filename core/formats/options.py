"""The file formats, and what a user can say about how to read them."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import PurePath

from ..errors import InputError


class FileFormat(StrEnum):
    JSON = "json"
    JSONL = "jsonl"
    CSV = "csv"
    TSV = "tsv"
    EDGELIST = "edgelist"
    XLSX = "xlsx"
    GRAPHML = "graphml"
    GML = "gml"
    GR = "gr"


TABLES = (FileFormat.CSV, FileFormat.TSV, FileFormat.EDGELIST)
_SPELLINGS = {each.value: each for each in FileFormat} | {
    "ndjson": FileFormat.JSONL,
    "tab": FileFormat.TSV,
    "edges": FileFormat.EDGELIST,
    "el": FileFormat.EDGELIST,
    "xlsm": FileFormat.XLSX,
    "graphmlz": FileFormat.GRAPHML,
    "pace": FileFormat.GR,
    "stp": FileFormat.GR,
}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def parse_format(name: str) -> FileFormat:
    if name.lower() not in _SPELLINGS:
        raise InputError(f"format {name!r} is not one of {', '.join(FileFormat)}")
    return _SPELLINGS[name.lower()]


def unpacked_name(path: PurePath) -> PurePath:
    """Return the file's own name, without a last ``.gz``."""
    return PurePath(path.stem if path.suffix.lower() == ".gz" else path.name)


def format_of(path: PurePath) -> FileFormat | None:
    return _SPELLINGS.get(unpacked_name(path).suffix.lower().lstrip("."))


@dataclass(frozen=True)
class ReadOptions:
    """Checked options. None leaves a choice to the reader."""

    input_format: FileFormat | None = None
    source_attr: str | None = None
    target_attr: str | None = None
    color_attr: str | None = None
    cost_attr: str | None = None
    blue: tuple[str, ...] = ()
    """The values of the colour field that mean blue. If there are any, all others mean red."""
    encoding: str | None = None
    decimal_mark: str | None = None

    @classmethod
    def parse(
        cls,
        input_format: str | None = None,
        source_attr: str | None = None,
        target_attr: str | None = None,
        color_attr: str | None = None,
        cost_attr: str | None = None,
        blue: str | Iterable[str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> "ReadOptions":
        if encoding is not None:
            try:
                "a".encode(encoding)
            except (LookupError, ValueError):
                raise InputError(f"encoding {encoding!r} is unknown; try utf-8 or cp1250") from None
        if decimal is not None and decimal.lower() not in _DECIMAL_MARKS:
            raise InputError(f"decimal mark {decimal!r} is not point or comma")
        return cls(
            parse_format(input_format) if input_format else None,
            source_attr,
            target_attr,
            color_attr,
            cost_attr,
            (blue,) if isinstance(blue, str) else tuple(map(str, blue or ())),
            encoding,
            _DECIMAL_MARKS[decimal.lower()] if decimal else None,
        )
