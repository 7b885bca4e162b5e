"""The best answer of a job that is not done.

A checkpoint only ever improves: its profit never falls, and its bound never rises unless it is
refuted. It outlives lost attempts, failure and cancelling, and it goes once the job is done or its
game is changed.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    and_,
    bindparam,
    case,
    delete,
    insert,
    or_,
    select,
    update,
)

from ...core.numeric.exact import Number
from ...core.progress import Start, thinned
from ...core.scenarios.differences import check_bound
from ..bulk import among, insert_missing, insert_rows
from ..columns import approximate, profit_columns
from ..database import now
from ..encoding.answers import ANSWER_COLUMNS, ANSWER_LISTS, AnswerLists, StoredAnswer
from ..instances import list_columns
from ..models import BaseAnswer, Checkpoint, Chunk, Job, Result, State, profit_of
from . import proofs

MOST_TRACE_POINTS = 64

Trace = Sequence[Sequence[Any]]
"""Points of ``(seconds, profit, upper_bound)``."""


_TRUSTED = Checkpoint.proof_generation >= bindparam("generation")
_OF_CHUNK = (
    select(Job.id, profit_of(Checkpoint), case((_TRUSTED, Checkpoint.upper_bound)))
    .add_columns(Checkpoint.method, Checkpoint.trace, *list_columns(Checkpoint))
    .join(Checkpoint)
    .where(Job.chunk_id == bindparam("chunk"))
)


class Saved(NamedTuple):
    """A checkpoint as it was claimed."""

    profit: Number
    upper_bound: Number | None
    method: str | None
    trace: Trace
    lists: AnswerLists

    def start(self) -> Start:
        start = Start(self.lists.sold, self.upper_bound)
        return start._replace(method=self.method) if self.method else start


class Holder(NamedTuple):
    """The attempt that wants to write."""

    chunk: int
    worker: str
    claimed_at: datetime


class RunningJob(NamedTuple):
    name: str
    seconds: float
    profit: Number | None
    upper_bound: Number | None
    method: str
    """The one that was asked for."""
    objective: str


def load(connection: Connection, chunk: int) -> dict[int, Saved]:
    """Return the checkpoint of each job in a chunk that has one."""
    rows = connection.execute(_OF_CHUNK, {"chunk": chunk, "generation": proofs.GENERATION})
    # A trace has bounds too, so it goes where they are not trusted.
    return {
        job: Saved(profit, bound, method, [] if bound is None else trace, AnswerLists(*lists))
        for job, profit, bound, method, trace, *lists in rows
    }


def save(
    connection: Connection,
    job: int,
    holder: Holder,
    answer: StoredAnswer | None,
    upper_bound: Number | None,
    trace: Trace,
) -> bool:
    """Store whatever is better than the checkpoint. Without an ``answer``, that is the bound.

    Return False, and store nothing, if the job has since gone to another attempt. Raise
    ``VerificationError`` if prices beat a bound. An ``upper_bound`` of None withdraws the bound.
    """
    if not _may_write(connection, job, holder):
        return False
    mine = Checkpoint.job_id == job
    stored = select(profit_of(Checkpoint), trusted_bound(Checkpoint)).where(mine)
    old_profit, old_bound = connection.execute(stored).first() or (None, None)
    if upper_bound is not None:
        upper_bound = upper_bound if old_bound is None else min(upper_bound, old_bound)
        check_bound(max(old_profit or 0, answer.profit if answer else 0), upper_bound)
    if answer and (old_profit is None or answer.profit > old_profit):
        connection.execute(delete(Checkpoint).where(mine))
        _insert(connection, {job: answer}, upper_bound, trace)
    else:
        figures = {"upper_bound": upper_bound, "proof_generation": proofs.GENERATION}
        connection.execute(update(Checkpoint).where(mine).values(**figures, trace=trace))
    return True


def store_starts(connection: Connection, starts: Mapping[int, StoredAnswer]) -> None:
    """Give new jobs a user's prices, which come with no bound."""
    _insert(connection, starts, None, [])


def store_base_answers(connection: Connection, answers: Iterable[AnswerLists]) -> None:
    """See that the database has what these answers are patches to."""
    bases = {(each.witness, each.tree, each.prices): each for each in answers if each.changes}
    for base in sorted(bases.values(), key=lambda each: each.digest):  # so that none deadlocks
        if not connection.scalar(select(BaseAnswer.digest).where(BaseAnswer.digest == base.digest)):
            lists = {name: getattr(base, name) for name in ANSWER_LISTS}
            insert_missing(connection, BaseAnswer, {"digest": base.digest, **lists})


def discard_unused_bases(connection: Connection) -> None:
    users = (
        select(table.job_id).where(table.base_answer == BaseAnswer.digest)
        for table in (Result, Checkpoint)
    )
    connection.execute(delete(BaseAnswer).where(*(~each.exists() for each in users)))


def keep_results(connection: Connection, jobs: Collection[int]) -> None:
    """Turn the results of jobs that are about to run again into their checkpoints."""
    answered = and_(Result.job_id.in_(jobs), Result.revenue.is_not(None))
    discard(connection, connection.scalars(select(Result.job_id).where(answered)).all())
    copied = "job_id", "revenue", "profit", "proof_generation", "trace", *ANSWER_COLUMNS
    source = (
        select(*(getattr(Result, name) for name in copied))
        .add_columns(trusted_bound(Result), Job.revenue, Job.rounded_profit, Job.method)
        .join(Job)
        .where(answered)
    )
    names = *copied, "upper_bound", "rounded_revenue", "rounded_profit", "method"
    connection.execute(insert(Checkpoint).from_select(names, source))


def discard(connection: Connection, jobs: Collection[int]) -> None:
    if jobs:
        connection.execute(delete(Checkpoint).where(among(connection, Checkpoint.job_id, jobs)))


def running_jobs(connection: Connection, batch: int, at_most: int) -> list[RunningJob]:
    """List the jobs of a batch that have been running the longest, with their best figures."""
    rows = connection.execute(
        select(Job.name, Job.started_at, profit_of(Checkpoint), Checkpoint.upper_bound)
        .add_columns(Job.options, Job.objective)
        .select_from(Chunk)
        .join(Job)
        .outerjoin(Checkpoint)
        .where(Chunk.worker.is_not(None), Chunk.batch_id == batch)
        .order_by(Job.started_at, Job.id)
        .limit(at_most)
    ).all()
    moment = now(connection)
    return [
        RunningJob(
            name,
            (moment - started).total_seconds(),
            profit,
            bound,
            options.method,
            goal or "revenue",
        )
        for name, started, profit, bound, options, goal in rows
        if started
    ]


def kept_answers(connection: Connection, batch: int, at_most: int) -> Sequence[Any]:
    """List ``(job, name, profit, bound, objective)`` for unfinished jobs that a search answered."""
    figures = profit_of(Checkpoint), Checkpoint.upper_bound, Job.objective
    query = select(Job.id, Job.name, *figures).join(Checkpoint)
    query = query.where(Job.batch_id == batch, Job.state != State.DONE)
    query = query.where(Checkpoint.upper_bound.is_not(None))
    return connection.execute(query.order_by(Job.id).limit(at_most)).all()


def extend_trace(earlier: Trace, later: Trace) -> list[list[Any]]:
    """Go on from the end of an earlier trace, and keep the whole short.

    >>> extend_trace([[1, 5, 9]], [[0.5, 5, 9], [2, 6, 8]])
    [[1.0, 5, 9], [3.0, 6, 8]]
    """
    points = [[float(seconds), profit, bound] for seconds, profit, bound in earlier]
    offset = points[-1][0] if points else 0.0
    for seconds, *figures in later:
        if not points or figures != points[-1][1:]:
            points.append([round(offset + seconds, 6), *figures])
    return thinned(points, MOST_TRACE_POINTS)


def _may_write(connection: Connection, job: int, holder: Holder) -> bool:
    """An attempt may write while it holds the job, and as it ends if the job was cancelled."""
    connection.execute(select(Chunk.id).where(Chunk.id == holder.chunk).with_for_update())
    cancelled = and_(
        Job.state == State.CANCELLED,
        Job.worker == holder.worker,
        Job.started_at == holder.claimed_at,
    )
    query = select(Job.id).where(Job.id == job, or_(Job.chunk_id == holder.chunk, cancelled))
    return connection.scalar(query) is not None


def trusted_bound(table: type[Checkpoint] | type[Result]) -> Any:
    return case((table.proof_generation >= proofs.GENERATION, table.upper_bound))


def _row(
    job: int, answer: StoredAnswer, upper_bound: Number | None, trace: Trace
) -> dict[str, Any]:
    profit, rounded_profit = profit_columns(answer.revenue, answer.profit)
    return {
        "job_id": job,
        "profit": profit,
        "rounded_profit": rounded_profit,
        "revenue": answer.revenue,
        "upper_bound": upper_bound,
        "rounded_revenue": approximate(answer.revenue),
        "method": answer.method,
        "proof_generation": proofs.GENERATION,
        "trace": trace,
        **answer.lists.columns(),
    }


def _insert(
    connection: Connection, answers: Mapping[int, StoredAnswer], bound: Number | None, trace: Trace
) -> None:
    store_base_answers(connection, (answer.lists for answer in answers.values()))
    rows = [_row(job, answer, bound, trace) for job, answer in answers.items()]
    insert_rows(connection, Checkpoint, rows, written=ANSWER_COLUMNS)
