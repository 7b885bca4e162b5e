"""Check names and metadata, so that whatever is read can be stored and printed."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from ..errors import InputError
from ..numeric.exact import MAX_DIGITS, MAX_EXPONENT
from . import limits
from .messages import shown

_WHOLE_DIGITS = 18
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def check_text(text: str) -> str:
    if (not text.isascii() or "\0" in text) and (found := _NOT_TEXT.search(text)):
        advice = "a NUL character" if found[0] == "\0" else "invalid text; give the --encoding"
        raise InputError(f"{shown(text)} holds {advice}")
    return text


def check_name(name: str) -> str:
    if len(name) > limits.MAX_NAME_LENGTH:
        raise InputError(
            f"the name {shown(name)} is longer than the limit of "
            f"{limits.MAX_NAME_LENGTH:,} characters"
        )
    return check_text(name)


def check_number(number: int | Decimal) -> None:
    exact = Decimal(number)
    if len(exact.as_tuple().digits) > MAX_DIGITS or abs(exact.adjusted()) > MAX_EXPONENT:
        raise number_too_long()


def number_too_long() -> InputError:
    return InputError(
        f"a number is beyond the limit of {MAX_DIGITS} digits or an exponent of ±{MAX_EXPONENT}"
    )


def exact_number(text: str) -> int | Decimal | str:
    """Read what a format marks as a number, with all its digits. Other text stays as it is."""
    if len(text) <= _WHOLE_DIGITS and text.isascii() and text.removeprefix("-").isdigit():
        return int(text)
    try:
        number = Decimal(text)
    except InvalidOperation:
        return text
    return text if "_" in text or number.is_snan() else number


def stored_number(text: str) -> int | Decimal | str | None:
    """Read a number of a binary format, so that 2, 2.00 and 2e0 are alike, and NaN is a gap."""
    number = exact_number(text) if text else None
    if not isinstance(number, Decimal) or number.is_infinite():
        return number
    if number.is_nan():
        return None
    plain = f"{number:f}"
    return int(number) if number == int(number) else Decimal(plain.rstrip("0"))


def whole_numbers(words: Sequence[str], most: int | None = None, what: str = "") -> list[int]:
    """Read counts, or else numbers from 1 to ``most`` that each name a ``what``."""
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) <= _WHOLE_DIGITS):
            raise InputError(f"{shown(word)} is not a whole number of up to {_WHOLE_DIGITS} digits")
        if most is not None and not 1 <= int(word) <= most:
            raise InputError(f"{what} {word} is not between 1 and {most}")
    return list(map(int, words))


def json_value(value: object, depth: int = 1) -> Any:
    """Copy a value as JSON can hold it. NaN and infinity become None, and other objects text."""
    if depth > limits.MAX_NESTING:
        raise limits.too_deep()
    if type(value) is int and value.bit_length() < 64:
        return value
    match value:
        case str():
            return check_text(value)
        case None | bool():
            return value
        case float():
            return Decimal(str(value)) if math.isfinite(value) else None
        case Decimal() if not value.is_finite():
            return None
        case int() | Decimal():
            check_number(value)
            return value
        case Mapping():
            return {
                check_name(str(key)): json_value(each, depth + 1) for key, each in value.items()
            }
        case list() | tuple():
            return [json_value(each, depth + 1) for each in value]
    as_python = getattr(value, "tolist", None)  # NumPy's scalars and arrays
    return json_value(as_python() if as_python else str(value), depth + 1)
