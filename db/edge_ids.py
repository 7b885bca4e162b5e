"""The ids that an input gave its edges.

Like a name, they belong to the job and not to its graph, so they do not keep a proof from being
reused. They are put beside the prices when those are read.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, select

from .encoding.patches import without
from .models import EdgeIds, Job, Scenario


def load_ids(connection: Connection, jobs: Collection[int]) -> dict[int, list[str | int]]:
    """Return the ids of all edges, for those of the jobs that have some."""
    shared = select(Scenario.job_id, Scenario.base_job_id, Scenario.removed, Scenario.new_ids)
    shared = shared.where(Scenario.job_id.in_(jobs), Scenario.new_ids.is_not(None))
    scenarios = connection.execute(shared).all()
    found = _own_ids(connection, {*jobs, *(row.base_job_id for row in scenarios)})
    for job, base, removed, new_ids in scenarios:
        found[job] = without(found.get(base, []), removed) + (new_ids or [])
    return found


def _own_ids(connection: Connection, jobs: Collection[int]) -> dict[int, list[str | int]]:
    query = select(EdgeIds.job_id, EdgeIds.ids).where(EdgeIds.job_id.in_(jobs))
    found: defaultdict[int, list[str | int]] = defaultdict(list)
    for job, ids in connection.execute(query.order_by(EdgeIds.job_id, EdgeIds.first_edge)):
        found[job] += ids
    return dict(found)


def any_ids(connection: Connection, batch: int | None) -> bool:
    query = select(EdgeIds.job_id).limit(1)
    if batch is not None:
        query = query.join(Job).where(Job.batch_id == batch)
    return connection.scalar(query) is not None


def note_with_id(note: str, edge: int, ids: Sequence[str | int]) -> str:
    """Name an unbounded edge as the user does. A scenario's positions are not those of its file."""
    return (
        note.replace(f"blue edge {edge} ", f"blue edge {ids[edge]} ", 1)
        if ids[edge] != ""
        else note
    )


def add_ids(prices: list[dict[str, Any]] | None, ids: Sequence[str | int]) -> None:
    for entry in prices or ():
        entry["id"] = ids[entry["edge"]]
