"""Which jobs a question is about, read from the text that a person types."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.options import Method
from ...core.solution import Status
from ..encoding.entries import tag_text
from ..models import State

CHOICES: dict[str, list[str]] = {
    "state": list(State),
    "status": list(Status),
    "method": [*Method, "start"],
    "requested_method": list(Method),
}
_MEASURES = "vertices", "edges", "blue_edges", "width", "revenue", "gap", "seconds", "profit"
_COMPARISON = re.compile(r"([<>]=?)(.*)")
_AGE = re.compile(r"(\d{1,6}(?:\.\d+)?) *([smhdw])")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


class Range(NamedTuple):
    """Both ends count. None leaves an end open."""

    low: Any
    high: Any


@dataclass(frozen=True)
class Filters:
    """A job must meet them all. Build them with :meth:`parse`."""

    choices: Mapping[str, list[str]] = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    name: str | None = None
    tags: Mapping[str, list[str]] = field(default_factory=dict)
    """The values that each key may have. With none, the key need only be present."""

    @classmethod
    def parse(
        cls,
        *,
        name: str | None = None,
        tags: Mapping[str, object] | Iterable[str] | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
        **others: Any,
    ) -> "Filters":
        for key in others.keys() - {*CHOICES, *_MEASURES}:
            known = ", ".join(["name", "tags", "since", "until", *CHOICES, *_MEASURES])
            raise InputError(f"there is no filter {key!r}; there are {known}")
        given = {key: value for key, value in others.items() if value is not None}
        choices = {key: _choices(key, given[key]) for key in CHOICES if key in given}
        ranges = {key: _range(key, given[key]) for key in _MEASURES if key in given}
        if since is not None or until is not None:
            period = _moment("since", since, time.min), _moment("until", until, time.max)
            ranges["submitted_at"] = Range(*period)
        return cls(choices, ranges, name, _tags(tags or ()))


def words(listed: str | Iterable[str]) -> list[str]:
    """Flatten an option that may be repeated, or hold a list with commas."""
    parts = [listed] if isinstance(listed, str) else listed
    return [word.strip() for part in parts for word in part.split(",") if word.strip()]


def _choices(key: str, listed: str | Iterable[str]) -> list[str]:
    chosen = [word.lower() for word in words(listed)]
    for word in chosen:
        if word not in CHOICES[key]:
            fitting = [other for other, values in CHOICES.items() if word in values]
            hint = f"; it is a {fitting[0]}" if fitting else ""
            raise InputError(f"{key} {word!r} is not one of {', '.join(CHOICES[key])}{hint}")
    return chosen


def _range(key: str, value: object) -> Range:
    try:
        low, high = _ends(value)
    except ValueError:
        raise InputError(
            f"{key} {value!r} is not a number or a range such as 10..50, 10.., ..50 or '>10'"
        ) from None
    if low is not None and high is not None and low > high:
        raise InputError(f"{key} {value!r} is an empty range; put the smaller end first")
    return Range(low, high)


def _ends(value: object) -> tuple[float | None, float | None]:
    if isinstance(value, tuple | list):
        low, high = value
    elif match := _COMPARISON.fullmatch(text := str(value).strip()):
        sign, end = match[1], _number(match[2])
        if "=" not in sign:
            end = math.nextafter(end, math.inf if sign == ">" else -math.inf)
        return (end, None) if ">" in sign else (None, end)
    else:
        low, high = [end or None for end in text.split("..")] if ".." in text else (text, text)
    return None if low is None else _number(low), None if high is None else _number(high)


def _number(value: object) -> float:
    text = str(value).strip()
    number = float(f"{text[:-1]}e-2" if text.endswith("%") else text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def _moment(key: str, value: str | date | None, time_of_day: time) -> datetime | None:
    """A day without a time counts whole, and a time without a zone is local."""
    if value is None:
        return None
    text = str(value).strip()
    days_ago = {"today": 0, "yesterday": 1}.get(text.lower())
    try:
        if age := _AGE.fullmatch(text):
            return datetime.now(UTC) - timedelta(seconds=float(age[1]) * _SECONDS[age[2]])
        if days_ago is not None:
            text = str(date.today() - timedelta(days_ago))
        if len(text) <= len("2026-03-04"):
            return datetime.combine(date.fromisoformat(text), time_of_day).astimezone(UTC)
        return datetime.fromisoformat(text).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{key} {text!r} is not a time such as 2026-03-04, 2026-03-04T12:00, today, 2h or 7d"
        ) from None


def _tags(tags: Mapping[str, object] | Iterable[str]) -> dict[str, list[str]]:
    if isinstance(tags, Mapping):
        return {str(key): [tag_text(value)] for key, value in tags.items()}
    wanted: dict[str, list[str]] = {}
    for tag in [tags] if isinstance(tags, str) else tags:
        key, has_value, value = tag.partition("=")
        wanted.setdefault(key, []).extend([value] if has_value else [])
    return wanted
