"""The ids that an input gave its edges.

Like a name, they belong to the job and not to its graph, so they do not keep a proof from being
reused. They are put beside the prices when those are read.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, select

from .models import EdgeIds, Job


def load_ids(connection: Connection, jobs: Collection[int]) -> dict[int, list[str | int]]:
    """Return the ids of all edges, for those of the jobs that have some."""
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


def add_ids(prices: list[dict[str, Any]] | None, ids: Sequence[str | int]) -> None:
    for entry in prices or ():
        entry["id"] = ids[entry["edge"]]
