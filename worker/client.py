"""The service from Python: submit, wait and query, as the commands do."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from ..core.errors import InputError
from ..core.instance import Instance
from ..core.instance import snapshot as checked_copy
from ..core.options import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Options
from ..core.solution import Solution
from ..db.batches import find_batch
from ..db.encoding.entries import Entry
from ..db.errors import UnavailableError
from ..db.instances import load_instance
from ..db.queries.fields import chosen_fields, field_names
from ..db.queries.filters import Filters, words
from ..db.queries.records import find_records, job_attempts, job_record, later_fields_last, snapshot
from ..db.queue import control
from ..db.settings import Settings
from .local import LocalWorker
from .service import Service

if TYPE_CHECKING:
    import networkx as nx

    Network: TypeAlias = Instance | nx.Graph[Any]
    Prices: TypeAlias = Solution | Mapping[int, Any]


class Client:
    """A connection to a database and its broker. A ``batch`` is an id, a name or ``"last"``.

    What is not given comes from ``STACKMST_HOME``, ``STACKMST_DATABASE_URL`` and
    ``STACKMST_BROKER_URL``, so the client sees what the commands see.
    """

    def __init__(
        self,
        *,
        home: str | os.PathLike[str] | None = None,
        database_url: str | None = None,
        broker_url: str | None = None,
    ) -> None:
        self._service = Service(Settings.load(home, database_url, broker_url))
        self._workers: list[LocalWorker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._service.close()

    @contextmanager
    def worker(self, concurrency: int | None = None, threads: int = 1) -> Iterator[None]:
        """Run a worker on this machine for the length of a ``with`` block."""
        with LocalWorker(self._service, concurrency, threads) as worker:
            worker.serve()
            self._workers.append(worker)
            try:
                yield
            finally:
                self._workers.remove(worker)

    def submit(
        self,
        graphs: Network | Iterable[Network] | Mapping[str, Network],
        *,
        method: str | Iterable[str] = "auto",
        time_limit: float | str = DEFAULT_TIME_LIMIT,
        memory_limit: int | str = DEFAULT_MEMORY_LIMIT,
        max_price: object = None,
        name: str | None = None,
        tags: Mapping[str, object] | None = None,
        priority: int = 0,
        force: bool = False,
        gap_limit: float | str = 0.0,
        seed: int = 0,
        start: Prices | Mapping[str, Prices] | None = None,
        undercut: object = None,
    ) -> int:
        """Store and queue a batch, and return its id. If any graph is invalid, none is stored.

        Several methods give a job for each graph and method. ``start`` is a ``Solution`` or prices
        by position for a single graph, or else a dictionary of those by the graphs' names.
        """
        options = [
            Options.parse(each, time_limit, memory_limit, max_price, 1, gap_limit, seed, undercut)
            for each in dict.fromkeys(words(method) or [""])
        ]
        instances = _instances(graphs)
        # Each is encoded at once, since the source may change it to make the next.
        items = (
            map(Entry.of, instances) if start is None else _started(instances, start, options[0])
        )
        batch = self._service.store(
            items, options, name=name, tags=tags, priority=priority, force=force
        )
        self._dispatch(f"batch {batch}")
        return batch

    def _dispatch(self, what: str) -> None:
        try:
            self._service.dispatch()
        except UnavailableError as error:
            raise UnavailableError(f"{what}: {error}") from None

    def status(self, batch: int | str) -> dict[str, Any]:
        """Count a batch's jobs by state and by status."""
        return asdict(self._service.progress(batch))

    def wait(self, batch: int | str, timeout: float | str | None = None) -> dict[str, Any]:
        """Return the status once no job is queued or running, or raise ``TimeoutError``."""

        def check_workers(_: object) -> None:
            for worker in self._workers:
                worker.check()

        return asdict(self._service.wait(batch, timeout, check_workers if self._workers else None))

    def cancel(self, batch: int | str | None = None, *, jobs: Iterable[int] = ()) -> int:
        """Cancel the unfinished jobs of a batch, or among those listed, and count them."""
        return self._service.cancel(batch, list(jobs))

    def retry(
        self,
        batch: int | str | None = None,
        *,
        jobs: Iterable[int] = (),
        failed: bool = False,
        cancelled: bool = False,
        unproved: bool = False,
        from_scratch: bool = False,
        method: str | None = None,
        time_limit: float | str | None = None,
        memory_limit: int | str | None = None,
        max_price: object = None,
        gap_limit: float | str | None = None,
        seed: int | None = None,
        undercut: object = None,
    ) -> int:
        """Queue jobs again as ``stackmst retry`` does, with any new options, and count them."""
        named = {"failed": failed, "cancelled": cancelled, "unproved": unproved}
        count = self._service.retry(
            batch,
            list(jobs),
            [kind for kind, wanted in named.items() if wanted],
            from_scratch=from_scratch,
            method=method,
            time_limit=time_limit,
            memory_limit=memory_limit,
            max_price=max_price,
            gap_limit=gap_limit,
            seed=seed,
            undercut=undercut,
        )
        if count:
            self._dispatch("retry")
        return count

    def delete(self, batch: int | str | None = None, *, jobs: Iterable[int] = ()) -> int:
        """Delete a batch, or the jobs listed, with their results for good, and count the jobs."""
        return control.delete(self._service.database, self._service.select(batch, list(jobs)))

    def results(
        self,
        batch: int | str | None = None,
        *,
        full: bool = False,
        columns: str | Iterable[str] = (),
        sort: str | Iterable[str] = (),
        limit: int | None = None,
        offset: int = 0,
        **filters: Any,
    ) -> Iterator[dict[str, Any]]:
        """Stream the records that ``stackmst results --format json`` prints."""
        wanted = Filters.parse(**filters)
        fields = chosen_fields(field_names(columns), full=full)
        with snapshot(self._service.database) as connection:
            number = None if batch is None else find_batch(connection, batch)
            found = find_records(
                connection, number, wanted, fields=fields, sort=sort, limit=limit, offset=offset
            )
            with closing(found):
                yield from found

    def job(self, job: int) -> dict[str, Any]:
        """Return the record that ``stackmst show --format json`` prints."""
        with snapshot(self._service.database) as connection:
            record = job_record(connection, job) | {"history": job_attempts(connection, job)}
        return later_fields_last(record)

    def instance(self, job: int) -> Instance:
        """Return a job's instance as it was submitted."""
        with self._service.database.read() as connection:
            return load_instance(connection, job)


def _instances(graphs: Any) -> Iterator[Instance]:
    if isinstance(graphs, str | os.PathLike):
        raise InputError("submit takes graphs; for a file, pass stackmst.read_instances(path)")
    if hasattr(graphs, "is_multigraph") or not isinstance(graphs, Iterable):
        graphs = [graphs]
    is_named = isinstance(graphs, Mapping)
    for key, graph in graphs.items() if is_named else enumerate(graphs):
        try:
            instance = graph if isinstance(graph, Instance) else Instance.from_networkx(graph)
            name = str(key) if is_named else instance.name or f"graph-{key}"
            copy = checked_copy(instance if name == instance.name else replace(instance, name=name))
        except InputError as error:
            raise InputError(f"graph {key!r}: {error}") from None
        yield copy


def _started(instances: Iterator[Instance], start: Any, options: Options) -> Iterator[Entry]:
    from .starts import with_start  # the follower needs Numba

    def paired(instance: Instance, prices: Any) -> Entry:
        if isinstance(prices, Solution):
            return with_start(instance, prices.prices, prices.witness, options)
        if not isinstance(prices, Mapping) or not all(isinstance(at, Integral) for at in prices):
            raise InputError("it is neither a Solution nor prices by the edges' positions")
        return with_start(instance, prices, (), options)

    by_name = isinstance(start, Mapping) and all(isinstance(key, str) for key in start)
    unused = set(start) if by_name else set()
    for position, instance in enumerate(instances):
        if position and not by_name:
            raise InputError("there are several graphs, so start must be a dictionary by name")
        prices = start.get(instance.name) if by_name else start
        unused.discard(instance.name)
        try:
            yield Entry.of(instance) if prices is None else paired(instance, prices)
        except InputError as error:
            raise InputError(f"start of {instance.name!r}: {error}") from None
    if unused:
        raise InputError(f"start names {min(unused)!r}, which is not among the graphs")
