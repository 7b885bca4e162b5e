"""What an attempt has found, as rows that are ready to store."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ...core.version import __version__
from ..columns import approximate, profit_columns
from ..encoding.answers import ANSWER_COLUMNS, AnswerLists, Baseline, answer_lists
from ..encoding.text import to_json, to_plain_json
from ..models import SUMMARY, VERSION, State
from . import proofs

if TYPE_CHECKING:
    from ...core.solution import BlockReport, Solution

_PHASES = {f"{phase}_seconds": phase for phase in ("reduce", "decompose", "solve", "verify")}
_LONGEST_ERROR = 2000

RESULT_LISTS = "blocks", "trace", *ANSWER_COLUMNS
"""These are written as JSON beforehand, so that no lock is held meanwhile."""


class JobOutcome(NamedTuple):
    job: int
    summary: dict[str, Any]
    """New values for the job's own row."""
    result: dict[str, Any] | None
    lists: AnswerLists | None = None


def success(
    job: int,
    started: datetime,
    finished: datetime,
    solution: "Solution",
    resumed_trace: Sequence[Sequence[Any]] | None = None,
    baseline: Baseline | None = None,
) -> JobOutcome:
    """Describe a job that is done. One that had a head start comes with its trace."""
    timings, lists = solution.timings, answer_lists(solution.instance, solution, baseline)
    profit, rounded_profit = profit_columns(solution.revenue, solution.profit)
    summary = {
        "id": job,
        "chunk_id": None,
        "state": State.DONE.value,
        "started_at": started,
        "finished_at": finished,
        "error": None,
        "status": str(solution.status),
        "method": str(solution.method),
        "width": solution.width,
        "revenue": None if solution.revenue is None else approximate(solution.revenue),
        "gap": solution.gap,
        "seconds": timings["total"],
        "rounded_profit": rounded_profit,
    }
    result = {
        "job_id": job,
        "version": __version__,
        "schema_version": VERSION,
        "proof_generation": proofs.GENERATION,
        "revenue": solution.revenue,
        "profit": profit,
        "upper_bound": solution.upper_bound,
        "note": solution.note,
        "unbounded_edge": solution.unbounded_edge,
        **{name: timings[phase] for name, phase in _PHASES.items()},
        "blocks": _blocks_json(solution.blocks),
        "trace": to_plain_json(resumed_trace or solution.trace),
        "from_checkpoint": resumed_trace is not None,
        **lists.columns(),
    }
    return JobOutcome(job, summary, result, lists)


@lru_cache(256)  # small instances have few different reports
def _blocks_json(reports: "tuple[BlockReport, ...]") -> str:
    return to_json([report._asdict() for report in reports])


def failure(job: int, started: datetime, finished: datetime, error: str) -> JobOutcome:
    summary = {
        "id": job,
        "chunk_id": None,
        "state": State.FAILED.value,
        "started_at": started,
        "finished_at": finished,
        "error": error[:_LONGEST_ERROR],
        **dict.fromkeys(SUMMARY),
    }
    return JobOutcome(job, summary, None)
