"""The rankings of a batch's studies."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

from sqlalchemy import Connection, select

from ...core.errors import InputError
from ...core.scenarios.ranking import RECORD_FIELDS, Entrant, Ranking, ranking_of, studies_among
from ...core.scenarios.variants import UNCHANGED
from ..batches import batch_progress
from ..models import Job, Scenario
from ..queue.studies import Members
from .filters import Filters
from .records import find_records, job_record

_BEST = {"revenue": "best_revenue", "profit": "best_profit", "upper_bound": "best_bound"}


def rankings(
    connection: Connection, batch: int, base_job: int | None = None, limit: int | None = None
) -> tuple[list[Ranking], int]:
    """Rank each study of a batch, or else all its jobs against one. Count the jobs left out."""
    if limit is not None and limit < 0:
        raise InputError(f"limit {limit} is not a count of rows")
    if base_job is None and not _has_unchanged(connection, batch):
        return [], batch_progress(connection, batch).jobs
    fields = *RECORD_FIELDS, *_BEST.values()
    members = Members(lambda: nullcontext(connection))
    query = select(Job.id, Job.options, Scenario.base_job_id, Scenario.removed)
    query = query.outerjoin(Scenario, Scenario.job_id == Job.id)

    def entrants(records: Iterator[dict[str, Any]], which: Any) -> Iterator[Entrant]:
        links = {row.id: row for row in connection.execute(query.where(which))}
        for record in records:
            record.update({name: record[best] for name, best in _BEST.items()})
            job, options, base, removed = links[record["job"]]
            known = removed if base_job in (None, base) else None
            member = members.of(job, options, record["profit"], record["upper_bound"], known)
            yield Entrant({"seed": options.seed} | record, member, base)

    jobs = entrants(
        find_records(connection, batch, Filters(), fields=fields), Job.batch_id == batch
    )
    if base_job is None:
        families, left = studies_among(jobs)
    else:
        (base,) = entrants(iter([job_record(connection, base_job)]), Job.id == base_job)
        families, left = [(base, [each for each in jobs if each.member.job != base_job])], 0
    return [ranking_of(*family, limit) for family in families], left


def _has_unchanged(connection: Connection, batch: int) -> bool:
    tagged = Filters.parse(tags={"scenario": UNCHANGED})
    return bool(list(find_records(connection, batch, tagged, fields=["job"], limit=1)))
