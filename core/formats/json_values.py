"""Split a text into JSON values: one on each line, one after another, or in one array."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from itertools import chain, islice
from typing import Any, Literal, TypedDict

import msgspec

from ..attributes import limits
from ..attributes.messages import located, shown
from ..attributes.values import number_too_long
from ..errors import InputError
from .source import Source

_SPACE = re.compile(r"\s*")
_INSTANCE_LINE = re.compile(r'\{(?!.*"Feature").*?"(?:edges|links)"\s*:\s*\[')
_LINES_AHEAD = 20  # after a first line that is not JSON by itself, to tell JSON Lines from JSON
_OBJECTS_PER_EDGE = 3  # itself and its two ends
_START = 1000


class _Geometry(TypedDict):
    type: str
    coordinates: list[float | list[float | list[float]]]


class _Feature(TypedDict, total=False):
    type: str
    id: Any
    bbox: Any
    properties: Any
    geometry: _Geometry | None


class _Map(TypedDict, total=False):
    type: Literal["FeatureCollection"]
    name: Any
    crs: Any
    bbox: Any
    objective: Any
    features: list[_Feature]


def read(
    source: Source, *, lines_expected: bool, shortcut: Callable[[str], object] | None = None
) -> Iterator[tuple[str, Any]]:
    """Yield each value's place and the value, or else the error that a bad line gave.

    What ``shortcut`` makes of a line, unless that is None, stands in for the line's value. If it
    makes nothing of the first line, it is not asked again.
    """
    lines = source.lines(limited=False)
    start, first = _next_filled(lines)
    if shortcut and (made := shortcut(first)):
        values = [(f"line {start}", made)]
    else:
        values, shortcut = _line_values(first, start), None
    if any(isinstance(value, InputError) for _, value in values):
        ahead = list(islice(lines, _LINES_AHEAD))
        lines = chain(ahead, lines)
        if first.lstrip().startswith("[") or not any(map(_INSTANCE_LINE.match, ahead)):
            yield from _unplaced_if_alone(list(_values("".join([first, *_joined(lines)]), start)))
            return
    elif not lines_expected:
        gap, second = _next_filled(lines)
        if not second:
            values = _unplaced_if_alone(values)
        lines, start = chain([second], lines), start + gap - 1
    yield from values
    for number, line in enumerate(lines, start + 1):
        if shortcut and (made := shortcut(line)):
            yield f"line {number}", made
        else:
            yield from _line_values(line, number)


def read_object(text: str) -> dict[str, Any]:
    """Read the JSON object that a comment or an attribute of another format holds."""
    with suppress(json.JSONDecodeError):
        if isinstance(value := _decode(text.strip(), 0)[0], dict):
            return value
    raise InputError(f"{shown(text.strip())} is not a JSON object")


def _next_filled(lines: Iterator[str]) -> tuple[int, str]:
    """Return how many lines it took to find one that is not blank, and that line."""
    return next(((at, line) for at, line in enumerate(lines, 1) if not line.isspace()), (0, ""))


def _joined(lines: Iterator[str]) -> Iterator[str]:
    """Join short lines early, since each costs more memory than its text."""
    while part := "".join(islice(lines, 4096)):
        yield part


def _line_values(line: str, number: int) -> list[tuple[str, Any]]:
    try:
        return list(_values(line.rstrip(), number))
    except InputError as error:
        return [("", error)]


def _unplaced_if_alone(values: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    return values if len(values) != 1 else [("", values[0][1])]


def _values(text: str, line: int) -> Iterator[tuple[str, Any]]:
    """Yield the values of a text that starts on this line. An array gives its items."""
    end = 0
    while (start := _skip_space(text, end)) < len(text):
        line += text.count("\n", end, start)
        try:
            value, end = _decode(text, start)
        except json.JSONDecodeError as error:
            line += text.count("\n", start, error.pos)
            cause = "it ends too early" if error.pos >= len(text.rstrip()) else error.msg
            cause = cause[0].lower() + cause[1:].removesuffix(" at").removesuffix(" starting")
            raise InputError(f"line {line}, column {error.colno}: bad JSON: {cause}") from None
        except InputError as error:
            raise located(f"line {line}", error) from None
        if isinstance(value, list) and value:
            yield from ((f"item {position}", item) for position, item in enumerate(value))
        else:
            yield f"line {line}", value
        line += text.count("\n", start, end)


def _skip_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


def _decode(text: str, start: int) -> tuple[Any, int]:
    if not start and len(text) > limits.MAX_EDGES:
        limits.check_counts(max(text.count('"target"'), text.count("{") // _OBJECTS_PER_EDGE - 1))
    try:
        if not start and (usual := _usual_map(text)):
            return usual, len(text.rstrip())
        value, end = _quick_decoder.raw_decode(text, start)
        if not _is_whole(value, text, start, end):
            del value
            return _careful_decoder.raw_decode(text, start)
    except RecursionError:
        raise limits.too_deep() from None
    except (json.JSONDecodeError, InputError):
        raise
    except (ValueError, InvalidOperation):
        raise number_too_long() from None
    return value, end


def _count_keys(value: object) -> int:
    """Count the keys of an instance's usual objects; deeper ones are missed."""
    if not isinstance(value, dict):
        return 0
    count = len(value)
    for item in value.values():
        if isinstance(item, dict):
            count += len(item)
        elif isinstance(item, list) and set(map(type, item)) == {dict}:
            count += sum(map(len, item))
    return count


def _is_whole(value: object, text: str, start: int, end: int) -> bool:
    """A repeated key hides a value. There is none if the value has all the colons of the text."""
    if (colons := text.count(":", start, end)) == _count_keys(value):
        return True
    with suppress(UnicodeError):  # the escape may spell a colon
        return text.find("\\u003", start, end) < 0 and colons == msgspec.json.encode(value).count(
            b":"
        )
    return False


def _usual_map(text: str) -> object:
    """Read GeoJSON that has only the usual members. Its coordinates need no exact decimals."""
    if '"FeatureCollection"' in text[:_START]:
        with suppress(msgspec.DecodeError, ValueError):
            if _is_whole(value := _map_decoder.decode(text), text, 0, len(text)):
                return value
    return None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"an object has the key {shown(repeated)} twice")
    return members


_map_decoder = msgspec.json.Decoder(_Map, float_hook=Decimal)
_quick_decoder = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
_careful_decoder = json.JSONDecoder(
    parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats
)
