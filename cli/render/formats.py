"""The formats that commands print, and how a file's name chooses one."""

import sys
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path

from ...core.errors import InputError


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    JSONL = "jsonl"
    CSV = "csv"
    PARQUET = "parquet"
    MARKDOWN = "markdown"
    LATEX = "latex"
    XLSX = "xlsx"

    @property
    def is_json(self) -> bool:
        return self in (Format.JSON, Format.JSONL)

    @property
    def is_flat(self) -> bool:
        """Whether it has all the columns, but no fields within a field."""
        return not (self.is_json or self.is_table)

    @property
    def is_table(self) -> bool:
        """Whether it is for people, and so has the main columns and rounded times."""
        return self in (Format.TABLE, Format.MARKDOWN, Format.LATEX)


_SUFFIXES = {each.value: each for each in Format} | {
    "ndjson": Format.JSONL,
    "pq": Format.PARQUET,
    "md": Format.MARKDOWN,
    "tex": Format.LATEX,
}
_FOREIGN_SUFFIXES = {
    *("xlsm", "xls", "ods", "tsv", "docx", "html", "htm", "pdf", "svg", "png", "rst"),
    *("xml", "yaml", "yml", "geojson", "graphml", "gml", "gz", "bz2", "xz", "zip"),
}


def choose_format(format: Format | None, output: Path | None = None) -> Format:
    """Return the format that was asked for, or else the one that the file's name suggests."""
    suffix = output.suffix.lower().lstrip(".") if output else ""
    chosen = format or _SUFFIXES.get(suffix, Format.TABLE)
    if format is None and suffix in _FOREIGN_SUFFIXES:
        raise InputError(
            f"{output}: cannot write {suffix}; "
            "use .csv, .xlsx, .json, .jsonl, .parquet, .md, .tex or .txt"
        )
    if chosen is Format.PARQUET and not find_spec("pyarrow"):
        raise InputError("Parquet needs an extra: pip install 'stackmst[parquet]'")
    if chosen in (Format.PARQUET, Format.XLSX) and output is None and sys.stdout.isatty():
        raise InputError(f"{chosen} is not text; name a file with --output")
    return chosen
