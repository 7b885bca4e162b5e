"""The file formats, and what a user can say about how to read them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import PurePath
from typing import Any, TypeAlias

from ..attributes.messages import listed, shown
from ..attributes.names import positions_of
from ..attributes.options import AttributeOptions, OperatingRate
from ..errors import InputError


class FileFormat(StrEnum):
    """A format that is both read and written."""

    JSON = "json"
    JSONL = "jsonl"
    CSV = "csv"
    TSV = "tsv"
    EDGELIST = "edgelist"
    XLSX = "xlsx"
    GRAPHML = "graphml"
    GML = "gml"
    GR = "gr"
    GEOJSON = "geojson"
    PARQUET = "parquet"
    GPKG = "gpkg"


class ReadOnlyFormat(StrEnum):
    MTX = "mtx"
    MATPOWER = "matpower"
    EPANET = "epanet"
    TNTP = "tntp"
    SHAPEFILE = "shapefile"


InputFormat: TypeAlias = FileFormat | ReadOnlyFormat

INPUT_FORMATS: tuple[InputFormat, ...] = (*FileFormat, *ReadOnlyFormat)
TEXT_TABLES = (FileFormat.CSV, FileFormat.TSV, FileFormat.EDGELIST)
TABLES = (*TEXT_TABLES, FileFormat.XLSX, FileFormat.PARQUET)
MAPS = (FileFormat.GEOJSON, FileFormat.GPKG)
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")

_SPELLINGS = {each.value: each for each in FileFormat} | {
    "ndjson": FileFormat.JSONL,
    "tab": FileFormat.TSV,
    "edges": FileFormat.EDGELIST,
    "el": FileFormat.EDGELIST,
    "xlsm": FileFormat.XLSX,
    "graphmlz": FileFormat.GRAPHML,
    "geopackage": FileFormat.GPKG,
    "pace": FileFormat.GR,
    "stp": FileFormat.GR,
}
_INPUT_SPELLINGS: Mapping[str, InputFormat] = {
    **_SPELLINGS,
    **{each.value: each for each in ReadOnlyFormat},
    "cyjs": FileFormat.JSON,
    "geoparquet": FileFormat.PARQUET,
    "ncol": FileFormat.EDGELIST,
    "m": ReadOnlyFormat.MATPOWER,
    "inp": ReadOnlyFormat.EPANET,
    "shp": ReadOnlyFormat.SHAPEFILE,
}
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def parse_format(name: str) -> FileFormat:
    """Read the name of a format to write."""
    if name.lower() not in _SPELLINGS:
        fault = "is only read; write" if name.lower() in _INPUT_SPELLINGS else "is not"
        raise InputError(f"format {name!r} {fault} one of {', '.join(FileFormat)}")
    return _SPELLINGS[name.lower()]


def unpacked_name(path: PurePath) -> PurePath:
    """Return the file's own name, without a last ``.gz`` or the like."""
    return PurePath(path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name)


def suffix_of(path: PurePath) -> str:
    return unpacked_name(path).suffix.lower()


def format_of(path: PurePath) -> FileFormat | None:
    """Return the format in which a file of this name is written."""
    return _SPELLINGS.get(suffix_of(path)[1:])


def input_format_of(path: PurePath) -> InputFormat | None:
    return _INPUT_SPELLINGS.get(suffix_of(path)[1:])


def is_map(path: PurePath | None) -> bool:
    """Tell whether an output file is to hold a map."""
    return path is not None and format_of(path) in MAPS


@dataclass(frozen=True, kw_only=True)
class ReadOptions(AttributeOptions):
    """Checked options. None leaves a choice to the reader."""

    input_format: InputFormat | None = None
    encoding: str | None = None
    tolerance: float | None = None
    """How far apart two positions of one vertex may be: in metres, or a plane map's own units."""
    split_lines: bool = False
    crs: str | None = None
    layer: str | None = None
    separator: str | None = None
    quote: str | None = None
    merge_reversed: bool = False
    keep_zones: bool = False
    other_ends: Any = field(default=None, compare=False)
    """The positions of a second file's vertices, at which lines are split too."""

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
        id_attr: str | None = None,
        tolerance: float | None = None,
        operating_cost_attr: str | None = None,
        operating_cost: object = None,
        separator: str | None = None,
        quote: str | None = None,
        **plain: Any,
    ) -> "ReadOptions":
        """``plain`` holds the fields that need no check."""
        if input_format and input_format.lower() not in _INPUT_SPELLINGS:
            raise InputError(f"format {input_format!r} is not one of {', '.join(INPUT_FORMATS)}")
        if encoding is not None:
            try:
                "a".encode(encoding)
            except (LookupError, ValueError):
                raise InputError(f"encoding {encoding!r} is unknown; try utf-8 or cp1250") from None
        if decimal is not None and decimal.lower() not in _DECIMAL_MARKS:
            raise InputError(f"decimal mark {decimal!r} is not point or comma")
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise InputError(f"tolerance {tolerance} is not a distance of at least 0")
        if operating_cost_attr is not None and operating_cost is not None:
            raise InputError("give --operating-cost-attr or --operating-cost, but not both")
        if plain.get("split_lines") and (source_attr or target_attr):
            raise InputError("--split-lines joins lines by position, so their ends cannot be named")
        separator = _sign(separator and _SEPARATORS.get(separator.lower(), separator), "separator")
        if _sign(quote, "quote") and quote == separator:
            raise InputError(f"{quote!r} cannot be both the separator and the quote")
        return cls(
            input_format=_INPUT_SPELLINGS[input_format.lower()] if input_format else None,
            source_attr=source_attr,
            target_attr=target_attr,
            color_attr=color_attr,
            cost_attr=cost_attr,
            id_attr=id_attr,
            blue=(blue,) if isinstance(blue, str) else tuple(map(str, blue or ())),
            encoding=encoding,
            decimal_mark=_DECIMAL_MARKS[decimal.lower()] if decimal else None,
            tolerance=tolerance,
            operating_cost_attr=operating_cost_attr,
            operating_cost=None if operating_cost is None else OperatingRate.parse(operating_cost),
            separator=separator,
            quote=quote,
            **plain,
        )


def chosen_layers(names: Sequence[str], options: ReadOptions) -> Sequence[str]:
    """Return the layer or sheet that the user named, or else all."""
    if options.layer is None:
        return names
    if found := positions_of(options.layer, names):
        return [names[found[0]]]
    raise InputError(f"there is no layer {shown(options.layer)}, only {listed(names)}")


def _sign(given: str | None, what: str) -> str | None:
    if given is not None and (len(given) != 1 or given.isalnum() or given in "\0\r\n"):
        raise InputError(f"{what} {given!r} is not a single sign, such as # or '")
    return given
