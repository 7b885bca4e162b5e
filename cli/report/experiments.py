"""The charts that compare methods and follow long jobs. Dashes tell the lines apart in print."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...db.queries.experiments import Game, Trial
from ..plotting.style import BLUE, RED
from ..render.output import Row
from ..render.shortening import ShortNames
from ..render.text import percent, safe_text
from .charts import HALF, PLAIN, finished, log_ticks, new_axes

MOST_TRACES = 6

_COLORS = BLUE, RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444"
_DASHES = "solid", "dashed", "dashdot", "dotted", (0, (6, 1, 1, 1, 1, 1))
_MOST_BARS = 20
_MOST_STEPS = 600
_SHORTEST_TIME = 1e-6


def method_styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    looks = zip(methods, cycle(_COLORS), cycle(_DASHES))
    return {method: {"color": color, "linestyle": dashes} for method, color, dashes in looks}


def shared_games(trials: Iterable[Trial]) -> list[dict[str, Trial]]:
    """Return a trial of each method for the games that all were asked to solve.

    A game comes as often as every method has a further seed. Of repeated trials the first counts.
    """
    games: dict[Game, dict[str, dict[int, Trial]]] = defaultdict(lambda: defaultdict(dict))
    for trial in trials:
        games[trial.game][trial.method].setdefault(trial.seed, trial)
    methods = {method for own in games.values() for method in own}
    return [
        dict(zip(own, run, strict=True))
        for own in games.values()
        if len(own) == len(methods) > 1
        for run in zip(*(by_seed.values() for by_seed in own.values()), strict=False)
    ]


def time_ratios(games: Sequence[Mapping[str, Trial]]) -> dict[str, list[float]]:
    """Divide the time of each proof by that of the game's fastest."""
    ratios: dict[str, list[float]] = {method: [] for method in games[0]}
    for game in games:
        proofs = {
            method: max(trial.proof_seconds, _SHORTEST_TIME)
            for method, trial in game.items()
            if trial.proof_seconds is not None
        }
        for method, seconds in proofs.items():
            ratios[method].append(seconds / min(proofs.values()))
    return ratios


def performance_profile(games: Sequence[Mapping[str, Trial]], styles: Row) -> Figure:
    ratios = time_ratios(games)
    axes = _profile(ratios, len(games), 1, max(2, 1.5 * _largest(ratios)), styles)
    axes.set(
        xscale="log", xlabel="time, as a multiple of the fastest proof", ylabel="instances proved"
    )
    log_ticks(axes.xaxis)
    return finished(axes, axes.lines)


def shortfall_profile(games: Sequence[Mapping[str, Trial]], styles: Row, objective: str) -> Figure:
    shortfalls = {
        method: [missed for game in games if (missed := game[method].shortfall) is not None]
        for method in games[0]
    }
    axes = _profile(shortfalls, len(games), 0, 1.1 * _largest(shortfalls) or 0.01, styles)
    axes.set(xlabel=f"shortfall from the best known {objective}", ylabel="instances within it")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return finished(axes, axes.lines)


def unproved_gaps(jobs: Sequence[Row], styles: Row) -> Figure:
    """Give a few jobs a bar each, and many a curve for each method."""
    gaps = defaultdict(list)
    for job in jobs:
        gaps[job["requested_method"]].append(job["gap"])
    keys: Sequence[Any]
    if len(jobs) > _MOST_BARS:
        axes = _profile(gaps, 1, 0, 1.1 * _largest(gaps), styles)
        axes.set(ylabel="unproved jobs within it", ylim=(0, 1.05 * max(map(len, gaps.values()))))
        axes.yaxis.set(major_locator=MaxNLocator(6, integer=True), major_formatter=PLAIN)
        keys = axes.lines
    else:
        jobs = sorted(jobs, key=lambda job: job["gap"])
        names = [safe_text(job["name"]) for job in jobs]
        axes = new_axes(HALF[0], max(1.8, 1.1 + 0.2 * len(jobs)))
        colors = [styles[job["requested_method"]]["color"] for job in jobs]
        bars = axes.barh(range(len(jobs)), [job["gap"] for job in jobs], color=colors)
        axes.bar_label(bars, [percent(job["gap"]) for job in jobs], padding=3, size=8)
        axes.set_yticks(range(len(jobs)), list(map(ShortNames(names, 26), names)), size=8)
        axes.margins(x=0.15, y=0.01)
        axes.grid(False, axis="y")
        keys = [Patch(color=styles[method]["color"], label=method) for method in gaps]
    axes.set(xlabel="gap, as a share of the bound")
    axes.xaxis.set(major_locator=MaxNLocator(5), major_formatter=PercentFormatter(1))
    return finished(axes, keys)


def profit_and_bound(job: Row) -> Figure:
    axes = new_axes(HALF[0], 2.8)
    trace = [*job["trace"], [max(job["seconds"] or 0, job["trace"][-1][0]), *job["trace"][-1][1:]]]
    # Figures beyond the range of floats are drawn in a larger unit.
    power = max(0, max(len(str(int(each or 0))) for point in trace for each in point[1:]) - 15)
    seconds = [point[0] for point in trace]
    lines = (2, "bound", RED, "dashed"), (1, job["objective"], BLUE, "solid")
    for at, label, color, dashes in lines:
        values = [
            math.nan if point[at] is None else float(point[at] / 10**power) for point in trace
        ]
        axes.step(seconds, values, where="post", color=color, ls=dashes, label=label)
    axes.set(xlabel="seconds", xlim=(0, seconds[-1] * 1.02), ylabel=f"× 1e{power}" if power else "")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.15g}"))
    return finished(axes, axes.lines)


def _largest(values: Mapping[str, Sequence[float]]) -> float:
    return max((max(own, default=0) for own in values.values()), default=0)


def _profile(
    values: Mapping[str, Sequence[float]], total: int, low: float, high: float, styles: Row
) -> Axes:
    """Draw for each method the share of ``total`` whose value is at most x."""
    axes = new_axes(*HALF)
    for method in filter(values.__contains__, styles):  # the solid line first, under the dashes
        own = values[method]
        ordered = np.sort(own)
        steps = np.unique([low, *ordered[:: 1 + len(own) // _MOST_STEPS], *ordered[-1:], high])
        shares = ordered.searchsorted(steps, side="right") / total
        axes.step(
            steps, shares, where="post", label=method, lw=1.8, clip_on=False, **styles[method]
        )
    axes.set(xlim=(low, high), ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return axes
