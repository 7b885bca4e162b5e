"""Find a batch, and count how far it has come."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from ..core.errors import InputError
from ..core.options import Method
from .columns import LARGEST_ID
from .models import Batch, Chunk, Job, Scenario, State

_STATUSES = "optimal", "feasible", "unbounded"
_NEARLY_ALL = 0.9  # of a time limit; a search may stop a little before it


@dataclass(frozen=True)
class Progress:
    """A batch's jobs, counted by state, and those that are done by status too."""

    batch: int
    name: str | None
    jobs: int
    queued: int
    running: int
    done: int
    failed: int
    cancelled: int
    optimal: int
    feasible: int
    unbounded: int
    priority: int
    submitted_at: datetime
    owner: str | None = None

    @property
    def unfinished(self) -> int:
        return self.queued + self.running

    @property
    def succeeded(self) -> bool:
        return self.done == self.jobs


class Obstacles(NamedTuple):
    """What kept some jobs of a batch from a proof."""

    heuristic: bool
    gap_limit: bool
    time_limit: float | None
    """The longest limit that was reached."""
    other: bool
    is_experiment: bool
    """The batch asked for several methods."""


def find_batch(connection: Connection, reference: int | str) -> int:
    """Return the id for an id, a name or ``last``. Of several with one name, the newest counts."""
    text = str(reference)
    query = select(func.max(Batch.id))
    if text.isdecimal():
        number = int(text) if len(text) < len(str(LARGEST_ID)) else 0
        query = query.where(Batch.id == number)
    elif text != "last":
        query = query.where(Batch.name == text)
    if batch := connection.scalar(query):
        return batch
    if text == "last":
        raise InputError("there is no batch yet; 'stackmst run' or 'stackmst submit' makes one")
    raise InputError(f"there is no batch {text!r:.80}; 'stackmst status' lists them")


def ambiguity(connection: Connection, reference: int | str, batch: int, owner: str) -> str | None:
    """Say so if a name or ``last`` has led ``owner`` to another's batch, and may mean a second."""
    text, owner_of_batch = str(reference), select(Batch.owner).where(Batch.id == batch)
    theirs = None if text.isdecimal() else connection.scalar(owner_of_batch)
    if not theirs or theirs == owner:
        return None
    newest = select(func.max(Batch.id))
    newest = newest if text == "last" else newest.where(Batch.name == text)
    other = connection.scalar(newest.where(Batch.owner == owner))
    if not other and text != "last":
        other = connection.scalar(newest.where(Batch.owner.not_in((theirs, ""))))
    if not other:
        return None
    found, passed = (describe_batch(connection, each) for each in (batch, other))
    return f"{text!r} is {found}, which is newer than {passed}"


def describe_batch(connection: Connection, batch: int) -> str:
    facts = connection.execute(select(Batch.name, Batch.owner).where(Batch.id == batch)).first()
    return batch_label(batch, *(facts or (None, None)))


def batch_label(batch: int, name: str | None, owner: str | None) -> str:
    """Name a batch so that nobody takes it for another.

    >>> batch_label(7, "nightly", "ops"), batch_label(8, None, None)
    ('batch 7 (nightly, owner ops)', 'batch 8')
    """
    facts = ", ".join(filter(None, (name, owner and f"owner {owner}")))
    facts = facts if facts.isprintable() else ascii(facts)  # it may reach a terminal through a log
    return f"batch {batch} ({facts})" if facts else f"batch {batch}"


def batch_progress(connection: Connection, batch: int) -> Progress:
    groups = connection.execute(
        select(Job.state, Job.status, func.count())
        .where(Job.batch_id == batch)
        .group_by(Job.state, Job.status)
    )
    counts: Counter[str | None] = Counter()
    for state, status, count in groups:
        counts.update({"jobs": count, state: count, status: count})
    facts = connection.execute(
        select(Batch.name, Batch.priority, Batch.submitted_at, Batch.owner).where(Batch.id == batch)
    ).first()
    if facts is None:
        raise InputError(f"batch {batch} has been deleted")
    fields: dict[str, Any] = {str(key): counts[key] for key in ("jobs", *State, *_STATUSES)}
    fields |= facts._asdict() | {"owner": facts.owner or None}
    return Progress(batch, **fields)


def recent_batches(connection: Connection, limit: int | None) -> list[int]:
    """Return the newest batches and all unfinished ones, oldest first."""
    newest = connection.scalars(select(Batch.id).order_by(Batch.id.desc()).limit(limit)).all()
    return sorted({*newest, *connection.scalars(select(Chunk.batch_id).distinct())})


def count_reused(connection: Connection, batch: int) -> int:
    query = select(func.count(Job.reused_from)).where(Job.batch_id == batch, Job.state == "done")
    return connection.execute(query).scalar_one()


def why_unproved(connection: Connection, batch: int) -> Obstacles:
    unproved = select(Job.options, Job.gap, Job.seconds).where(
        Job.batch_id == batch, Job.state == State.DONE, Job.status == "feasible"
    )
    heuristic = gap_limit = other = False
    limits = set()
    for options, gap, seconds in connection.execute(unproved):
        if not options.method.proves:
            heuristic = True
        elif options.gap_limit and (gap or 0) <= options.gap_limit:
            gap_limit = True
        elif (seconds or 0) >= _NEARLY_ALL * options.time_limit:
            limits.add(options.time_limit)
        else:
            other = True
    longest = max(limits, default=None)
    return Obstacles(heuristic, gap_limit, longest, other, is_experiment(connection, batch))


def is_experiment(connection: Connection, batch: int) -> bool:
    """Say whether a batch asks for several methods. Its first jobs tell, since they take turns."""
    first = select(Job.requested_method).where(Job.batch_id == batch).order_by(Job.batch_id, Job.id)
    return len(set(connection.scalars(first.limit(len(Method))))) > 1


def is_study(connection: Connection, batch: int) -> bool:
    query = select(Scenario.job_id).join(Job, Job.id == Scenario.job_id)
    return connection.scalar(query.where(Job.batch_id == batch).limit(1)) is not None


def any_operating_costs(connection: Connection, batch: int | None) -> bool:
    query = select(Job.id).where(Job.objective == "profit").limit(1)
    return bool(connection.scalar(query if batch is None else query.where(Job.batch_id == batch)))


def is_finished(connection: Connection, batch: int) -> bool:
    """Answer in constant time, where counting takes longer as the batch grows."""
    return connection.scalar(select(Chunk.id).where(Chunk.batch_id == batch).limit(1)) is None
