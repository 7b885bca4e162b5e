"""JSON text in which decimal numbers keep every digit."""

import json
import re
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from .exact import number_text


class _DecimalFoundError(Exception):
    """The standard encoder met a number that it would have to round."""


def _fallback(value: object) -> object:
    if isinstance(value, Decimal):
        raise _DecimalFoundError
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds")
    as_python = getattr(value, "tolist", None)  # NumPy's scalars and arrays
    return as_python() if as_python else str(value)


_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_fallback).encode
_decode = json.JSONDecoder(parse_float=Decimal).decode
_encode_quickly = msgspec.json.Encoder(decimal_format="number").encode
_decode_quickly = msgspec.json.Decoder(float_hook=Decimal).decode
_DECIMAL_EXPONENT = re.compile(r"E[+-](?<=[0-9]E.)")  # a leading letter is the quickest to find


def dumps(value: Any) -> str:
    """Write compact JSON. A ``Decimal`` becomes a JSON number with all its digits."""
    try:
        return _encode(value)
    except _DecimalFoundError:
        pass
    if isinstance(value, Decimal):
        return number_text(value)
    if isinstance(value, dict):
        members = (f"{_encode(str(key))}:{dumps(item)}" for key, item in value.items())
        return "{" + ",".join(members) + "}"
    return "[" + ",".join(map(dumps, value)) + "]"


def dumps_plain(value: object) -> str:
    """Write finite numbers, texts and None, in lists and dictionaries, faster than :func:`dumps`.

    The text is the same, but that a float may be spelled another way.

    >>> dumps_plain({"ends": [1, "ö", None]})
    '{"ends":[1,"ö",null]}'
    """
    try:
        text = _encode_quickly(value).decode()
    except (TypeError, UnicodeError):  # such as NumPy's floats, and lone surrogates
        return dumps(value)
    return dumps(value) if _DECIMAL_EXPONENT.search(text) else text


def loads(text: str) -> Any:
    """Read JSON that the product wrote. Numbers with a fraction become ``Decimal``."""
    try:
        return _decode_quickly(text)
    except (msgspec.DecodeError, UnicodeError):  # it refuses NaN, and lone surrogates
        return _decode(text)
