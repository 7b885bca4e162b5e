"""Charts of times and workers. Dense layers are bitmaps, so that size does not grow with jobs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...db.models import State
from ...db.queries.timeline import Span
from ..plotting.style import BLUE, INK, RED
from ..render.shortening import ShortNames
from ..render.text import safe_text

MOST_WORKERS = 60
HALF = 5.6, 3.6

_MARKS = {"optimal": ("o", BLUE), "feasible": ("^", RED), "unbounded": ("s", "#666666")}
_STEPS = 1500  # finer than the page can show
_MOST_VECTOR_POINTS = 500
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))
PLAIN = FuncFormatter(lambda value, _: f"{value:,.9f}".rstrip("0").rstrip("."))


class Clock:
    """Time since work on the batch began, in a unit that suits how long it ran."""

    def __init__(self, start: datetime, end: datetime) -> None:
        self._start = start
        seconds = max((end - start).total_seconds(), 0.001)
        name, self._unit = next((unit for unit in _UNITS if seconds > 3 * unit[1]), ("seconds", 1))
        self.length = seconds / self._unit
        self._label = f"{name} since the first job began"

    def __call__(self, moment: datetime) -> float:
        return (moment - self._start).total_seconds() / self._unit

    def mark(self, axes: Axes) -> None:
        axes.set(xlabel=self._label, xlim=(0, self.length * 1.02))


def time_against_size(points: Mapping[str, Sequence[tuple[int, float]]]) -> Figure:
    """``points`` has the edges and seconds of each job, by status."""
    axes = new_axes(*HALF)
    count = sum(map(len, points.values()))
    keys = []
    for status, (marker, color) in _MARKS.items():
        if found := points.get(status):
            edges, seconds = np.maximum(found, (1, 1e-6)).T
            style: dict[str, Any] = {"marker": marker, "color": color, "ls": "", "mew": 0}
            size, alpha = 5 if len(found) < 500 else 3, 0.8 if len(found) < 5000 else 0.25
            dense = count > _MOST_VECTOR_POINTS
            axes.plot(edges, seconds, ms=size, alpha=alpha, rasterized=dense, **style)
            keys.append(Line2D([], [], label=f"{status} ({len(found):,})", **style))
    axes.set(xscale="log", yscale="log", xlabel="edges", ylabel="seconds")
    log_ticks(axes.xaxis, whole=True)
    log_ticks(axes.yaxis)
    return finished(axes, keys)


def log_ticks(axis: Axis, whole: bool = False) -> None:
    """Mark a logarithmic axis with plain numbers, enough of them however short it is."""
    low, high = axis.get_view_interval()
    if high < 5 * low:
        axis.set_major_locator(MaxNLocator(5, integer=whole))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(PLAIN)
    axis.set_minor_formatter(NullFormatter())


def solved_over_time(
    proved: Sequence[datetime], unproved: Sequence[datetime], jobs: int, clock: Clock
) -> Figure:
    axes = new_axes(*HALF)
    moments = np.linspace(0, clock.length, _STEPS)
    for ends, label, color, dashes in (
        (proved, "solved", BLUE, "-"),
        (unproved, "unproved", RED, "-."),
    ):
        if ends or ends is proved:
            counts = np.searchsorted(np.sort([*map(clock, ends)]), moments, side="right")
            label += f" ({len(ends):,})"
            axes.step(moments, counts, where="post", color=color, ls=dashes, label=label)
    axes.axhline(jobs, color="#666666", lw=0.8, ls="--", label="in the batch")
    axes.set(ylabel="jobs", ylim=(0, jobs * 1.05))
    axes.yaxis.set(major_locator=MaxNLocator(6, integer=True), major_formatter=PLAIN)
    clock.mark(axes)
    return finished(axes, axes.lines)


def worker_timeline(spans: Mapping[str, Sequence[Span]], clock: Clock) -> Figure:
    """Give each worker a row, with a lane for each of its processes."""
    axes = new_axes(9.5, 1.2 + len(spans) * (0.55 if len(spans) < 5 else 0.28))
    dense = sum(map(len, spans.values())) > _MOST_VECTOR_POINTS
    troubles = []
    for row, attempts in enumerate(spans.values()):
        lanes = defaultdict(list)
        for span in attempts:
            lanes[span.pid].append(span)
        height = 0.8 / len(lanes)
        for lane, own in enumerate(lanes.values()):
            top = row - 0.4 + lane * height
            axes.broken_barh(
                _busy(own, clock), (top, 0.88 * height), color=BLUE, lw=0, rasterized=dense
            )
            ends = {round(clock(s.finished_at) / clock.length * 300) for s in own if _went_wrong(s)}
            troubles += [(end * clock.length / 300, top + 0.44 * height) for end in ends]
    keys: list[Any] = [Patch(color=BLUE, label="solving, one lane for each process")]
    if troubles:
        style: dict[str, Any] = {"ls": "", "marker": "X", "color": RED, "mec": "white"}
        style |= {"ms": 9} if len(troubles) < 200 else {"ms": 5, "mew": 0.4, "rasterized": True}
        keys += axes.plot(*np.transpose(troubles), label="failed, lost or cancelled", **style)
    names = list(map(safe_text, spans))
    axes.set_yticks(range(len(spans)), list(map(ShortNames(names, 32), names)))
    axes.set_ylim(len(spans) - 0.5, -0.5)
    axes.grid(False, axis="y")
    clock.mark(axes)
    return finished(axes, keys)


def _went_wrong(span: Span) -> bool:
    return span.outcome != State.DONE


def _busy(spans: Sequence[Span], clock: Clock) -> list[tuple[float, float]]:
    """Return starts and lengths. Spans with no visible gap between them are joined."""
    step = clock.length / _STEPS
    joined: list[list[float]] = []
    for span in sorted(spans, key=lambda span: span.started_at):
        start, end = clock(span.started_at), clock(span.finished_at)
        if joined and start - joined[-1][1] < step:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return [(start, max(end - start, step)) for start, end in joined]


def new_axes(width: float, height: float) -> Axes:
    axes = Figure(figsize=(width, height), layout="constrained").add_subplot()
    axes.grid(color=INK, alpha=0.08)
    axes.set_axisbelow(True)
    return axes


def finished(axes: Axes, keys: Sequence[Any]) -> Figure:
    figure = axes.get_figure(root=False)
    assert isinstance(figure, Figure)
    figure.legend(
        handles=list(keys),
        loc="outside upper center",
        ncols=4,
        frameon=False,
        fontsize=9,
        columnspacing=1,
    )
    return figure
