"""Show long jobs' time, earnings, bound and gap on standard error, as they change."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

from ..core.numeric.exact import Number, relative_gap
from .render.output import note
from .render.text import display, percent

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

LONG_SECONDS = 1.0
"""A job is shown once it has run for this long."""

_MOST_ROWS = 10
_SHORTEST_NAME, _LONGEST_NAME = 8, 32
_SPARE_COLUMNS = "bound", "time", "gap"
_GAP = 2
_REDRAW_SECONDS = 0.25
_FIRST_LINE_SECONDS, _MOST_SECONDS_PER_LINE = 5.0, 300.0  # the pause between lines doubles


class RunningJob(NamedTuple):
    name: str
    seconds: float
    """How long it has run. The display counts on from there."""
    profit: Number | None = None
    upper_bound: Number | None = None
    objective: str = "revenue"
    """What to call the profit."""


class LiveJobs:
    """A table that is redrawn on a terminal and leaves nothing behind; elsewhere, a rare line.

    Use it in a ``with`` block. Any thread may call :meth:`show`, which costs next to nothing.
    ``heading`` is drawn above the table, such as a progress bar that was not started itself.
    """

    def __init__(self, heading: "RenderableType | None" = None) -> None:
        self._heading = heading
        self._jobs: tuple[Sequence[RunningJob], float] = (), 0.0
        self._live: Live | None = None
        self._drawing = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_current, daemon=True)
        self._next_line = _FIRST_LINE_SECONDS
        self.on_terminal = sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")

    def __enter__(self) -> Self:
        self._began = time.monotonic()
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._closed.set()
        self._thread.join()
        self.clear()

    def show(self, jobs: Sequence[RunningJob]) -> None:
        """Replace the jobs. Those that are not long yet appear once they are."""
        self._jobs = jobs, time.monotonic()

    def clear(self) -> None:
        """Drop the jobs and take the table off the screen, before printing to standard output."""
        with self._drawing:
            self._jobs = (), 0.0
            if self._live:
                self._live.stop()
                self._live = None

    def _keep_current(self) -> None:
        while not self._closed.wait(_REDRAW_SECONDS):
            with self._drawing:
                jobs, shown_at = self._jobs
                since = time.monotonic() - shown_at
                current = (job._replace(seconds=job.seconds + since) for job in jobs)
                long = [job for job in current if job.seconds >= LONG_SECONDS]
                if self.on_terminal:
                    self._draw(long)
                else:
                    self._log(long)

    def _log(self, jobs: Sequence[RunningJob]) -> None:
        jobs = [job for job in jobs if job.seconds >= _FIRST_LINE_SECONDS]
        elapsed = time.monotonic() - self._began
        if jobs and elapsed >= self._next_line:
            self._next_line = elapsed + min(elapsed, _MOST_SECONDS_PER_LINE)
            for job in jobs[:_MOST_ROWS]:
                seconds, profit, bound, gap = _figures(job)
                answer = f"{job.objective} {profit}, bound {bound}, gap {gap}"
                note(f"{job.name}: {seconds}, {'no prices yet' if job.profit is None else answer}")

    def _draw(self, jobs: Sequence[RunningJob]) -> None:
        if not (jobs or self._heading or self._live):
            return  # short work never loads Rich
        from rich.console import Console, Group
        from rich.live import Live

        if not self._live:
            console = Console(stderr=True)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        parts = [self._heading, _table(jobs, self._live.console.width) if jobs else None]
        self._live.update(Group(*(part for part in parts if part is not None)), refresh=True)


def _table(jobs: Sequence[RunningJob], width: int) -> "RenderableType":
    """A narrow terminal shortens the names and then loses columns, so that no number is cut."""
    from rich.table import Table
    from rich.text import Text

    from .render.shortening import ShortNames

    shown = jobs[:_MOST_ROWS]
    objective = "profit" if any(job.objective == "profit" for job in shown) else "revenue"
    titles = "time", objective, "bound", "gap"
    columns = dict(zip(titles, zip(*map(_figures, shown), strict=True), strict=True))

    def room_for_names() -> int:
        return width - sum(_GAP + max(map(len, (title, *columns[title]))) for title in columns)

    for title in _SPARE_COLUMNS:
        if room_for_names() < _SHORTEST_NAME:
            del columns[title]
    names, room = [display(job.name) for job in shown], min(room_for_names(), _LONGEST_NAME)
    table = Table(box=None, pad_edge=False, caption_justify="left")
    if room >= len("name"):
        table.add_column("name", no_wrap=True, max_width=room)
    cells = [map(ShortNames(names, room), names)] if table.columns else []
    for title in columns:
        table.add_column(title, justify="right", overflow="fold")
    for row in zip(*cells, *columns.values(), strict=True):
        table.add_row(*map(Text, row))
    if len(jobs) > _MOST_ROWS:
        table.caption = f"and {len(jobs) - _MOST_ROWS:,} more"
    return table


def _figures(job: RunningJob) -> tuple[str, str, str, str]:
    profit, bound, gap = job.profit, job.upper_bound, "-"
    if profit is not None and bound is not None:
        gap = _gap_text(relative_gap(profit, bound))
    return duration_text(job.seconds), display(profit), display(bound), gap


def _gap_text(gap: float) -> str:
    """Most of a long job goes into the last per cent, so that needs more digits."""
    return f"{100 * gap:.2g}%" if 1e-6 <= gap < 0.01 else percent(gap)


def duration_text(seconds: float) -> str:
    """Write a time for a person.

    >>> [duration_text(seconds) for seconds in (4.2, 90, 7260)]
    ['4 s', '1 min 30 s', '2 h 1 min']
    """
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
