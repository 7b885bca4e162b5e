"""A caller's own limit on waiting for the database, however busy that says it is."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

GRACE_SECONDS = 2.0
"""Each wait gets this long in any case, so that a last look at the deadline can succeed."""

_deadline = ContextVar("deadline", default=math.inf)


@contextmanager
def waiting_at_most(seconds: float | None) -> Iterator[None]:
    """Let a wait of this thread that lasts past so many seconds from now end as an outage."""
    moment = math.inf if seconds is None else time.monotonic() + seconds
    token = _deadline.set(min(moment, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    return _deadline.get() - time.monotonic()


def is_overdue(waited: float) -> bool:
    return waited >= GRACE_SECONDS and seconds_left() <= 0
