"""Column types that keep a value whole, and mean the same, on SQLite and on PostgreSQL."""

import sys
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from sqlalchemy import BigInteger, DateTime, Dialect, Integer, Text, TypeDecorator

from ..core.numeric.exact import Number, number_text
from ..core.options import Method, Options, Undercut
from .encoding.text import escape, from_json, to_json, unescape

LARGEST_ID = 2**63 - 1
_LARGEST_FLOAT = int(sys.float_info.max)

Id = BigInteger().with_variant(Integer(), "sqlite")


def approximate(number: Number) -> float:
    """Return the nearest finite float, which is what indexes sort by."""
    return float(min(number, _LARGEST_FLOAT))


def profit_columns(revenue: Number | None, profit: Number | None) -> tuple[Any, float | None]:
    """Return a profit as it is stored, exact and rounded: not at all where it is the revenue."""
    return (None, None) if profit is None or profit == revenue else (profit, approximate(profit))


class AnyText(TypeDecorator[str]):
    """Any Python string. It sorts by code point on both databases."""

    impl = Text
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> Text:
        return Text(collation="C" if dialect.name == "postgresql" else None)

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and escape(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return value and unescape(value)


class JsonText(TypeDecorator[Any]):
    """JSON as text. A number with a fraction is read as a ``Decimal``, with every digit."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else to_json(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else from_json(value)


class ExactNumber(TypeDecorator[Number]):
    """A decimal number as text, because SQLite would round any numeric column."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Number | None, dialect: Dialect) -> str | None:
        return None if value is None else number_text(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Number | None:
        if value is None:
            return None
        return Decimal(value) if "." in value else int(value)


class Moment(TypeDecorator[datetime]):
    """A time with its zone. SQLite holds it as UTC text."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[datetime | None], Any]:
        if dialect.name != "sqlite":
            return lambda value: value and value.astimezone(UTC)
        # SQLAlchemy would write the same text, but slowly.
        return lambda value: value and value.astimezone(UTC).isoformat(" ", "microseconds")[:-6]

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class StoredOptions(TypeDecorator[Options]):
    """Options as JSON, such that equal options have equal text. Threads are a worker's choice."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Options | None, dialect: Dialect) -> str | None:
        return None if value is None else _options_text(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Options | None:
        return None if value is None else _options_from(value)


def option_values(options: Options) -> dict[str, Any]:
    """Leave out a later option at its default, so that the text equals that of older jobs."""
    undercut = options.undercut and str(options.undercut)
    later = {"gap_limit": options.gap_limit, "seed": options.seed, "undercut": undercut}
    return {
        "method": options.method.value,
        "time_limit": options.time_limit,
        "memory_limit": options.memory_limit,
        "max_price": options.max_price,
        **{name: value for name, value in later.items() if value},
    }


@lru_cache
def _options_text(options: Options) -> str:
    return to_json(option_values(options))


@lru_cache
def _options_from(text: str) -> Options:
    fields = from_json(text)
    method, time_limit = Method(fields["method"]), float(fields["time_limit"])
    later = float(fields.get("gap_limit", 0)), fields.get("seed", 0)
    limits = time_limit, fields["memory_limit"], fields["max_price"]
    return Options(method, *limits, 1, *later, Undercut.parse(fields.get("undercut")))
