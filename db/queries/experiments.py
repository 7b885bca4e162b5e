"""How methods did against each other on the same instances."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from sqlalchemy import ColumnElement, Connection, func, select

from ...core.numeric.exact import Number
from ...core.options import Options, Undercut
from ...core.scenarios.differences import game_of
from ...core.solution import Status
from .criteria import JOBS
from .fields import sort_column
from .paging import stream

Game: TypeAlias = tuple[int, Number | None, Undercut | None]
"""An instance's id, a maximum price and an undercut. Only profits of one game can be compared."""

PROVED = Status.OPTIMAL, Status.UNBOUNDED


class Trial(NamedTuple):
    """One method's try at one game."""

    game: Game
    method: str
    proof_seconds: float | None
    shortfall: float | None
    """None without an answer."""
    seed: int = 0
    found_by: str | None = None


def best_profits(
    connection: Connection, conditions: Sequence[ColumnElement[bool]]
) -> dict[Game, float]:
    """For the games of those jobs that are unproved, find the most that any stored job earns."""
    unproved = select(JOBS.instance_id).where(*conditions, JOBS.status == Status.FEASIBLE)
    query = (
        select(JOBS.instance_id, JOBS.options, func.max(sort_column("best_profit")))
        .where(JOBS.instance_id.in_(unproved.correlate(None)))
        .group_by(JOBS.instance_id, JOBS.options)
    )
    best: dict[Game, float] = {}
    for instance, options, profit in stream(connection, query):
        game = instance, *game_of(options)
        best[game] = max(best.get(game, 0), profit or 0)
    return best


def shortfall(profit: float, best: float) -> float:
    return 1 - profit / best if profit < best else 0.0


def batch_trials(connection: Connection, batch: int) -> Iterator[Trial]:
    in_batch = JOBS.batch_id == batch
    best = best_profits(connection, [in_batch])
    query = select(
        JOBS.instance_id,
        JOBS.options,
        JOBS.requested_method,
        JOBS.status,
        JOBS.seconds,
        JOBS.profit,
        JOBS.method,
    )
    for job in stream(connection, query.where(in_batch).order_by(JOBS.id)):
        game = job.instance_id, *game_of(job.options)
        seconds = missed = None
        if job.status in PROVED:
            seconds, missed = job.seconds, 0.0
        elif job.status:
            missed = shortfall(job.profit, best[game])
        yield Trial(game, job.requested_method, seconds, missed, job.options.seed, job.method)


def batch_options(connection: Connection, batch: int) -> list[tuple[Options, int]]:
    """Return each set of options with its number of jobs, in the order of their first jobs."""
    query = select(JOBS.options, func.count()).where(JOBS.batch_id == batch).group_by(JOBS.options)
    return [
        (options, jobs) for options, jobs in connection.execute(query.order_by(func.min(JOBS.id)))
    ]


def requested_methods(connection: Connection, batch: int | None) -> list[str]:
    query = select(JOBS.requested_method).where(JOBS.batch_id == batch).distinct()
    return sorted(connection.scalars(query))
