"""The service as its users see it. The commands and the Python client both call this."""

import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

from ..core.errors import InputError
from ..core.options import Options, parse_duration
from ..db import batches, schema
from ..db.batches import Progress
from ..db.database import Database, waiting_at_most
from ..db.errors import UnavailableError, WaitTimeoutError
from ..db.queue import checkpoints, control, workers
from ..db.settings import Settings
from .embedded import EmbeddedBroker

if TYPE_CHECKING:
    from ..db.encoding.entries import Submitted
    from .broker import Broker

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.02, 0.25
_MOST_NAMED = 3


class Service:
    """One database and its broker. Opening it sets up an empty database.

    A ``batch`` argument is an id, a name or ``"last"``.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings.load()
        self.database = Database(self.settings)
        self.identity = schema.prepare(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()
        if "broker" in vars(self):
            self.broker.close()

    @cached_property
    def broker(self) -> "Broker":
        from .broker import Broker  # most commands never wait for Celery to load

        return Broker(self.settings, self.identity)

    def find_batch(self, batch: int | str, *, to_change: bool = False) -> int:
        """Return its id. If another batch may be meant, say so, or refuse ``to_change`` it."""
        with self.database.read() as connection:
            number = batches.find_batch(connection, batch)
            doubt = batches.ambiguity(connection, batch, number, self.settings.owner)
        if doubt and to_change:
            raise InputError(f"{doubt}; nothing was changed, so give the id of the one you mean")
        if doubt:
            logging.getLogger("stackmst").warning("note: %s", doubt)
        return number

    def describe(self, numbers: Sequence[int]) -> str:
        """Name the batches that a command changes."""
        with self.database.read() as connection:
            labels = [batches.describe_batch(connection, each) for each in numbers[:_MOST_NAMED]]
        more = len(numbers) - len(labels)
        return ", ".join(labels) + (f" and {more:,} more" if more else "")

    def store(
        self, instances: Iterable["Submitted"], options: Options | Sequence[Options], **terms: Any
    ) -> int:
        """Store a batch for good and return its id. :meth:`dispatch` then tells the workers."""
        from ..db.queue.submission import BatchTerms, store_batch

        return store_batch(self.database, instances, options, BatchTerms(**terms))

    def check_broker(self) -> None:
        """Refuse a broker that a worker could not use. The embedded one starts with the worker."""
        if self.settings.broker_url:
            self.broker.check()

    def prepare_dispatch(self) -> None:
        """Load Celery now, so that no stored job waits for that."""
        if self._may_have_broker():
            import_module(f"{__package__}.broker")

    def dispatch(self) -> None:
        """Publish a message for each waiting chunk. If that fails, workers do it later."""
        try:
            if self._may_have_broker():
                self.broker.top_up(self.database)
        except UnavailableError as error:
            if self.settings.broker_url:  # the embedded one may stop with its last worker
                raise UnavailableError(
                    f"{error}; the jobs are stored, and workers take them once it is back"
                ) from None

    def progress(self, batch: int | str) -> Progress:
        number = self.find_batch(batch)
        with self.database.read() as connection:
            return batches.batch_progress(connection, number)

    def overview(self, newest: int | None = None) -> list[Progress]:
        """Count the jobs of every batch, or of the unfinished ones and so many of the newest."""
        with self.database.read() as connection:
            numbers = batches.recent_batches(connection, newest)
            return [batches.batch_progress(connection, number) for number in numbers]

    def count_reused(self, batch: int) -> int:
        with self.database.read() as connection:
            return batches.count_reused(connection, batch)

    def running_jobs(self, batch: int, at_most: int) -> list[checkpoints.RunningJob]:
        with self.database.read() as connection:
            return checkpoints.running_jobs(connection, batch, at_most)

    def has_workers(self, batch: int | None = None) -> bool:
        with self.database.read() as connection:
            return workers.any_alive(connection, batch)

    def explain_idleness(self, batch: int | None = None) -> str:
        """Say, for jobs that no live worker takes, what to do about it."""
        with suppress(UnavailableError):
            others = self.broker.other_databases() if self._may_have_broker() else []
            if any(other.has_workers for other in others):
                return (
                    "jobs are waiting and no worker is alive on this database; the workers on "
                    f"this broker use another database than {self.database}"
                )
        resume = f", or run them here with 'stackmst run --resume {batch}'" if batch else ""
        return f"jobs are waiting and no worker is alive; start one with 'stackmst worker'{resume}"

    def _may_have_broker(self) -> bool:
        return bool(self.settings.broker_url) or EmbeddedBroker(self.settings.home).answers()

    def wait(
        self,
        batch: int | str,
        timeout: float | str | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        on_outage: Callable[[UnavailableError], None] = lambda _: None,
    ) -> Progress:
        """Return once no job is queued or running. This outlasts an outage of the database."""
        patience = math.inf if timeout is None else parse_duration(timeout, "timeout")
        with waiting_at_most(patience):
            return self._wait(self.find_batch(batch), patience, on_progress, on_outage)

    def _wait(
        self,
        number: int,
        patience: float,
        on_progress: Callable[[Progress], None] | None,
        on_outage: Callable[[UnavailableError], None],
    ) -> Progress:
        began = time.monotonic()
        deadline = began + patience
        next_count = 0.0
        while True:
            start = time.monotonic()
            try:
                with self.database.read() as connection:
                    due = start >= deadline or (on_progress and start >= next_count)
                    if due or batches.is_finished(connection, number):
                        progress = batches.batch_progress(connection, number)
                        # Counting a huge batch gets a twentieth of the time at most.
                        next_count = start + max(0.1, 20 * (time.monotonic() - start))
                        if on_progress:
                            on_progress(progress)
                        # A study may still be reconciled after its last job.
                        if not progress.unfinished and batches.is_finished(connection, number):
                            return progress
            except UnavailableError as error:
                if time.monotonic() >= deadline:
                    raise
                on_outage(error)
            if start >= deadline:
                left = f"{progress.unfinished:,} of {progress.jobs:,} jobs unfinished"
                left = left if progress.unfinished else "a study to reconcile"
                raise WaitTimeoutError(f"batch {number} still has {left} after {patience:g} s")
            pause = min(max((start - began) / 100, _SHORTEST_PAUSE), _LONGEST_PAUSE)
            time.sleep(max(0.0, min(pause, deadline - time.monotonic())))

    def select(self, batch: int | str | None, jobs: Collection[int] = ()) -> control.Selection:
        """Find what a command is to change."""
        number = None if batch is None else self.find_batch(batch, to_change=True)
        with self.database.read() as connection:
            return control.Selection.find(connection, number, jobs)

    def set_priority(self, batch: int | str, priority: int) -> int:
        """Return the batch's id."""
        number = self.find_batch(batch, to_change=True)
        control.set_priority(self.database, number, priority)
        return number

    def cancel(self, batch: int | str | None = None, jobs: Collection[int] = ()) -> int:
        """Cancel the unfinished jobs of a batch, or among those listed, and count them."""
        return control.cancel(self.database, self.select(batch, jobs))

    def retry(
        self,
        batch: int | str | None = None,
        jobs: Collection[int] = (),
        kinds: Collection[str] = (),
        *,
        from_scratch: bool = False,
        total_time_limit: float | str | None = None,
        **changes: Any,
    ) -> int:
        """Queue jobs again, and count them. ``changes`` are options; None leaves one as it is."""
        given = {name: value for name, value in changes.items() if value is not None}
        kinds = kinds or control.default_kinds(given)
        selection = self.select(batch, jobs)
        return control.retry(self.database, selection, kinds, given, from_scratch, total_time_limit)
