"""Ask the database for all that a report shows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from ...core.options import Options
from ...db.batches import batch_progress
from ...db.instances import load_instance
from ...db.queries.experiments import batch_options, batch_trials
from ...db.queries.filters import Filters
from ...db.queries.records import find_records
from ...db.queries.statistics import group_statistics
from ...db.queries.studies import rankings
from ...db.queries.timeline import batch_spans
from ..render.output import Row
from .experiments import MOST_TRACES
from .page import FIELDS, TRACE_FIELDS, Experiment, Report
from .study import Study

_MOST_STUDIES = 6
_LIKELY_LONGEST = {"done": "-seconds", "queued,running,failed,cancelled": "-best_profit"}


def gather_report(connection: Any, batches: Sequence[int]) -> Report:
    asked: Counter[Options] = Counter()
    for batch in batches:
        asked.update(dict(batch_options(connection, batch)))
    groupings: list[tuple[str, ...]] = [("requested_method",)]
    if len({options.seed for options in asked}) > 1:
        groupings.append(("requested_method", "seed"))
    if len(batches) > 1:
        groupings.append(("batch", "requested_method"))
    experiment = Experiment(
        list(asked.items()),
        {by: group_statistics(connection, batches, Filters(), by) for by in groupings},
        chain.from_iterable(batch_trials(connection, batch) for batch in batches),
        [job for batch in batches for job in _traced(connection, batch)],
    )
    found = [ranking for batch in batches for ranking in rankings(connection, batch)[0]]
    studies = [
        Study(ranking, load_instance(connection, ranking.base["job"]))
        for ranking in found[:_MOST_STUDIES]
    ]
    return Report(
        [batch_progress(connection, batch) for batch in batches],
        (
            job
            for each in batches
            for job in find_records(connection, each, Filters(), fields=FIELDS)
        ),
        chain.from_iterable(batch_spans(connection, batch) for batch in batches),
        experiment,
        studies,
        len(found) - len(studies),
    )


def _traced(connection: Any, batch: int) -> Iterator[Row]:
    for states, order in _LIKELY_LONGEST.items():
        filters = Filters.parse(state=states)
        yield from find_records(
            connection, batch, filters, fields=TRACE_FIELDS, sort=order, limit=MOST_TRACES
        )
