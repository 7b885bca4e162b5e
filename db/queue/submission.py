"""Store a batch: all of it or none, in bounded memory."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import chain, cycle, repeat
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select, update

from ...core.errors import InputError
from ...core.options import Options
from ..bulk import Columns, among, insert_columns, insert_copies, insert_rows
from ..database import Database, Lock, now
from ..encoding.entries import (
    SLICE_BYTES,
    Entry,
    Submitted,
    read_entries,
    short_tags,
    write_entries,
)
from ..encoding.text import KEY_LENGTH
from ..models import Batch, Chunk, EdgeIds, Job, Scenario, State, StoredInstance, Tag
from ..settings import checked_owner
from .checkpoints import store_starts
from .chunks import add_chunks, drop_empty, hold_back
from .control import check_priority, total_seconds
from .proofs import reuse_proofs


class BatchTerms(NamedTuple):
    """What a batch is called, and how it is treated."""

    name: str | None = None
    tags: Mapping[str, object] | None = None
    priority: int = 0
    force: bool = False
    owner: str | None = None
    """By default, that of the settings."""
    total_time_limit: float | str | None = None

    def checked(self) -> "BatchTerms":
        """Refuse what cannot describe a batch. Give the tags as text, the limit in seconds."""
        if (name := self.name) is not None:
            if name == "last" or name.isdecimal():
                raise InputError(
                    f"a batch cannot be named {name!r}, which would mean another batch"
                )
            if not 0 < len(name) <= KEY_LENGTH:
                raise InputError(f"a batch's name needs 1 to {KEY_LENGTH} characters")
        check_priority(self.priority)
        if self.owner is not None:
            checked_owner(self.owner, "the owner")
        tags = short_tags(self.tags or {})
        if "" in tags or len(tags) < len(self.tags or {}):
            raise InputError(f"a tag needs a key, and at most {KEY_LENGTH} characters on each side")
        if (limit := self.total_time_limit) is not None and not (limit := total_seconds(limit)):
            raise InputError("the total time limit is not a positive number of seconds")
        return self._replace(tags=tags, total_time_limit=limit)


def store_batch(
    database: Database,
    instances: Iterable[Submitted],
    options: Options | Sequence[Options],
    terms: BatchTerms,
) -> int:
    """Queue a job for each instance and each of the options, and return the batch's id.

    The instances are read to their end before the transaction begins. So an error among them
    stores nothing, and a slow source keeps no worker waiting for a lock.
    """
    terms = terms.checked()
    variants = [options] if isinstance(options, Options) else options
    with SpooledTemporaryFile(SLICE_BYTES) as spool:
        size = len(variants) * write_entries(instances, spool, len(variants))
        if not size:
            raise InputError("there is no instance to submit")
        row: dict[str, Any] = {"name": terms.name, "tags": terms.tags, "priority": terms.priority}
        row |= {"size": size, "force": terms.force, "owner": terms.owner or database.settings.owner}
        with database.write(Lock.INPUTS) as connection:
            row["submitted_at"] = row["in_line_since"] = moment = now(connection)
            (batch,) = insert_copies(connection, Batch, row, 1)
            base_jobs: Sequence[int] = ()
            for part in read_entries(spool):
                for entry in part:
                    entry.tags.update(row["tags"])
                base_jobs = _store_slice(
                    connection, batch, part, variants, terms, moment, base_jobs
                )
            drop_empty(connection, Chunk.batch_id == batch)
    return batch


def _store_slice(
    connection: Connection,
    batch: int,
    entries: list[Entry],
    variants: Sequence[Options],
    terms: BatchTerms,
    moment: datetime,
    base_jobs: Sequence[int],
) -> Sequence[int]:
    """``base_jobs`` are those of the last unchanged network so far. Return them for the next."""
    known = _instance_ids(connection, [entry.digest for entry in entries])
    instance_ids = _store_instances(connection, entries, known)
    planned = [entry for entry in entries for _ in variants]
    bases = _base_positions(entries, len(variants))
    chunks = add_chunks(connection, batch, [entry.edges for entry in planned], bases)
    columns: Columns = {
        "batch_id": repeat(batch),
        "instance_id": [instance_ids[entry.digest] for entry in planned],
        "chunk_id": chunks,
        "state": repeat(State.QUEUED.value),
        "name": [entry.name for entry in planned],
        "name_key": [entry.name[:KEY_LENGTH] for entry in planned],
        "vertices": [entry.vertices for entry in planned],
        "edges": [entry.edges for entry in planned],
        "blue_edges": [entry.blue_edges for entry in planned],
        "objective": [entry.objective for entry in planned],
        "options": cycle(variants),
        "submitted_at": repeat(moment),
        "queued_at": repeat(moment),
        "instance_metadata": [entry.metadata for entry in planned],
    }
    if terms.total_time_limit:
        columns = {**columns, "total_time_limit": repeat(terms.total_time_limit)}
    ids = _add(connection, Job, columns, written=["instance_metadata"])
    jobs = dict(zip(ids, planned, strict=True))
    _store_details(connection, jobs)
    reach = [*ids, *base_jobs]
    base_of = {at: reach[base] for at, base in enumerate(bases) if base is not None}
    hold_back(connection, {chunks[at]: base for at, base in base_of.items()})
    names = "job_id", "base_job_id", "kept_edges", "removed", "new_ids"
    links = ((ids[at], base, *(planned[at].scenario or ())) for at, base in base_of.items())
    rows = [dict(zip(names, link, strict=True)) for link in links]
    insert_rows(connection, Scenario, rows, written=["removed", "new_ids"])
    if known and not terms.force:
        asked = zip(jobs.items(), cycle(variants))
        repeats = ((job, known[e.digest], how) for (job, e), how in asked if e.digest in known)
        reuse_proofs(connection, repeats, moment)
    return [job for job, entry in jobs.items() if entry.is_unchanged][-len(variants) :] or base_jobs


def _base_positions(entries: list[Entry], variants: int) -> list[int | None]:
    """For each job of a scenario, place that of its unchanged network with the same options.

    A negative position counts back from the end of the earlier slices' ``base_jobs``.
    """
    positions: list[int | None] = []
    first = -variants
    for entry in entries:
        first = len(positions) if entry.is_unchanged else first
        positions += range(first, first + variants) if entry.scenario else [None] * variants
    return positions


def _store_instances(
    connection: Connection, entries: list[Entry], known: dict[str, int]
) -> dict[str, int]:
    """Add the graphs that are not ``known``, and return the ids of all."""
    whole = {entry.digest: entry.content for entry in entries if not entry.base_digest}
    new = [digest for digest in whole if digest not in known]
    added = _add(connection, StoredInstance, {"digest": new, "content": map(whole.get, new)})
    ids = known | dict(zip(new, added, strict=True))
    for entry in entries:
        if entry.is_unchanged and entry.digest in known:  # a patch must not be another's base
            is_patch = StoredInstance.id == ids[entry.digest], StoredInstance.base_id.is_not(None)
            made_whole = {"content": entry.content, "base_id": None}
            connection.execute(update(StoredInstance).where(*is_patch).values(made_whole))
    if patches := {entry.digest: entry for entry in entries if entry.digest not in ids}:
        digests = [entry.base_digest or "" for entry in patches.values()]
        columns: Columns = {
            "digest": patches,
            "content": [entry.content for entry in patches.values()],
            "base_id": map(_instance_ids(connection, digests).get, digests),
        }
        ids |= zip(patches, _add(connection, StoredInstance, columns), strict=True)
    return ids


def _add(
    connection: Connection,
    model: type[StoredInstance] | type[Job],
    columns: Columns,
    written: Collection[str] = (),
) -> Sequence[int]:
    """Insert rows and return their ids, which rise. The lock on inputs keeps others out."""
    last = connection.scalar(select(func.max(model.id))) or 0
    insert_columns(connection, model, columns, written)
    return connection.scalars(select(model.id).where(model.id > last).order_by(model.id)).all()


def _store_details(connection: Connection, entries: dict[int, Entry]) -> None:
    tags: Columns = {
        "job_id": [job for job, entry in entries.items() for _ in entry.tags],
        "key": chain.from_iterable(entry.tags for entry in entries.values()),
        "value": chain.from_iterable(entry.tags.values() for entry in entries.values()),
    }
    insert_columns(connection, Tag, tags)
    edge_ids = [
        {"job_id": job, "first_edge": first, "ids": ids}
        for job, entry in entries.items()
        for first, ids in entry.edge_ids
    ]
    insert_rows(connection, EdgeIds, edge_ids, written=["ids"])
    store_starts(connection, {job: e.start_answer() for job, e in entries.items() if e.start})


def _instance_ids(connection: Connection, digests: list[str]) -> dict[str, int]:
    wanted = among(connection, StoredInstance.digest, digests)
    query = select(StoredInstance.digest, StoredInstance.id).where(wanted)
    return dict(connection.execute(query).all())
