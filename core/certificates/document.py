"""Read a certificate's JSON, and take from it only values of the expected kind."""

import json
import reprlib
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..errors import InputError, StackmstError

FORMAT, VERSION = "stackmst-certificate", 1
MOST_BYTES = 250_000_000


class CertificateError(StackmstError):
    """The file does not prove its bound for this game."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise CertificateError(otherwise)


def read_certificate(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            text = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    require(len(text) <= MOST_BYTES, f"it is larger than {MOST_BYTES // 10**6} MB")
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise CertificateError(f"it is not valid JSON: {error!s:.100}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "an object has the same key twice")
    return dict(pairs)


def fields(value: Any, what: str) -> dict[str, Any]:
    require(isinstance(value, dict), f"{what} is not an object")
    return dict(value)


def items(value: Any, what: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise CertificateError(f"{what} is not a list" + (f" of {length}" if length else ""))
    return value


def whole(value: Any, what: str, stop: int | None = None, least: int = 0) -> int:
    """Return a whole number from ``least`` on, and below ``stop``."""
    if type(value) is not int or value < least or (stop is not None and value >= stop):
        limits = f"from {least} " + ("on" if stop is None else f"to {stop - 1}")
        raise CertificateError(f"{what} is {reprlib.repr(value)}, not a whole number {limits}")
    return value


def wholes(value: Any, what: str, stop: int) -> list[int]:
    return [whole(each, f"one of {what}", stop) for each in items(value, what)]


def pairs(value: Any, what: str, stop: int, other_stop: int | None = None) -> list[tuple[int, int]]:
    listed = (items(each, f"one of {what}", 2) for each in items(value, what))
    name = f"a number in {what}"
    return [(whole(one, name, stop), whole(other, name, other_stop)) for one, other in listed]
