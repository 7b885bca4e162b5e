"""How much work the service has, and how it fares. Its cost does not grow with the jobs done."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection, Select, func, literal_column, or_, select

from ..database import now
from ..models import LOST, Batch, Chunk, EndedAttempt, Job, State, Worker
from ..queue.chunks import is_released

RECENT_JOBS = 1000


class Load(NamedTuple):
    jobs: dict[State, int]
    oldest_wait: float
    queued_seconds: float
    """The sum of the time that each queued job may still take."""
    slots_wanted: int
    workers: int
    slots: int
    busy_slots: int
    recent_seconds: list[float]
    """The times of those that were solved among the last jobs to end, in rising order."""
    lost_attempts: int


def measure_load(connection: Connection) -> Load:
    """The figures agree with each other if the connection is a ``snapshot``."""

    def count(query: Select[int]) -> int:
        return int(connection.scalar(query) or 0)

    moment = oldest = now(connection)
    jobs: Counter[State] = Counter()
    queued_seconds = 0.0
    left = (Job.total_time_limit - Job.spent_seconds).label("left")
    queued = select(Job.options, left, func.count(), func.min(Job.queued_at))
    queued = queued.where(Job.state == State.QUEUED).group_by(Job.options, left)
    for options, seconds_left, size, since in connection.execute(queued):
        limit = options.time_limit
        queued_seconds += size * (
            limit if seconds_left is None else min(limit, max(0, seconds_left))
        )
        jobs[State.QUEUED] += size
        oldest = min(oldest, since)
    for state in State.RUNNING, State.FAILED, State.CANCELLED:
        jobs[state] = count(select(func.count()).where(Job.state == state))
    jobs[State.DONE] = count(select(func.sum(Batch.size))) - jobs.total()

    is_alive, is_claimed = Worker.expires_at > moment, Chunk.worker.is_not(None)
    recent = select(Job.seconds, Job.reused_from).where(Job.finished_at.is_not(None))
    ended = connection.execute(recent.order_by(Job.finished_at.desc()).limit(RECENT_JOBS))
    # A partial index serves only a query that spells out its condition.
    is_lost = EndedAttempt.outcome == literal_column(f"'{LOST}'")
    return Load(
        jobs={state: jobs[state] for state in State},
        oldest_wait=(moment - oldest).total_seconds(),
        queued_seconds=queued_seconds,
        slots_wanted=count(select(func.count(Chunk.id)).where(or_(is_claimed, is_released()))),
        workers=count(select(func.count()).where(is_alive)),
        slots=count(select(func.sum(Worker.slots)).where(is_alive)),
        busy_slots=count(select(func.count()).where(is_claimed, Chunk.expires_at > moment)),
        recent_seconds=sorted(each for each, copied in ended if each is not None and not copied),
        lost_attempts=count(select(func.count(EndedAttempt.finished_at)).where(is_lost)),
    )
