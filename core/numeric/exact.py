"""Exact decimal numbers.

Costs are held as whole *units* of ``10 ** -decimals``, so sums never round. Users see them as
``int`` where they are whole and as ``Decimal`` otherwise.
"""

import numbers
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

from ..errors import InputError

Number: TypeAlias = int | Decimal

MAX_DIGITS = 100
MAX_EXPONENT = 400  # every finite float is within it
_SUM_DIGITS = 2 * (MAX_DIGITS + MAX_EXPONENT)
_LONGEST_TEXT = 10_000


def split_number(value: object, what: str = "cost", *, is_sum: bool = False) -> tuple[int, int]:
    """Return ``(units, decimals)`` of a non-negative number, with as few decimals as possible.

    A float stands for the decimal that it prints as. A sum, such as a revenue, may have all the
    digits between the largest cost and the smallest.

    >>> split_number(0.10), split_number("1e3")
    ((1, 1), (1000, 0))
    """
    if type(value) is int and 0 <= value < 1 << 63:
        return value, 0
    most_digits, most_exponent = (
        (_SUM_DIGITS, _SUM_DIGITS) if is_sum else (MAX_DIGITS, MAX_EXPONENT)
    )
    number = _as_decimal(value, what)
    if not number.is_finite():
        raise InputError(f"{what} {number} is not finite")
    if not number:
        return 0, 0
    if len(str(number)) > _LONGEST_TEXT:  # before its digits are listed one by one
        raise InputError(f"{what} has over {_LONGEST_TEXT} digits; the limit is {most_digits}")
    _, digits, exponent = number.as_tuple()
    assert isinstance(exponent, int)
    significant = "".join(map(str, digits)).rstrip("0")
    if len(significant) > most_digits:
        raise InputError(f"{what} has {len(significant)} digits; the limit is {most_digits}")
    if abs(number.adjusted()) > most_exponent:
        raise InputError(f"{what} {number:.3g} has an exponent beyond ±{most_exponent}")
    if number < 0:
        raise InputError(f"{what} {number} is negative")
    exponent += len(digits) - len(significant)
    return int(significant) * 10 ** max(exponent, 0), max(-exponent, 0)


def exact_sum(value: object, what: str, *, signed: bool = False) -> Number:
    """Read a sum that a result claims. Only a ``signed`` one, such as a profit, may be a loss.

    >>> exact_sum("-0.50", "profit", signed=True)
    Decimal('-0.5')
    """
    is_loss = signed and str(value).startswith("-")
    units, decimals = split_number(str(value)[1:] if is_loss else value, what, is_sum=True)
    return to_number(-units if is_loss else units, decimals)


def _as_decimal(value: object, what: str) -> Decimal:
    if value is None:
        raise InputError(f"{what} is missing")
    if isinstance(value, int) and not isinstance(value, bool):
        return Decimal(value)
    if isinstance(value, numbers.Rational) and value.denominator != 1:
        return _terminating(int(value.numerator), int(value.denominator), what)
    if isinstance(value, str | Decimal | numbers.Real) and "_" not in (text := str(value)):
        try:
            return Decimal(text)
        except InvalidOperation:
            pass
    raise InputError(f"{what} {value!r:.60} is not a number")


def _terminating(numerator: int, denominator: int, what: str) -> Decimal:
    units, rest = divmod(numerator * 10**MAX_EXPONENT, denominator)
    if rest:
        raise InputError(f"{what} is a fraction with no finite decimal form; scale or round it")
    return Decimal(f"{units}e-{MAX_EXPONENT}")


def to_number(units: int, decimals: int) -> Number:
    """Return ``units / 10 ** decimals`` exactly, whatever the ``decimal`` context's precision."""
    if not decimals:
        return units
    if units < 0:
        number = to_number(-units, decimals)
        return -number if isinstance(number, int) else number.copy_negate()
    whole, fraction = divmod(units, 10**decimals)
    if not fraction:
        return int(whole)
    return Decimal(f"{whole}.{fraction:0{decimals}d}".rstrip("0"))


def relative_gap(profit: Number, bound: Number) -> float:
    """Return the share of the bound that the profit misses."""
    return float((bound - profit) / (bound or 1))


def number_text(number: Number) -> str:
    """Write a number in full, without an exponent."""
    return str(number) if isinstance(number, int) else format(number, "f")
