"""What a worker does while a job waits for the compiler: it tells, gets help, and is patient."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.jit.notices import Step
from ..core.registry import Method
from ..core.solving.warmup import compile_ahead, count_kernels
from .events import Event

COMPILER_LOGGER = logging.getLogger("stackmst.compiler")
"""It has each part at the level INFO, and each kernel's start and end at DEBUG."""


class CompilerWatch:
    """The watcher of one process's compilations, which any of its threads may call."""

    def __init__(self, cores: int = 1) -> None:
        self.step: Step | None = None
        self._cores = cores
        self._method: Method | None = None
        self._alarm = 0
        self._told: set[str] = set()
        self._helped: set[Method] = set()
        self._lock = threading.Lock()

    @contextmanager
    def solving(self, method: Method, most_seconds: int) -> Iterator[None]:
        """Kill the process if the block takes so long, not counting the compiler's time.

        This is the backstop for a solver that hangs: the alarm has no handler.
        """
        self._begin(method, most_seconds)
        try:
            yield
        finally:
            self._begin(None, 0)

    def _begin(self, method: Method | None, seconds: int) -> None:
        with self._lock:
            self._method, self._alarm = method, seconds
            signal.alarm(0 if self.step else seconds)

    def __call__(self, step: Step | None) -> None:
        with self._lock:
            before, self.step = self.step, step
            if step and not before:
                self._alarm = signal.alarm(0)
            elif before and not step:
                signal.alarm(self._alarm)
                COMPILER_LOGGER.debug(Event("compiled", {}))
        if step and step != before:
            self._tell(step)
            if (method := self._method) and method not in self._helped:
                self._helped.add(method)
                compile_ahead(method, self._cores)

    def _tell(self, step: Step) -> None:
        level = logging.DEBUG if step.part in self._told else logging.INFO
        self._told.add(step.part)
        ready, total = count_kernels()
        message = f"compiling {step.part}; {ready} of at most {total} kernels are ready"
        COMPILER_LOGGER.log(level, Event("compiling", {"message": message}))
