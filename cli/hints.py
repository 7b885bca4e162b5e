"""Sum up a batch, and say what would help next."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..core.options import Method
from .render.output import note
from .render.text import counted, display

if TYPE_CHECKING:
    from ..db.batches import Progress
    from ..worker.service import Service

_TIMES_LONGER = 10
_MOST_KEPT = 5


def conclude(service: "Service", progress: "Progress", seconds: float | None = None) -> int:
    """Sum up a finished batch, say what to do next, and return the exit code."""
    from ..db.batches import is_study

    batch = progress.batch
    kinds = "optimal", "feasible", "unbounded", "failed", "cancelled"
    counts = [f"{count:,} {kind}" for kind in kinds if (count := getattr(progress, kind))]
    took = "" if seconds is None else f" in {seconds:,.1f} s"
    note(f"batch {batch}: {counted(progress.jobs, 'job')}{took}: {', '.join(counts)}")
    if progress.failed:
        note(f"for the reasons: stackmst results {batch} --state failed")
    with service.database.read() as connection:
        if is_study(connection, batch):
            note(f"for the ranking: stackmst rank {batch}")
    if progress.feasible:
        for hint in _towards_proofs(service, batch):
            note(hint)
    return 0 if progress.succeeded else 1


def _towards_proofs(service: "Service", batch: int) -> Iterator[str]:
    from ..db.batches import why_unproved

    with service.database.read() as connection:
        why = why_unproved(connection, batch)
    retry = f"stackmst retry {batch} --unproved"
    work = "" if service.has_workers(batch) else f" && stackmst run --resume {batch}"
    if why.time_limit:
        longer = _flag_text(_TIMES_LONGER * why.time_limit)
        yield f"for more time: {retry} --time-limit {longer}{work}"
    if why.gap_limit:
        yield f"to close the gaps: {retry} --gap-limit 0{work}"
    if why.heuristic and not why.is_experiment:  # which a change of method would spoil
        yield f"for proofs: {retry} --method {Method.AUTO}{work}"
    if why.other:
        listing = f"stackmst results {batch} --status feasible --columns job,name,note"
        yield f"for what stood in the way of a proof: {listing}"


def _flag_text(seconds: float) -> str:
    """Write a duration as a flag takes it.

    >>> [_flag_text(seconds) for seconds in (0.5, 100, 600, 36_000)]
    ['0.5s', '100s', '10m', '10h']
    """
    for unit, size in ("h", 3600), ("m", 60):
        if seconds % size == 0:
            return f"{seconds / size:.0f}{unit}"
    return f"{seconds:.3f}".rstrip("0").rstrip(".") + "s"


def mention_reuse(service: "Service", batch: int) -> None:
    if count := service.count_reused(batch):
        note(f"note: reused {counted(count, 'proved result')}; --force solves afresh")


def mention_kept(service: "Service", batch: int) -> None:
    """Say which unfinished jobs of a stopped batch have an answer."""
    from ..db.queue.checkpoints import kept_answers

    with service.database.read() as connection:
        kept = kept_answers(connection, batch, _MOST_KEPT)
    for job, name, *figures in kept:
        note(f"job {job} ({name}) keeps {answer_text(*figures)}: stackmst show {job}")


def answer_text(profit: object, bound: object, objective: str | None = None) -> str:
    of_bound = "" if bound is None else f" of at most {display(bound)}"
    return f"a {objective or 'revenue'} of {display(profit)}{of_bound}"
