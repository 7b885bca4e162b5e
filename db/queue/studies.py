"""What the jobs of a study do for each other. ``core.scenarios`` has the reasons.

A scenario's chunk waits until the job of its unchanged network is finished, in whatever way, and
then learns from that job's best answer. While any answer is unproved, a job that ends leaves a
chunk without jobs behind the others. Whoever claims that makes the stored answers agree.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection, Text, bindparam, delete, or_, select, type_coerce, union, update

from ...core.errors import StackmstError
from ...core.numeric.exact import Number, relative_gap
from ...core.options import Options
from ...core.scenarios.differences import check_bound
from ..bulk import among, insert_rows, update_rows
from ..columns import approximate, profit_columns
from ..edge_ids import load_ids
from ..encoding.answers import AnswerLists, StoredAnswer, answer_lists
from ..encoding.content import Content, decode, encode_ids
from ..instances import Contents, list_columns
from ..models import Checkpoint, EdgeIds, EndedAttempt, Job, Result, Scenario, State, profit_of
from . import checkpoints
from .chunks import ask_to_reconcile

if TYPE_CHECKING:
    from ...core.instance import Instance
    from ...core.scenarios.reconciling import Member

# These are no joins, for which PostgreSQL may read all jobs if its statistics are stale.
_HAS_FAILED = (
    select(EndedAttempt.job_id)
    .where(EndedAttempt.job_id == Scenario.job_id, EndedAttempt.outcome == State.FAILED.value)
    .limit(1)
    .scalar_subquery()
)
_STATUSES = [
    select(Job.status).where(Job.id == job).scalar_subquery()
    for job in (Scenario.job_id, Scenario.base_job_id)
]
_MAY_DISAGREE = (
    select(Scenario.base_job_id)
    .where(*(status.in_(("optimal", "feasible")) for status in _STATUSES))
    .where(or_(*(status == "feasible" for status in _STATUSES)))
)
_DISAGREEING = union(
    *(
        _MAY_DISAGREE.where(side.between(bindparam("first"), bindparam("last")))
        for side in (Scenario.job_id, Scenario.base_job_id)
    )
)


class JobDeletedError(StackmstError):
    """A job of the study has gone since it was listed."""


class BestAnswer(NamedTuple):
    upper_bound: Number | None
    method: str | None
    lists: AnswerLists


@dataclass
class Unchanged:
    """The job that the scenarios of a chunk learn from."""

    options: Options
    content: Content
    answer: BestAnswer | None

    # These are slow once, so hold no lock.
    @cached_property
    def instance(self) -> Instance:
        return decode(self.content, "", {})

    @cached_property
    def lists(self) -> AnswerLists | None:
        return self.answer.lists.whole() if self.answer else None

    @cached_property
    def nothing_offered(self) -> AnswerLists:
        """What the answer of an unbounded scenario is a patch to."""
        return answer_lists(self.instance, None)


class Guidance(NamedTuple):
    unchanged: Unchanged
    removed: list[int]
    has_failed: bool
    """It then takes no bound, since a wrong one would fail each retry too."""


def guidance(connection: Connection, jobs: Collection[int]) -> dict[int, Guidance]:
    """Return it for each of the jobs that is a scenario."""
    query = select(Scenario.job_id, Scenario.base_job_id, Scenario.removed, _HAS_FAILED)
    rows = connection.execute(query.where(among(connection, Scenario.job_id, jobs))).all()
    bases = {base: _unchanged(connection, base) for base in {row.base_job_id for row in rows}}
    return {
        job: Guidance(bases[base], removed, bool(failed)) for job, base, removed, failed in rows
    }


def _unchanged(connection: Connection, job: int) -> Unchanged:
    options = connection.execute(select(Job.options).where(Job.id == job)).scalar_one()
    return Unchanged(
        options, Contents().of_jobs(connection, [job])[job], best_answer(connection, job)
    )


def best_answer(connection: Connection, job: int) -> BestAnswer | None:
    for table, method in (Result, Job.method), (Checkpoint, Checkpoint.method):
        query = select(checkpoints.trusted_bound(table), method, *list_columns(table))
        query = query.join_from(table, Job).where(Job.id == job, table.revenue.is_not(None))
        if row := connection.execute(query).first():
            return BestAnswer(row[0], row[1], AnswerLists(*row[2:]))
    return None


def note_done(connection: Connection, batch: int, jobs: Collection[int]) -> None:
    """Ask to reconcile each study in which these jobs, or any between them, may disagree."""
    for base_job in sorted(
        connection.scalars(_DISAGREEING, {"first": min(jobs), "last": max(jobs)})
    ):
        ask_to_reconcile(connection, batch, base_job)


class Members:
    """Makes the members of a study, which load their long parts through ``read``."""

    def __init__(self, read: Callable[[], AbstractContextManager[Connection]]) -> None:
        self._read, self._contents = read, Contents()

    def of(
        self, job: int, options: Options, profit: Any, bound: Any, removed: list[int] | None
    ) -> Member:
        from ...core.scenarios.reconciling import Member  # the follower needs Numba

        loaders = partial(self._instance, job, with_ids=removed is None), partial(self._prices, job)
        return Member(job, options, profit, bound, *loaders, removed)

    def _instance(self, job: int, *, with_ids: bool) -> Instance:
        with self._read() as connection:
            ids = load_ids(connection, [job]).get(job) if with_ids else None
            content = self._contents.of_jobs(connection, [job]).get(job)
        if content is None:
            raise JobDeletedError(f"job {job} has been deleted")
        return decode(content, "", {}, ids)

    def _prices(self, job: int) -> dict[int, Number]:
        with self._read() as connection:
            answer = best_answer(connection, job)
        return answer.lists.sold if answer else {}

    def done(self, base: int) -> Iterator[tuple[Member, datetime]]:
        """Yield those with a result, each with the time that tells it from a later one."""
        figures = Job.id, Job.options, profit_of(Result), checkpoints.trusted_bound(Result)
        query = select(*figures, Scenario.removed, Job.finished_at).join_from(Job, Result)
        query = query.outerjoin(Scenario, Scenario.job_id == Job.id).where(Job.revenue.is_not(None))
        with self._read() as connection:
            rows = connection.execute(query.where(Job.id == base)).all()
            rows = [*rows, *connection.execute(query.where(Scenario.base_job_id == base))]
        for *facts, finished in rows:
            assert finished
            yield self.of(*facts), finished


def improve(
    connection: Connection,
    job: int,
    finished: datetime,
    answer: StoredAnswer | None,
    upper_bound: Number | None,
) -> bool:
    """Put what is better into a result, unless its job has been retried. Say if anything was."""
    is_same = select(Job.id).where(Job.id == job, Job.finished_at == finished)
    if connection.scalar(is_same.with_for_update()) is None:
        return False
    stored = select(profit_of(Result), Result.upper_bound, Result.trace).where(Result.job_id == job)
    row: Any = connection.execute(stored).one()
    old_profit, old_bound, trace = row
    profit = max(old_profit, answer.profit) if answer else old_profit
    bound = old_bound if upper_bound is None else min(old_bound, upper_bound)
    check_bound(profit, bound)
    if (profit, bound) == (old_profit, old_bound):
        return False
    status = "optimal" if profit == bound else "feasible"
    summary = {"id": job, "status": status, "gap": relative_gap(profit, bound)}
    result = {
        "upper_bound": bound,
        "from_checkpoint": True,
        **({"note": None} if profit == bound else {}),
    }
    result["trace"] = checkpoints.extend_trace(trace, [(0, profit, bound)])
    if answer and profit > old_profit:
        exact, rounded = profit_columns(answer.revenue, profit)
        summary |= {"revenue": approximate(answer.revenue), "rounded_profit": rounded}
        columns = answer.lists.columns().items()
        result |= {"revenue": answer.revenue, "profit": exact}
        result |= {name: type_coerce(text, Text) for name, text in columns}
        checkpoints.store_base_answers(connection, [answer.lists])
    update_rows(connection, Job, [summary])
    connection.execute(update(Result).where(Result.job_id == job).values(result))
    return True


def release(connection: Connection, doomed: Any) -> None:
    """Before the jobs of a query are deleted, give their remaining scenarios ids of their own."""
    connection.execute(delete(Scenario).where(Scenario.job_id.in_(doomed)))
    is_left = Scenario.base_job_id.in_(doomed)
    for job in connection.scalars(
        select(Scenario.job_id).where(is_left, Scenario.new_ids.is_not(None))
    ).all():
        ids = encode_ids(load_ids(connection, [job]).get(job))
        rows = [{"job_id": job, "first_edge": first, "ids": text} for first, text in ids]
        insert_rows(connection, EdgeIds, rows, written=["ids"])
    connection.execute(delete(Scenario).where(is_left))
