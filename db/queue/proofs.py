"""Give a job the proved result of an earlier one with the same instance and options."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, bindparam, delete, insert, literal, or_, select, update
from sqlalchemy.orm import aliased

from ...core.errors import VerificationError
from ...core.options import Method, Options
from ...core.scenarios.differences import check_bound
from ..bulk import update_rows
from ..models import SUMMARY, VERSION, Checkpoint, Job, Result, State, StoredInstance, profit_of

GENERATION = 1
"""Stored with every bound. A release that mends a wrong proof or bound raises it.

No bound of an earlier generation is then reused or started from. Their prices stay good.
"""
REFUTED = 0
"""The generation of a result whose bound was beaten."""

_SUMMARY = [getattr(Job, name) for name in SUMMARY]
_ANSWER = [
    each for each in Result.__table__.columns if each.name not in ("job_id", "schema_version")
]

_earlier = aliased(Job)
_usable_generation = select(Result.proof_generation).where(
    Result.job_id == _earlier.id,
    # Who names a method wants its own work, and a checkpoint may be another method's.
    or_(~Result.from_checkpoint, _earlier.requested_method == Method.AUTO.value),
)
_first_proof = (
    select(_earlier.id)
    .where(
        _earlier.instance_id == StoredInstance.id,
        # As an expression, it cannot tempt a planner away from the instance's index.
        _earlier.status.concat("").in_(("optimal", "unbounded")),
        _earlier.options == bindparam("options"),
        _usable_generation.scalar_subquery() >= bindparam("generation"),
    )
    .limit(1)
    .scalar_subquery()
)
_PROOFS = select(StoredInstance.id, _first_proof).where(
    StoredInstance.id.in_(bindparam("instances", expanding=True))
)
_COPY_RESULT = insert(Result).from_select(
    [Result.job_id, Result.schema_version, *_ANSWER],
    select(bindparam("job", type_=Job.id.type), literal(VERSION), *_ANSWER).where(
        Result.job_id == bindparam("source")
    ),
)


def reuse_proofs(
    connection: Connection, jobs: Iterable[tuple[int, int, Options]], moment: datetime
) -> dict[int, str | None]:
    """Finish the jobs, given as ``(id, instance id, options)``, that need no solving.

    Return each with None, or with its error if its own prices refute the proof.
    """
    sources = _find_proofs(connection, jobs)
    refuting = _fail_refuting(connection, sources, moment) if sources else {}
    sources = {job: source for job, source in sources.items() if job not in refuting}
    if not sources:
        return refuting
    found = connection.execute(
        select(Job.id, Job.reused_from, *_SUMMARY).where(Job.id.in_(set(sources.values())))
    )
    done = {"state": State.DONE.value, "chunk_id": None, "error": None}
    done_now = {**done, "started_at": moment, "finished_at": moment}
    summaries = {
        row.id: {name: getattr(row, name) for name in SUMMARY}
        | {"reused_from": row.reused_from or row.id, **done_now}
        for row in found
    }
    update_rows(connection, Job, [{"id": job, **summaries[sources[job]]} for job in sources])
    connection.execute(
        _COPY_RESULT, [{"job": job, "source": source} for job, source in sources.items()]
    )
    connection.execute(delete(Checkpoint).where(Checkpoint.job_id.in_(sources)))
    return dict.fromkeys(sources) | refuting


def way_on(job: int, contradiction: object) -> str:
    """Return the error of a job whose prices and bounds contradict each other."""
    return (
        f"{contradiction}. This is a bug in stackmst; please report it. The job keeps its best "
        f"checked prices, and 'stackmst retry --job {job}' goes on from them without that bound"
    )


def _fail_refuting(
    connection: Connection, sources: dict[int, int], moment: datetime
) -> dict[int, str | None]:
    """Fail the jobs whose checkpoints beat their proofs, and let no job reuse those again."""
    query = select(Job.id, profit_of(Checkpoint), Job.instance_id, Job.options).join(Checkpoint)
    started = connection.execute(query.where(Job.id.in_(sources))).all()
    proofs = Result.job_id.in_({sources[row.id] for row in started})
    bounds = dict(connection.execute(select(Result.job_id, Result.upper_bound).where(proofs)).all())
    errors: dict[int, str | None] = {}
    for job, profit, instance, options in started:
        try:
            check_bound(profit, bounds[sources[job]])
        except VerificationError as error:
            errors[job] = way_on(job, f"{error} of job {sources[job]}")
            copies = select(Job.id).where(Job.instance_id == instance, Job.options == options)
            refuted = update(Result).where(Result.job_id.in_(copies))
            connection.execute(refuted.values(proof_generation=REFUTED))
    failed = {"state": State.FAILED.value, "chunk_id": None, "finished_at": moment}
    update_rows(connection, Job, [{"id": job, "error": errors[job], **failed} for job in errors])
    return errors


def _find_proofs(
    connection: Connection, jobs: Iterable[tuple[int, int, Options]]
) -> dict[int, int]:
    groups: defaultdict[Options, dict[int, int]] = defaultdict(dict)
    for job, instance, options in jobs:
        groups[options][job] = instance
    sources: dict[int, int] = {}
    for options, instance_of in groups.items():
        instances = list(set(instance_of.values()))
        wanted = {"instances": instances, "options": options, "generation": GENERATION}
        proofs = dict(connection.execute(_PROOFS, wanted).all())
        sources |= {job: proofs[at] for job, at in instance_of.items() if proofs.get(at)}
    return sources
