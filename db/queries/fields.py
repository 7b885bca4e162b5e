"""The fields of a stored result, by the names that people see."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from difflib import get_close_matches
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, func, select

from ...core.errors import InputError
from ...core.numeric.exact import Number
from ..columns import option_values
from ..encoding.patches import patched_list
from ..instances import list_column
from ..models import Batch, Checkpoint, Job, Result, Tag, profit_of
from .criteria import JOBS
from .filters import words

_RESULTS = Result.__table__.c
_BEST = Checkpoint.__table__.c
_PHASES = "reduce", "decompose", "solve", "verify"
_TAG = "tag."

PHASE_FIELDS = tuple(f"{phase}_seconds" for phase in _PHASES)
LIST_FIELDS = "prices", "witness", "tree", "blocks"
_PROFIT_FIELDS = "profit", "best_profit", "objective", "undercut"
LATER_FIELDS = "requested_method", "best_revenue", "best_bound", "trace", "best", *_PROFIT_FIELDS
"""These follow all the fields of the first release."""
_ON_REQUEST = "trace", "best", "seed", "owner", "total_time_limit"
_BEST_LISTS = "prices", "witness", "tree"
_OBJECTIVE = func.coalesce(JOBS.objective, "revenue")

LONG_FIELDS = {*LIST_FIELDS, "best"}


class Field(NamedTuple):
    columns: tuple[ColumnElement[Any], ...]
    combine: Callable[..., Any] | None = None
    """Makes the value from the columns' values. Without it, the one column is the value."""


def _timings(total: float | None, *phases: float) -> dict[str, float] | None:
    return None if total is None else dict(zip(_PHASES, phases, strict=True), total=total)


def _queue_wait(queued: datetime, started: datetime | None) -> float | None:
    return None if started is None else max(0.0, (started - queued).total_seconds())


def _best_known(name: str) -> Field:
    return Field((func.coalesce(_RESULTS[name], _BEST[name]),))


def _trace(points: list[list[Number]] | None) -> list[list[Any]]:
    return [[float(seconds), *figures] for seconds, *figures in points or ()]


def _expanded(name: str, stored: list[Any] | None, changes: dict[str, Any] | None) -> Any:
    return patched_list(name, stored or [], changes) if changes else stored


def _answer_list(name: str) -> Field:
    return Field((list_column(_RESULTS, name), _RESULTS.changes), partial(_expanded, name))


def _best(revenue: Any, bound: Any, profit: Any, changes: Any, *stored: Any) -> Any:
    if revenue is None:
        return None
    lists = {
        name: _expanded(name, each, changes) for name, each in zip(_BEST_LISTS, stored, strict=True)
    }
    return {"revenue": revenue, "upper_bound": bound, **lists, "profit": profit}


def _plain(table: Any, *names: str) -> dict[str, Field]:
    return {name: Field((table[name],)) for name in names}


FIELDS = {
    "job": Field((JOBS.id,)),
    "batch": Field((JOBS.batch_id,)),
    **_plain(JOBS, "name", "state", "status"),
    **_plain(_RESULTS, "revenue", "upper_bound"),
    **_plain(JOBS, "gap", "method", "width", "vertices", "edges", "blue_edges", "seconds"),
    "timings": Field((JOBS.seconds, *(_RESULTS[name] for name in PHASE_FIELDS)), _timings),
    **_plain(_RESULTS, *PHASE_FIELDS),
    "queue_wait": Field((JOBS.queued_at, JOBS.started_at), _queue_wait),
    **_plain(JOBS, "attempts", "worker", "error"),
    **_plain(_RESULTS, "note", "unbounded_edge"),
    **_plain(JOBS, "reused_from", "submitted_at", "started_at", "finished_at"),
    **_plain(_RESULTS, "version"),
    "options": Field((JOBS.options,), option_values),
    "tags": Field((JOBS.instance_metadata, Batch.__table__.c.tags), dict.__or__),
    **{name: _answer_list(name) for name in _BEST_LISTS},
    **_plain(_RESULTS, "blocks"),
    **_plain(JOBS, "requested_method"),
    "best_revenue": _best_known("revenue"),
    "best_bound": _best_known("upper_bound"),
    "trace": _best_known("trace")._replace(combine=_trace),
    "best": Field(
        (
            *(_BEST.revenue, _BEST.upper_bound, profit_of(_BEST), _BEST.changes),
            *(list_column(_BEST, name) for name in _BEST_LISTS),
        ),
        _best,
    ),
    "profit": Field((profit_of(_RESULTS),)),
    "best_profit": Field((func.coalesce(profit_of(_RESULTS), profit_of(_BEST)),)),
    "objective": Field((_OBJECTIVE,)),
    "undercut": Field((JOBS.options,), lambda options: option_values(options).get("undercut")),
    "seed": Field((JOBS.options,), attrgetter("seed")),
    "owner": Field((Batch.__table__.c.owner,), lambda owner: owner or None),
    **_plain(JOBS, "total_time_limit"),
}


def default_fields(*, flat: bool = False, full: bool = False) -> list[str]:
    """List a record's fields. A ``flat`` one, for CSV, has a field for each phase's time."""
    left_out = {"timings"} if flat else {*PHASE_FIELDS}
    left_out.update(_ON_REQUEST, () if full else LIST_FIELDS)
    wanted = ("trace",) if full and not flat else ()
    return [name for name in FIELDS if name not in left_out or name in wanted]


def chosen_fields(columns: Sequence[str], *, flat: bool = False, full: bool = False) -> list[str]:
    """List the fields for ``--columns`` and ``--full``, either of which may be left out."""
    if not columns:
        return default_fields(flat=flat, full=full)
    lists = LIST_FIELDS if flat else (*LIST_FIELDS, "trace")
    return list(dict.fromkeys([*columns, *(lists if full else ())]))


RECORD_FIELDS = tuple(default_fields())
FULL_FIELDS = tuple(name for name in FIELDS if name in (*default_fields(full=True), "best"))


def _done_or_saved(done: ColumnElement[Any], saved: ColumnElement[Any]) -> ColumnElement[Any]:
    query = select(saved).where(_BEST.job_id == JOBS.id).correlate(Job)
    return func.coalesce(done, query.scalar_subquery())


_SORTABLE = {
    "job": JOBS.id,
    "batch": JOBS.batch_id,
    "name": JOBS.name_key,
    **{name: JOBS[name] for name in FIELDS if name in JOBS and name not in ("name", "options")},
    "best_revenue": _done_or_saved(JOBS.revenue, _BEST.rounded_revenue),
    "best_profit": _done_or_saved(
        JOBS.profit, func.coalesce(_BEST.rounded_profit, _BEST.rounded_revenue)
    ),
    "objective": _OBJECTIVE,
}


def field_names(listed: str | Iterable[str]) -> list[str]:
    """Read a list of fields, each once. ``blue-edges`` is spelt as its flag is, and will do."""
    names = (word if _TAG in word else re.sub(r"\b-", "_", word.lower()) for word in words(listed))
    return list(dict.fromkeys(names))


def field_named(name: str) -> Field:
    if name.startswith(_TAG):
        return Field((_tag_value(name),))
    return FIELDS[checked(name, FIELDS, "column")]


def sort_column(name: str) -> ColumnElement[Any]:
    if name.startswith(_TAG):
        return _tag_value(name)
    return _SORTABLE[checked(name, _SORTABLE, "field to sort by")]


def checked(name: str, known: Iterable[str], what: str) -> str:
    """Return the name if it is known or a tag's, and else say what could be meant."""
    names = list(known)
    if name in names or name.startswith(_TAG):
        return name
    close = get_close_matches(name, names, 1, 0.7)
    hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(names)} and {_TAG}KEY"
    raise InputError(f"{name!r} is not a {what}; {hint}")


def _tag_value(name: str) -> ColumnElement[Any]:
    query = select(Tag.value).where(Tag.job_id == Job.id, Tag.key == name.removeprefix(_TAG))
    return query.correlate(Job).scalar_subquery()
