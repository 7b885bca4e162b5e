"""Solve in this process, with a live display, so that Ctrl-C leaves the best prices so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..core.jit.notices import Step, once_for_each_part, watching_compilation
from ..core.options import Options
from ..core.progress import Progress, Start
from .live import LiveJobs, RunningJob
from .render.output import note
from .signals import deferring_interrupts

if TYPE_CHECKING:
    from ..core.instance import Instance
    from ..core.solution import Solution
    from ..core.solving.proving import Prover


class Solver:
    def __init__(self, options: Options, live: LiveJobs) -> None:
        from ..core.budget import StopFlag, now

        self._options, self._live, self._now = options, live, now
        self._note_compilation = once_for_each_part(note)
        self._name, self._objective, self._started = "", "", 0.0
        self._progress: Progress | None = None
        self._is_compiling = self._is_waiting = False
        self.stop = StopFlag()

    @property
    def interrupted(self) -> bool:
        return self.stop.is_set()

    def solve(
        self, instance: "Instance", start: Start | None = None, prover: "Prover | None" = None
    ) -> "Solution":
        """Ctrl-C makes it return the best prices so far."""
        from ..core.solver import solve_instance

        self._name, self._started, self._progress = instance.name or "instance", self._now(), None
        self._objective = instance.objective
        self._show()
        try:
            return solve_instance(
                instance,
                self._options,
                self.stop,
                start=start,
                on_progress=self._advance,
                prover=prover,
            )
        except KeyboardInterrupt:  # the compiler was cut short, which reads no stop flag
            if self._progress is None:
                raise
            return self._progress.solution()
        finally:
            self._name = ""
            self._live.clear()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Let Ctrl-C raise at once, as there is no answer in hand."""
        self._is_waiting = True
        try:
            yield
        finally:
            self._is_waiting = False

    def may_defer_interrupt(self) -> bool:
        return not (self._is_waiting or self._is_compiling)

    def watch_compiler(self, step: Step | None) -> None:
        self._is_compiling = step is not None
        self._note_compilation(step)
        if step is None:
            self._show()
        elif self._live.on_terminal:
            self._live.show([RunningJob(f"compiling {step.kernel}", 0.0)])
        else:
            self._live.clear()

    def _advance(self, progress: Progress) -> None:
        self._progress = progress
        self._show()

    def _show(self) -> None:
        best = (self._progress.profit, self._progress.upper_bound) if self._progress else ()
        job = RunningJob(self._name, self._now() - self._started, *best)
        self._live.show([job._replace(objective=self._objective)] if self._name else [])


@contextmanager
def solving(options: Options) -> Iterator[Solver]:
    """Lend a solver. A Ctrl-C that it met is raised once the block has used the answer."""
    with LiveJobs() as live:
        solver = Solver(options, live)
        with (
            watching_compilation(solver.watch_compiler),
            deferring_interrupts(solver.stop.set, solver.may_defer_interrupt),
        ):
            yield solver
    if solver.interrupted:
        raise KeyboardInterrupt
