"""When each worker's processes were busy with a batch."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from ..models import EndedAttempt, Job
from .paging import stream


class Span(NamedTuple):
    worker: str
    pid: int
    started_at: datetime
    finished_at: datetime
    outcome: str


def batch_spans(connection: Connection, batch: int) -> Iterator[Span]:
    """Yield the attempts that have ended, in the order that they began."""
    query = select(*(getattr(EndedAttempt, name) for name in Span._fields)).join(Job)
    rows = stream(connection, query.where(Job.batch_id == batch).order_by(EndedAttempt.started_at))
    return map(Span._make, rows)
