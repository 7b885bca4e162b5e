"""What a user can ask of a solver. Light to import, because ``--help`` needs it."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from numbers import Integral, Real
from typing import NamedTuple

from .errors import InputError
from .numeric.exact import Number, number_text, split_number, to_number
from .registry import Method as Method

DEFAULT_TIME_LIMIT = 60.0
DEFAULT_MEMORY_LIMIT = "2GB"

_SIZE = re.compile(r"\s*(\d{1,18}(?:\.\d+)?)\s*(?:([kmgt])(i?))?(b?)\s*", re.IGNORECASE)
_DURATION_PART = re.compile(r"(\d+\.?\d*|\.\d+) ?(ms|min|[smhd]) ?")
_SECONDS_PER_UNIT = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_SMALLEST_MEMORY_LIMIT = 1_000_000
_MOST_THREADS = 1024
# The plain types come first, as a check against an abstract one is slow.
_WHOLE, _NUMERIC = (int, Integral), (float, int, str, Decimal, Real)
_LARGEST_SEED = 2**32 - 1


class Undercut(NamedTuple):
    """How far each red cost may fall: by an amount, or by that many percent."""

    size: Number
    is_percent: bool

    @classmethod
    def parse(cls, given: object) -> "Undercut | None":
        """A bare number is an amount. None stands for no cut at all.

        >>> [str(Undercut.parse(given)) for given in ("1.50 %", 0.5, "0%")]
        ['1.5%', '0.5', 'None']
        """
        if given is None or isinstance(given, cls):
            return given
        is_percent = isinstance(given, str) and given.rstrip().endswith("%")
        number = str(given).rstrip()[:-1].strip() if is_percent else given
        try:
            size = to_number(*split_number(number, "undercut"))
        except InputError as error:
            raise InputError(f"{error}; give a share such as 1% or an amount such as 0.5") from None
        if is_percent and size > 100:
            raise InputError(f"undercut {given} is over 100%")
        return cls(size, is_percent) if size else None

    def __str__(self) -> str:
        return number_text(self.size) + "%" * self.is_percent


@dataclass(frozen=True)
class Options:
    """Checked options. Build them from a user's values with :meth:`parse`."""

    method: Method
    time_limit: float
    """Seconds for one instance."""
    memory_limit: int
    """Bytes for a method's tables, beside the instance itself."""
    max_price: Number | None
    threads: int
    gap_limit: float = 0.0
    """Stop once the profit misses no more than this share of the bound."""
    seed: int = 0
    undercut: Undercut | None = None

    @classmethod
    def parse(
        cls,
        method: str = Method.AUTO,
        time_limit: float | str = DEFAULT_TIME_LIMIT,
        memory_limit: int | str = DEFAULT_MEMORY_LIMIT,
        max_price: object = None,
        threads: int = 1,
        gap_limit: float | str = 0.0,
        seed: int = 0,
        undercut: object = None,
    ) -> "Options":
        try:
            chosen = Method(method)
        except ValueError:
            raise InputError(f"method {method!r} is not one of {', '.join(Method)}") from None
        seconds = parse_duration(time_limit, "time limit")
        if not 0 < seconds < math.inf:
            raise InputError(f"time limit {time_limit!r} is not a positive number of seconds")
        if not isinstance(threads, _WHOLE) or not 1 <= threads <= _MOST_THREADS:
            raise InputError(f"threads {threads!r} is not a whole number from 1 to {_MOST_THREADS}")
        if not isinstance(seed, _WHOLE) or not 0 <= int(seed) <= _LARGEST_SEED:
            raise InputError(f"seed {seed!r} is not a whole number from 0 to {_LARGEST_SEED}")
        cap = None if max_price is None else to_number(*split_number(max_price, "max price"))
        size, gap = parse_size(str(memory_limit)), parse_gap(gap_limit)
        return cls(
            chosen, seconds, size, cap, int(threads), gap, int(seed), Undercut.parse(undercut)
        )


def parse_duration(duration: float | str, what: str = "duration") -> float:
    """Return the seconds in a number, or in a text with units. ``what`` names it in an error.

    >>> [parse_duration(text) for text in ("90", "90s", "10m", "1h30m")]
    [90.0, 90.0, 600.0, 5400.0]
    """
    text = duration.strip().lower() if isinstance(duration, str) else ""
    if text and not _DURATION_PART.sub("", text):
        parts = _DURATION_PART.findall(text)
        return sum(float(amount) * _SECONDS_PER_UNIT[unit] for amount, unit in parts)
    seconds = _to_float(duration)
    if not seconds >= 0:
        raise InputError(f"{what} {duration!r} is not a time such as 90, 90s, 10m or 2h")
    return seconds


def parse_gap(gap: float | str) -> float:
    """Return a share from 0 to 1.

    >>> parse_gap("1.5%"), parse_gap("0.015")
    (0.015, 0.015)
    """
    if isinstance(gap, str) and gap.rstrip().endswith("%"):
        share = _to_float(f"{gap.rstrip()[:-1].rstrip()}e-2")
    else:
        share = _to_float(gap)
    if not 0 <= share <= 1:
        raise InputError(f"gap limit {gap!r} is not a share such as 1% or 0.01")
    return share


def _to_float(value: object) -> float:
    """Return NaN, which passes no comparison, for what is not a number."""
    try:
        return float(value) + 0.0 if isinstance(value, _NUMERIC) else math.nan
    except (ValueError, OverflowError):
        return math.nan


@lru_cache
def parse_size(size: int | str) -> int:
    """Read a memory limit such as ``500MB``, ``2GiB`` or a number of bytes."""
    match = _SIZE.fullmatch(str(size))
    if not match:
        raise InputError(f"memory limit {size!r} is not a size such as 500MB or 2GB")
    amount, prefix, binary, _ = match.groups()
    power = " kmgt".index(prefix.lower()) if prefix else 0
    total = int(float(amount) * (1024 if binary else 1000) ** power)
    if total < _SMALLEST_MEMORY_LIMIT:
        raise InputError(f"memory limit {size!r} is under 1MB; give a unit, as in 500MB")
    return min(total, 1 << 60)
