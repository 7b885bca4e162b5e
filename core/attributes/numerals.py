"""Costs as people write them: with a decimal comma, grouped thousands or a currency sign."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..errors import InputError
from ..numeric.arrays import Units
from ..numeric.costs import cost_units
from .messages import shown

_BLANKS = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null"}
_FLOAT_DIGITS = 15
_NOT_PLAIN = re.compile(r"[^0-9.]")
_CURRENCY = re.compile(r"[$€£¥₹]")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’\u00a0\u2009\u202f]\d{3})+(?:[.,]\d+)?")
_TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def is_blank(value: object) -> bool:
    """Tell whether a value is one of the usual ways to leave a cell empty."""
    if isinstance(value, str):
        return value.strip().casefold() in _BLANKS
    if isinstance(value, Decimal):
        return value.is_nan()
    return value is None or (isinstance(value, float) and value != value)


def is_numeral(text: str) -> bool:
    text = _bare(text)
    return any(map(str.isdigit, text)) and bool(_marks_that_fit(text))


def without_mark(text: str) -> str:
    """Rewrite a number that a program stored, so that no decimal mark can be misread.

    >>> without_mark("1.234")
    '1234e-3'
    """
    if "." not in text:
        return text
    sign, digits, exponent = Decimal(text).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"


def read_costs(
    costs: Sequence[Any],
    place: Callable[[int], str],
    mark: str | None,
    comma_locale: bool,
    what: str = "cost",
) -> tuple[Units, int]:
    """Return ``(units, decimals)``. Without a ``mark``, the column must show which it uses."""
    kinds = set(map(type, costs))
    if kinds == {int} and min(costs) >= 0 and max(costs) < 1 << 63:
        return np.array(costs, np.int64), 0
    if kinds == {float}:
        return cost_units(np.array(costs), place, what)
    if kinds in ({Decimal}, {Decimal, int}) and (
        quick := _read_plain([*map(str, costs)], ".", False)
    ):
        return quick
    if str not in kinds:
        return cost_units(costs, place, what)
    texts: Sequence[Any] = (
        costs if kinds == {str} else [each for each in costs if type(each) is str]
    )
    if kinds == {str} and (quick := _read_plain(texts, mark, comma_locale)):
        return quick
    if len(signs := set(_CURRENCY.findall("".join(texts)))) > 1:
        raise InputError(f"the {what}s are in several currencies: {' '.join(sorted(signs))}")
    usual = mark or _mark_shown(texts, comma_locale)
    plain = list(costs)
    for position, cost in enumerate(costs):
        if type(cost) is str:
            try:
                plain[position] = _plain(cost, usual, is_given=mark is not None)
            except InputError as error:
                raise InputError(f"{place(position)}: {what} {error}") from None
    return cost_units(plain, place, what)


def _read_plain(
    texts: Sequence[str], mark: str | None, comma_locale: bool
) -> tuple[Units, int] | None:
    """Read short unsigned numerals at array speed, or return None."""
    joined = "".join(texts)
    if "," in joined and "." not in joined and (mark or _mark_of_first(texts, ",")) == ",":
        joined, texts = joined.replace(",", "."), [text.replace(",", ".") for text in texts]
    elif "." in joined and (mark or (_mark_of_first(texts, ".") if comma_locale else ".")) != ".":
        return None
    if _NOT_PLAIN.search(joined) or max(map(len, texts)) > _FLOAT_DIGITS:
        return None
    try:
        floats = np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None
    return cost_units(floats)  # exact, as so few digits survive the trip through a float


def _mark_of_first(texts: Sequence[str], sign: str) -> str | None:
    """Return the decimal mark of the first numeral with this sign that reads one way only."""
    fits = (_marks_that_fit(text) for text in texts if sign in text)
    return next((marks[0] for marks in fits if len(marks) == 1), None)


def _mark_shown(texts: Sequence[str], comma_locale: bool) -> str | None:
    """Return the decimal mark that all the unambiguous numerals use, if they agree."""
    fits = (_marks_that_fit(_bare(text)) for text in texts)
    marks = {fit[0] for fit in fits if len(fit) == 1}
    if len(marks) == 1:
        return marks.pop()
    return None if marks or comma_locale or any("," in text for text in texts) else "."


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]


def _bare(text: str) -> str:
    """Drop a currency sign at either end, and spaces or apostrophes between thousands."""
    text = text.strip()
    if _CURRENCY.match(text):
        text = text[1:].lstrip()
    elif _CURRENCY.match(text[-1:]):
        text = text[:-1].rstrip()
    text = text.replace("−", "-")
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def _plain(text: str, usual: str | None, *, is_given: bool) -> str | None:
    """Rewrite a numeral as Python reads it. Other text is left for the caller to refuse."""
    bare = _bare(text)
    if not bare:
        return None
    marks = _marks_that_fit(bare)
    if not marks or not any(map(str.isdigit, bare)):
        return text
    two_ways = _TWO_WAYS.fullmatch(bare)
    # Other numerals can show that a sign is the decimal mark, but not that it groups thousands.
    if usual in marks and (is_given or not two_ways or two_ways[1] == usual):
        return _without_groups(bare, usual)
    if usual and is_given:
        raise InputError(f"{shown(text)} is not a number with a decimal {_MARK_NAMES[usual]}")
    if two_ways:
        mark, group = two_ways[1], _OTHER_MARK[two_ways[1]]
        raise InputError(
            f"{shown(text)} could be {_without_groups(bare, mark).rstrip('0').rstrip('.')} "
            f"(--decimal {_MARK_NAMES[mark]}) or {_without_groups(bare, group)} "
            f"(--decimal {_MARK_NAMES[group]})"
        )
    return _without_groups(bare, marks[0])


def _without_groups(text: str, mark: str) -> str:
    return text.replace(_OTHER_MARK[mark], "").replace(mark, ".")
