"""Split lines of text into cells, whatever separates them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from ...attributes.messages import located
from ..options import FileFormat, InputFormat, ReadOptions
from ..source import Source

SPACES = " "
COMMENT_MARKS = ("#", "%")
ROWS_TO_SEARCH = 100
BATCH_ROWS = 500  # few enough that the rows die before the garbage collector looks at them
SEPARATORS: dict[InputFormat, tuple[str, ...]] = {
    FileFormat.CSV: (",", ";", "\t", "|", SPACES),
    FileFormat.TSV: ("\t", ",", ";", "|", SPACES),
    FileFormat.EDGELIST: (SPACES, "\t", ",", ";", "|"),
}

RARE_SEPARATORS = ("#",)
"""Tried only if no other gives a table, and only under a header."""

_LONGEST_HEADER = 20_000
_EXCEL_HINT = re.compile(r'"?sep=([^\w\s"]|\t)"?\s*', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|\S+')


class Text(NamedTuple):
    """A table's lines, from the first that is not blank."""

    head: list[str]
    rest: Iterator[str]
    first_line: int
    separators: Sequence[str]
    """The likeliest first."""
    quote: str

    @classmethod
    def of(
        cls, source: Source, format: InputFormat, options: ReadOptions, *, limited: bool = True
    ) -> "Text":
        lines, number = source.lines(limited=limited), 1
        while (first := next(lines, "")).isspace():
            number += 1
        head, separators = [first, *islice(lines, ROWS_TO_SEARCH)], SEPARATORS[format]
        if hint := _EXCEL_HINT.fullmatch(first):
            separators, head[0] = (hint[1],), "\n"
        if options.separator:
            separators = (options.separator,)
        text = cls(head, lines, number, separators, options.quote or '"')
        if not options.quote and text._has_single_quotes():
            source.note("the values are read as quoted with ', and --quote changes that")
            return text._replace(quote="'")
        return text

    def _has_single_quotes(self) -> bool:
        """Tell whether they enclose the whole header, or separators that leave the rows uneven."""
        if "'" not in "".join(self.head):
            return False
        for separator in set(self.separators) - {SPACES}:
            usual, single = (
                each.first_rows(separator) for each in (self, self._replace(quote="'"))
            )
            names = list(filter(None, usual[0]))
            if len(names) > 1 and all(re.fullmatch("'.*'", name.strip()) for name in names):
                return True
            if len(set(map(len, single))) < len(set(map(len, usual))) and re.search(
                f"(?m)(?:^|{(sign := re.escape(separator))}) *'[^'\n]*{sign}[^'\n]*'(?:$|{sign})",
                "".join(line[:_LONGEST_HEADER] for line in self.head),
            ):
                return True
        return False

    def first_rows(self, separator: str) -> list[list[str]]:
        """Split each line on its own, so that a stray quote in a title harms nothing below it."""
        starts = [line[:_LONGEST_HEADER] for line in self.head]
        if separator == SPACES:
            return list(map(_header_words, starts))
        return [next(_reader([line], separator, self.quote), []) for line in starts]

    def lines_from(self, skipped: int) -> tuple[Iterator[str], int]:
        """Return the lines after the first few, and the number of the first of them."""
        return chain(self.head[skipped:], self.rest), self.first_line + skipped


def _reader(lines: Iterable[str], separator: str, quote: str, *, strict: bool = False) -> Any:
    return csv.reader(
        lines, delimiter=separator, quotechar=quote, skipinitialspace=True, strict=strict
    )


def split_words(line: str) -> tuple[list[str], list[str]]:
    """Return the words before a comment and the words in it. ``B#1`` begins no comment."""
    words = list(_WORD.finditer(line))
    cells = [word[0] if word[1] is None else word[1].replace('""', '"') for word in words]
    for at, word in enumerate(words):
        if word[0] == "#" or (not at and word[0] in COMMENT_MARKS):
            return cells[:at], cells[at + 1 :]
    return cells, []


def _header_words(line: str) -> list[str]:
    """Split one of the first lines, where a comment may be the header."""
    cells, comment = split_words(line)
    return cells or ([f"#{comment[0]}", *comment[1:]] if comment else [])


def batches(
    lines: Iterable[str], start: int, separator: str, quote: str
) -> Iterator[tuple[list[list[str]], Sequence[int]]]:
    """Yield rows with the line on which each begins: a range, unless a cell has a line break."""
    reader = _reader(lines, separator, quote, strict=True)
    while True:
        first = start + reader.line_num
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, BATCH_ROWS))
        except csv.Error as error:
            line = _starts(rows, first)[-1]
            cause = _cause(error, on_one_line=line == start + reader.line_num - 1)
            raise located(f"line {line}", cause) from None
        if not rows:
            return
        places = range(first, start + reader.line_num)
        yield rows, places if len(places) == len(rows) else _starts(rows, first)[:-1]


def numbered_rows(
    lines: Iterable[str], start: int, separator: str, quote: str
) -> Iterator[tuple[int, list[str]]]:
    if separator == SPACES:
        yield from ((number, split_words(line)[0]) for number, line in enumerate(lines, start))
    else:
        for rows, places in batches(lines, start, separator, quote):
            yield from zip(places, rows, strict=True)


def _starts(rows: Iterable[list[str]], line: int) -> list[int]:
    """Return each row's first line, and the line after the last."""
    starts = [line]
    for row in rows:
        starts.append(starts[-1] + 1 + "".join(row).count("\n"))
    return starts


def _cause(error: csv.Error, *, on_one_line: bool) -> str:
    if "limit" not in str(error):
        return "a quote is not closed where it should be"
    too_long = f"a value is longer than the limit of {csv.field_size_limit():,} characters"
    return too_long if on_one_line else f"a quote is not closed, or {too_long}"
