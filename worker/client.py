"""The service from Python: submit, wait and query, as the commands do."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from ..core.checking.priced import Priced, Result
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.instance import snapshot as checked_copy
from ..core.options import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Options
from ..core.progress import Start
from ..core.scenarios.starts import SharedStart
from ..db.encoding.entries import Encoder, Started
from ..db.errors import UnavailableError
from ..db.instances import load_instance
from ..db.queries.fields import chosen_fields, field_names
from ..db.queries.filters import Filters
from ..db.queries.records import find_records, job_attempts, job_record, later_fields_last, snapshot
from ..db.queue import deletion
from ..db.settings import Settings
from .experiments import experiment
from .local import LocalWorker
from .service import Service

if TYPE_CHECKING:
    import networkx as nx

    Network: TypeAlias = Instance | nx.Graph[Any]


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
        with LocalWorker(self._service.settings, concurrency, threads) as worker:
            self._service.check_broker()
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
        seed: int | str | Iterable[int] = 0,
        start: Result | Mapping[str, Result] | None = None,
        undercut: object = None,
        owner: str | None = None,
        total_time_limit: float | str | None = None,
    ) -> int:
        """Store and queue a batch, and return its id. If any graph is invalid, none is stored.

        Several methods or seeds give a job for each graph, method and seed. ``start`` is what
        ``solve`` takes, for one graph or its study, or else a dictionary of those by name.
        """
        limits = time_limit, memory_limit, max_price, 1, gap_limit
        options = experiment(method, seed, Options.parse("auto", *limits, undercut=undercut))
        instances = _instances(graphs)
        started = instances if start is None else _started(instances, start, options[0])
        # Each is encoded at once, since the source may change it to make the next.
        items = map(Encoder().entry, started)
        terms = {"name": name, "tags": tags, "priority": priority, "force": force, "owner": owner}
        batch = self._service.store(items, options, **terms, total_time_limit=total_time_limit)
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
        total_time_limit: float | str | None = None,
    ) -> int:
        """Queue jobs again as ``stackmst retry`` does, with any new options, and count them."""
        named = {"failed": failed, "cancelled": cancelled, "unproved": unproved}
        count = self._service.retry(
            batch,
            list(jobs),
            [kind for kind, wanted in named.items() if wanted],
            from_scratch=from_scratch,
            total_time_limit=total_time_limit,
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
        return deletion.delete_jobs(self._service.database, self._service.select(batch, list(jobs)))

    def priority(self, batch: int | str, priority: int) -> None:
        """Give a batch another priority. Its running jobs are not interrupted."""
        self._service.set_priority(batch, priority)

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
        number = None if batch is None else self._service.find_batch(batch)
        with snapshot(self._service.database) as connection:
            found = find_records(
                connection, number, wanted, fields=fields, sort=sort, limit=limit, offset=offset
            )
            with closing(found):
                yield from found

    def rank(
        self, batch: int | str = "last", *, base: int | None = None, limit: int | None = None
    ) -> list[dict[str, Any]]:
        """Return the rows that ``stackmst rank --format json`` prints."""
        from ..db.queries.studies import rankings  # the follower needs Numba

        number = self._service.find_batch(batch)
        with snapshot(self._service.database) as connection:
            found, _ = rankings(connection, number, base, limit)
        return [row for ranking in found for row in ranking.rows]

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


def _started(
    instances: Iterator[Instance], start: Any, options: Options
) -> Iterator[Instance | Started]:
    from ..core.checking.sales import sure_sales  # the follower needs Numba

    is_record = isinstance(start, Mapping) and {"prices", "revenue"} <= start.keys()
    by_name = isinstance(start, Mapping) and not is_record and all(type(at) is str for at in start)
    unused, shared = set(start) if by_name else set(), SharedStart()
    for position, instance in enumerate(instances):
        own = start.get(instance.name) if by_name else None if position else start
        given = shared.of(instance, None if own is None else partial(_start, instance, own))
        if not given and not by_name:
            raise InputError("there are several graphs, so start must be a dictionary by name")
        unused.discard(instance.name)
        try:
            prices = given and given()
            sales = prices and sure_sales(instance, prices.prices, prices.witness, options)
        except InputError as error:
            raise InputError(f"start of {instance.name!r}: {error}") from None
        yield Started(instance, sales) if sales else instance
    if unused:
        raise InputError(f"start names {min(unused)!r}, which is not among the graphs")


def _start(instance: Instance, result: Result) -> Start:
    priced = Priced.of(instance, result)
    return Start(priced.prices, witness=priced.preferred)
