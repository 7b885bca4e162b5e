"""Show a batch's progress on standard error."""

import math
import time
from collections import Counter, deque
from typing import TYPE_CHECKING

from .live import LiveJobs, RunningJob, duration_text
from .render.output import note

if TYPE_CHECKING:
    from ..db.batches import Progress
    from ..worker.local import LocalWorker
    from ..worker.service import Service

_WINDOW_SECONDS = 60  # the rate is that of this much recent time
_LINE_EVERY_SECONDS = 30  # where there is no terminal to draw a bar on
_COMPILER_LINE_SECONDS = 5
_LOOK_EVERY_SECONDS = 0.5  # at the running jobs
_MOST_JOBS = 200
_IDLE_SECONDS = 5  # a worker that was started with the batch has appeared by then


class Pace:
    """The rate at which jobs finish, and the time that the rest would take at that rate."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, int]] = deque()

    def describe(self, progress: "Progress", moment: float) -> str:
        finished, samples = progress.jobs - progress.unfinished, self._samples
        if len(samples) == 1 and samples[0][1] == finished and not progress.running:
            samples.clear()  # waiting for a worker says nothing about its speed
        if not samples or samples[-1][1] != finished:
            samples.append((moment, finished))
        while len(samples) > 10 and samples[1][0] < moment - _WINDOW_SECONDS:
            samples.popleft()
        parts = [f"{finished:,}/{progress.jobs:,}"]
        if progress.failed:
            parts.append(f"{progress.failed:,} failed")
        since, before = samples[0]
        if finished > before and moment > since:
            rate = (finished - before) / (moment - since)
            parts += [_rate_text(rate), f"{duration_text(progress.unfinished / rate)} left"]
        else:
            parts.append(f"{progress.running:,} running" if progress.running else "waiting")
        return ", ".join(parts)


def _rate_text(rate: float) -> str:
    if rate >= 10:
        return f"{rate:,.0f} jobs/s"
    return f"{rate:.1f} jobs/s" if rate >= 1 else f"{1 / rate:,.1f} s a job"


class _CompilerNews:
    """Says once why the wait is long, and where there is no bar to show it, how far it is."""

    def __init__(self, on_terminal: bool) -> None:
        self._on_terminal = on_terminal
        self._told: tuple[str, float] | None = None

    def tell(self, news: str, moment: float) -> None:
        if self._told is None:
            note("note: the solvers that these jobs need are being compiled; this happens once")
            self._told = "", -math.inf
        last, told_at = self._told
        if not self._on_terminal and news != last and moment > told_at + _COMPILER_LINE_SECONDS:
            note(news)
            self._told = news, moment


def follow(
    service: "Service",
    batch: int,
    timeout: float | None = None,
    worker: "LocalWorker | None" = None,
) -> "Progress":
    """Wait, and show the long jobs. Pass on the ``worker``'s troubles, or that there is none."""
    from rich import progress as bars

    bar = bars.Progress(f"batch {batch}", bars.BarColumn(30), "{task.description}")
    task, pace, live = bar.add_task("", total=None), Pace(), LiveJobs(bar)
    began = last_line = last_look = time.monotonic()
    warning: str | None = None
    seemed_over, compiler = False, _CompilerNews(live.on_terminal)

    def warn(message: str | None) -> None:
        nonlocal warning
        if message and message != warning:
            note(f"note: {message}")
        warning = message

    def show(progress: "Progress") -> None:
        nonlocal last_line, last_look, seemed_over
        moment = time.monotonic()
        text = pace.describe(progress, moment)
        finished = progress.jobs - progress.unfinished
        if news := worker and worker.compiling:
            text = f"{finished:,}/{progress.jobs:,}, {news}"
            compiler.tell(f"batch {batch}: {text}", moment)
            last_line = moment
        bar.update(task, description=text, total=progress.jobs, completed=finished)
        if not live.on_terminal and moment > last_line + _LINE_EVERY_SECONDS:
            note(f"batch {batch}: {text}")
            last_line = moment
        if moment > last_look + _LOOK_EVERY_SECONDS:
            live.show(_running_jobs(service, batch) if progress.running and not news else ())
            last_look = moment
        # A wait that goes on after the last job is for a worker to reconcile a study.
        needs_worker, seemed_over = progress.unfinished or seemed_over, not progress.unfinished
        if needs_worker and worker:
            worker.check()
            warn(worker.complaint)
        elif needs_worker and moment > began + _IDLE_SECONDS:
            warn(None if service.has_workers(batch) else warning or service.explain_idleness(batch))

    with live:
        return service.wait(batch, timeout, show, lambda error: warn(f"{error}; still waiting"))


def _running_jobs(service: "Service", batch: int) -> list[RunningJob]:
    jobs = service.running_jobs(batch, _MOST_JOBS)
    names = Counter(job.name for job in jobs)
    return [
        RunningJob(name if names[name] == 1 else f"{method}: {name}", seconds, profit, bound, goal)
        for name, seconds, profit, bound, method, goal in jobs
    ]


def dispatch(service: "Service", batch: int) -> None:
    """Wake the workers for newly queued jobs, and say so if there is none."""
    service.dispatch()
    if service.progress(batch).unfinished and not service.has_workers(batch):
        note(f"note: {service.explain_idleness(batch)}")
