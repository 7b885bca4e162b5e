"""Fill the report's template."""

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from ...core.formats.whole_files import whole_file
from ...core.options import Method, Options
from ...core.version import __version__
from ...db.batches import Progress
from ...db.queries.experiments import PROVED, Trial
from ...db.queries.timeline import Span
from ..plotting.style import house_style
from ..render.borrowing import BORROWED, borrowing, is_borrowed
from ..render.output import Row
from ..render.shortening import ShortNames
from ..render.table import Figure
from ..render.text import counted, display, percent, safe_text
from . import charts, experiments
from .markup import Chart, remark, script_json, section, table, text, tiles
from .study import Study

_COLUMNS = (
    *("job", "name", "status", "revenue", "profit", "upper_bound", "gap", "requested_method"),
    *("method", "seed", "batch", "width", "edges", "seconds", "worker", "remark"),
)
FIELDS = (
    *(name for name in _COLUMNS if name != "remark"),
    *("state", "error", "note", "reused_from", "finished_at", "objective"),
)
TRACE_FIELDS = "job", "name", "requested_method", "method", "objective", "seconds", "trace"
_STATISTICS = (
    *("jobs", "failed", "proved_share", "mean_gap", "mean_shortfall"),
    *("sgm_seconds", "p50_seconds", "max_seconds"),
)
_LONG_SECONDS = 1

_NUMBER = re.compile(r"\d+")
_MOST_REASONS = 20
_JOBS_NAMED = 3


class Experiment(NamedTuple):
    """What was asked of some batches, and how their methods did."""

    options: Sequence[tuple[Options, int]]
    statistics: dict[tuple[str, ...], Sequence[Row]]
    """By the fields that they are grouped by."""
    trials: Iterable[Trial]
    traced: Sequence[Row]
    """The jobs that may have run longest, with their ``TRACE_FIELDS``."""


class Report:
    """Takes the jobs one at a time, and keeps of each only what the page shows."""

    def __init__(
        self,
        batches: Sequence[Progress],
        records: Iterable[Row],
        spans: Iterable[Span],
        experiment: Experiment,
        studies: Sequence[Study],
        studies_left: int,
    ) -> None:
        self._studies, self._studies_left = studies, studies_left
        self._batches, self._experiment = batches, experiment
        self._jobs = sum(progress.jobs for progress in batches)
        self._submitted = min(progress.submitted_at for progress in batches)
        self._objective = "revenue"
        self._games = experiments.shared_games(experiment.trials)
        self._rows: list[str] = []
        self._points: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._proofs: list[datetime] = []
        self._unproved: list[Row] = []
        self._failures: dict[str, list[Row]] = defaultdict(list)
        self._spans: dict[str, list[Span]] = defaultdict(list)
        self._reused = 0
        for record in records:
            self._add(record)
        for span in spans:
            self._spans[span.worker].append(span)
        starts = [span.started_at for own in self._spans.values() for span in own]
        ends = [span.finished_at for own in self._spans.values() for span in own] + self._proofs
        ends += (job["finished_at"] for job in self._unproved)
        self._start = min(starts, default=self._submitted)
        self._end = max(ends, default=self._start)

    def _add(self, record: Row) -> None:
        if record["objective"] == "profit":
            self._objective = "profit"
        if record["status"]:
            self._points[record["status"]].append((record["edges"], record["seconds"]))
            if record["status"] in PROVED:
                self._proofs.append(record["finished_at"])
            else:
                kept = "name", "gap", "requested_method", "method", "finished_at"
                self._unproved.append({key: record[key] for key in kept})
        elif record["state"] == "failed":
            kind = _NUMBER.sub("", record["error"])  # as in "edge 7" and "edge 8"
            self._failures[kind].append({key: record[key] for key in ("job", "name", "error")})
        why = record["error"] or record["note"]
        if record["reused_from"]:
            self._reused += 1
            why = why or f"reused from job {record['reused_from']}"
        row = {**record, "status": record["status"] or record["state"], "remark": why}
        self._rows.append(script_json([_cell(row[name]) for name in _COLUMNS]))

    def html(self) -> str:
        folder = files(__package__)
        script = (folder / "table.js").read_text("utf-8")
        with house_style():
            figures = "\n".join(map(section, self._charts()))
            studies = self._study_section()
        return Template((folder / "page.html").read_text("utf-8")).substitute(
            title=text(_title(self._batches)),
            submitted=_moment(self._submitted),
            made=_moment(datetime.now(UTC)),
            version=__version__,
            studies=studies,
            summary=tiles(self._summary()),
            options=table([_option_row(*each) for each in self._experiment.options]),
            methods=self._method_section(),
            objective=self._objective,
            failures=self._failure_section(),
            figures=figures,
            columns=script_json(_COLUMNS),
            shown=script_json(self._shown_columns()),
            rows=",\n".join(self._rows),
            style=(folder / "page.css").read_text("utf-8"),
            script=script,
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        )

    def save_figures(self, folder: Path) -> int:
        """Write each chart as a PDF, and return how many there are."""
        folder.mkdir(parents=True, exist_ok=True)
        with house_style():
            drawn = [
                *(chart for study in self._studies for chart in study.charts()),
                *self._charts(),
            ]
            for chart in drawn:
                with whole_file(folder / f"{chart.name}.pdf") as stream:
                    chart.figure.savefig(
                        stream, format="pdf", dpi=300, metadata={"CreationDate": None}
                    )
        return len(drawn)

    def _study_section(self) -> str:
        if not self._studies:
            return ""
        parts = [
            study.html(name_method=len(self._experiment.options) > 1) for study in self._studies
        ]
        if left := self._studies_left:
            parts.append(
                remark(f"And {counted(left, 'more ranking')}, which 'stackmst rank' lists.")
            )
        return "\n".join([*parts, '<h2 class="part">How it was solved</h2>'])

    def _summary(self) -> Row:
        def total(name: str) -> int:
            return sum(getattr(progress, name) for progress in self._batches)

        counted_alone = "optimal", "feasible", "unbounded", "failed", "cancelled", "unfinished"
        facts = {
            "jobs": self._jobs,
            "proved": percent((total("optimal") + total("unbounded")) / (self._jobs or 1)),
            **{name: total(name) for name in counted_alone},
            "reused": self._reused,
            "before the first job": _duration(self._submitted, self._start),
            "at work": _duration(self._start, self._end),
        }
        return {
            name: f"{value:,}" if isinstance(value, int) else value
            for name, value in facts.items()
            if value or name == "failed"
        }

    def _method_section(self) -> str:
        groupings = self._experiment.statistics
        rows = [row for own in groupings.values() for row in own]
        borrowed = ["by_local_search"] * any(row["by_local_search"] for row in rows)
        tables = (table(own, [*by, *_STATISTICS, *borrowed]) for by, own in groupings.items())
        return "\n".join([*tables, remark(f"{BORROWED.replace('_', ' ')}.") * len(borrowed)])

    def _shown_columns(self) -> list[str]:
        is_shown = {
            "profit": self._objective == "profit",
            "seed": len({options.seed for options, _ in self._experiment.options}) > 1,
            "batch": len(self._batches) > 1,
            "remark": False,  # it has a line of its own
        }
        return [name for name in _COLUMNS if is_shown.get(name, True)]

    def _failure_section(self) -> str:
        if not self._failures:
            return "<p>No job failed.</p>"
        reasons = sorted(self._failures.values(), key=len, reverse=True)
        rows = [
            {"jobs": len(jobs), "reason (of the first)": jobs[0]["error"], "which": _some(jobs)}
            for jobs in reasons[:_MOST_REASONS]
        ]
        rest = len(reasons) - len(rows)
        more = f"<p>{counted(rest, 'more reason')} in the table of jobs.</p>" if rest else ""
        return table(rows) + more

    def _charts(self) -> Iterator[Chart]:
        yield from self._method_charts()
        clock = charts.Clock(self._start, self._end)
        if self._points:
            yield Chart(
                "time-against-size", "Time against size", charts.time_against_size(self._points)
            )
            unproved = [job["finished_at"] for job in self._unproved]
            solved = charts.solved_over_time(self._proofs, unproved, self._jobs, clock)
            yield Chart(
                "solved", "Instances solved over time", solved, "Only a proof counts as solved."
            )
        long = [job for job in self._experiment.traced if _traced_seconds(job) >= _LONG_SECONDS]
        for job in sorted(long, key=_traced_seconds, reverse=True)[: experiments.MOST_TRACES]:
            title = f"{job['objective'].title()} and bound of job {job['job']}"
            caption = f"{job['name']}, by {job['requested_method']}"
            if is_borrowed(job["requested_method"], job["method"]):
                caption += f", but with the prices of {Method.LOCAL_SEARCH}"
            yield Chart(f"job-{job['job']}", title, experiments.profit_and_bound(job), caption)
        if self._spans:
            busiest = sorted(self._spans, key=lambda name: -len(self._spans[name]))
            shown = {name: self._spans[name] for name in sorted(busiest[: charts.MOST_WORKERS])}
            some = f" (the busiest {len(shown)} of {len(busiest):,})" * (len(shown) < len(busiest))
            yield Chart(
                "workers", f"Workers{some}", charts.worker_timeline(shown, clock), kind="wide"
            )

    def _method_charts(self) -> Iterator[Chart]:
        methods = sorted({options.method.value for options, _ in self._experiment.options})
        styles = experiments.method_styles(methods)
        if games := self._games:
            instances = len({trial.game for game in games for trial in game.values()})
            repeats = f", in {len(games):,} runs over the seeds" * (instances < len(games))
            caption = f"On {counted(instances, 'instance')}{repeats}. A higher line is better."
            profile = experiments.performance_profile(games, styles)
            yield Chart("performance-profile", "Performance profile", profile, caption)
            if any(trial.shortfall for game in games for trial in game.values()):
                profile = experiments.shortfall_profile(games, styles, self._objective)
                caption += " " + borrowing(
                    (trial.method, trial.found_by) for game in games for trial in game.values()
                )
                yield Chart("shortfall-profile", "Shortfall profile", profile, caption)
        if self._unproved:
            gaps = experiments.unproved_gaps(self._unproved, styles)
            caption = borrowing((job["requested_method"], job["method"]) for job in self._unproved)
            yield Chart("gaps", "Gaps of the unproved jobs", gaps, caption)


def _title(batches: Sequence[Progress]) -> str:
    first, *others = batches
    if not others:
        return f"Batch {first.batch}" + (f": {first.name}" if first.name else "")
    named = (f"{each.batch}" + (f" ({each.name})" if each.name else "") for each in batches)
    return f"Batches {', '.join(named)}"


def _traced_seconds(job: Row) -> float:
    return float(max(job["seconds"] or 0, job["trace"][-1][0])) if job["trace"] else 0


def _cell(value: Any) -> object:
    """Exact numbers travel as text, since JavaScript would round them."""
    if isinstance(value, float):
        return float(f"{value:.5g}")
    return None if value is None else display(value)


def _some(jobs: Sequence[Row]) -> str:
    rest = len(jobs) - _JOBS_NAMED
    shorten = ShortNames((job["name"] for job in jobs[:_JOBS_NAMED]), 40)
    named = ", ".join(f"{job['job']} ({shorten(job['name'])})" for job in jobs[:_JOBS_NAMED])
    return f"{named} and {rest:,} more" if rest > 0 else named


def _option_row(options: Options, jobs: int) -> Row:
    return {
        "method": options.method.value,
        "jobs": jobs,
        "time limit": Figure(f"{options.time_limit:g} s"),
        "memory limit": Figure(f"{options.memory_limit / 1e6:,.0f} MB"),
        "max price": options.max_price,
        "undercut": options.undercut and Figure(options.undercut),
        "gap limit": Figure(f"{options.gap_limit * 100:g}%"),
        "seed": Figure(options.seed),
    }


def _moment(moment: datetime) -> str:
    return safe_text(f"{moment.astimezone():%Y-%m-%d %H:%M %Z}")


def _duration(start: datetime, end: datetime) -> str | None:
    seconds = (end - start).total_seconds()
    if seconds <= 0:
        return None
    if seconds < 120:
        return f"{seconds:.{1 if seconds >= 1 else 3}f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
