"""A worker that lives as long as a block of code, and never outlives its owner."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from typing import Self

from ..core.errors import InputError, StackmstError
from ..db.settings import Settings
from .embedded import EmbeddedBroker

_STOP_SECONDS = 15


def check_size(concurrency: int | None, threads: int) -> None:
    for name, count in (("concurrency", concurrency), ("threads", threads)):
        if count is not None and not (isinstance(count, int) and 1 <= count <= 4096):
            raise InputError(f"{name} {count!r} is not a whole number from 1 to 4096")


class LocalWorker:
    """Entering starts the worker, which loads the solvers and then waits for :meth:`serve`.

    Leaving hands its unfinished jobs back, and stops it and any broker that only it used.
    """

    def __init__(
        self, settings: Settings, concurrency: int | None = None, threads: int = 1
    ) -> None:
        check_size(concurrency, threads)
        self._settings = settings
        self._arguments = [str(concurrency or 0), str(threads)]
        self._last_words = ""
        self._compiling: dict[int, str] = {}
        self.complaint: str | None = None
        """The latest thing that kept the worker from working, such as a full disk."""

    def __enter__(self) -> Self:
        settings = self._settings
        environment = os.environ | {
            "STACKMST_HOME": str(settings.home),
            "STACKMST_DATABASE_URL": settings.database_url,
            "STACKMST_BROKER_URL": settings.broker_url or "",
            "STACKMST_LEASE_SECONDS": str(settings.lease_seconds),
            "STACKMST_STALL_SECONDS": str(settings.stall_seconds),
        }
        with ExitStack() as stack:
            if settings.broker_url is None:
                stack.enter_context(EmbeddedBroker(settings.home))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.tethered", *self._arguments],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the owner, who then stops it in order
            )
            stack.callback(self._end_process)
            self._listener = threading.Thread(target=self._listen, daemon=True)
            self._listener.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._cleanup.close()

    @property
    def compiling(self) -> str | None:
        """The latest news from the compiler, while any of the processes waits for it."""
        return next(reversed(self._compiling.copy().values()), None)

    def serve(self, batch: int | None = None) -> None:
        """Start on the jobs of this batch, or on those of every batch."""
        self._tell(str(batch or 0))

    def check(self, *_: object) -> None:
        """Raise an error if the worker has died, so that nobody waits for it in vain."""
        if (code := self._process.poll()) is not None:
            self._listener.join(1)
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise StackmstError(f"the worker ended with {how}: {self._last_words}".rstrip(": "))

    def _listen(self) -> None:
        assert self._process.stdout
        with io.TextIOWrapper(self._process.stdout, errors="replace") as lines:
            for line in lines:
                try:
                    event = dict(json.loads(line))
                except (TypeError, ValueError):
                    self._last_words = line.strip() or self._last_words
                    continue
                if event["event"] in ("compiling", "compiled"):
                    self._compiling.pop(event["process"], None)
                    if "message" in event:
                        self._compiling[event["process"]] = event["message"]
                elif event["event"] in ("unavailable", "crashed", "error"):
                    self.complaint = event["error"]
                elif event["level"] == "critical":
                    self._last_words = event["message"].partition("\n")[0]

    def _tell(self, line: str) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(f"{line}\n".encode())

    def _end_process(self) -> None:
        assert self._process.stdin
        self._tell("stop")
        self._process.stdin.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOP_SECONDS)
        finally:  # also after a second Ctrl-C
            if self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()
