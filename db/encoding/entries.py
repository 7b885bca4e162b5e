"""An instance in the form in which it is stored, and a file of those that waits for the lock."""

from __future__ import annotations

import marshal
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple
from hashlib import sha256
from itertools import repeat
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ...core.errors import InputError
from ...core.instance import Instance
from ...core.scenarios.variants import Role, role_of
from .answers import AnswerLists, Baseline, StoredAnswer, answer_lists
from .content import content_of, content_text, encode_ids
from .patches import Values, graph_patch, removed_edges
from .text import KEY_LENGTH, from_json, json_object, json_text, to_json

if TYPE_CHECKING:
    from ...core.checking.sales import Sales

SLICE_BYTES = 8_000_000

_SLICE_ENTRIES = 2500
_GROUP_ENTRIES, _GROUP_EDGES = 100, 10_000
_LARGEST_CONTENT = 900_000_000  # both databases hold a gigabyte in a value


class Started(NamedTuple):
    """An instance with the prices that its job starts from."""

    instance: Instance
    sales: Sales


class Entry(NamedTuple):
    """It holds only what ``marshal`` can write. An ``Encoder`` makes it."""

    digest: str
    """That of the whole content, even if a patch stands in for it."""
    content: str
    name: str
    vertices: int
    edges: int
    blue_edges: int
    objective: str | None
    metadata: str
    tags: dict[str, str]
    edge_ids: list[tuple[int, str]]
    start: tuple[Any, ...] | None = None
    is_unchanged: bool = False
    scenario: tuple[int, str, str | None] | None = None
    """For a scenario of the last unchanged network: ``kept_edges``, ``removed`` and ``new_ids``."""
    base_digest: str | None = None
    """That of the content that its own is a patch to."""

    @property
    def size(self) -> int:
        size = len(self.content) + len(self.metadata) + len(self.name)
        if self.edge_ids:
            size += sum(len(ids) for _, ids in self.edge_ids)
        return size + (sum(len(text or "") for text in self.start) if self.start else 0)

    def start_answer(self) -> StoredAnswer:
        assert self.start
        earned, *lists = self.start
        revenue, profit = from_json(earned)
        return StoredAnswer(revenue, profit, None, AnswerLists(*lists))


Submitted: TypeAlias = Instance | Started | Entry


class _Unchanged(NamedTuple):
    """All that its scenarios are compared with. The user may go on to change the instance."""

    name: object
    digest: str
    content: Values
    keys: list[Any]
    has_ids: bool
    start: AnswerLists | None


class Encoder:
    """Makes the entries of one stream, in which each study begins with its unchanged network."""

    def __init__(self) -> None:
        self._unchanged: _Unchanged | None = None

    def entry(self, item: Submitted) -> Entry:
        if isinstance(item, Entry):
            return item
        instance, sales = item if isinstance(item, Started) else (item, None)
        content, base = content_of(instance), self._unchanged
        entry, role = _whole_entry(instance, content), role_of(instance, base and base.name)
        baseline = None
        if base and role is Role.SCENARIO:
            removed = removed_edges(base.keys, _keys(instance, content, with_ids=base.has_ids))
            entry = _scenario_entry(entry, instance, content, base, removed)
            baseline = Baseline(base.start, removed) if base.start else None
        elif instance.edge_ids is not None:
            entry = entry._replace(edge_ids=encode_ids(instance.edge_ids))
        start = None
        if sales:
            start = answer_lists(instance, sales, baseline)
            entry = entry._replace(start=(to_json([sales.revenue, sales.profit]), *astuple(start)))
        if role is Role.UNCHANGED:
            name, has_ids = instance.metadata["base"], instance.edge_ids is not None
            keys = _keys(instance, content, with_ids=has_ids)
            self._unchanged = _Unchanged(name, entry.digest, content, keys, has_ids, start)
            return entry._replace(is_unchanged=True)
        return entry


def _whole_entry(instance: Instance, content: Values) -> Entry:
    text = content_text(content)
    encoded = text.encode()
    if len(encoded) > _LARGEST_CONTENT:
        raise InputError(f"{instance!r} is too large to store; use 'stackmst solve'")
    return Entry(
        sha256(encoded).hexdigest(),
        text,
        str(instance.name),
        instance.vertex_count,
        instance.edge_count,
        instance.blue_count,
        None if instance.operating_units is None else "profit",
        json_object(instance.metadata),
        short_tags(instance.metadata),
        [],
    )


def _keys(instance: Instance, content: Values, *, with_ids: bool) -> list[Any]:
    """Describe each edge by the labels of its ends, its colour and its id."""
    ends = list(map(content["labels"].__getitem__, content["ends"]))
    ids = instance.edge_ids if with_ids and instance.edge_ids is not None else repeat(None)
    return list(zip(ends[::2], ends[1::2], instance.blue.tolist(), ids, strict=False))


def _scenario_entry(
    entry: Entry, instance: Instance, content: Values, base: _Unchanged, removed: list[int]
) -> Entry:
    ids, kept = instance.edge_ids, len(base.keys) - len(removed)
    new_ids = to_json(list(ids[kept:])) if ids is not None and base.has_ids else None
    entry = entry._replace(
        scenario=(kept, to_json(removed), new_ids), edge_ids=[] if new_ids else encode_ids(ids)
    )
    if patch := graph_patch(base.content, content, removed):
        return entry._replace(content=to_json(patch), base_digest=base.digest)
    return entry


def tag_text(value: object) -> str:
    """Write a tag's value as it is stored: text as it is, and anything else as JSON."""
    return value if isinstance(value, str) else json_text(value)


def short_tags(facts: Mapping[str, object]) -> dict[str, str]:
    texts = zip(map(str, facts), map(tag_text, facts.values()), strict=True)
    return {key: text for key, text in texts if len(key) <= KEY_LENGTH >= len(text)}


def write_entries(items: Iterable[Submitted], spool: IO[bytes], jobs_each: int = 1) -> int:
    """Append them to the file in slices of bounded size, and count them."""
    pending: list[tuple[Any, ...]] = []
    count = size = 0
    for entry in _as_entries(items):
        pending.append(tuple(entry))
        count, size = count + 1, size + entry.size
        # A slice's jobs must stay below SQLite's 32,766 parameters.
        if len(pending) * jobs_each >= _SLICE_ENTRIES or size > SLICE_BYTES:
            marshal.dump(marshal.dumps(pending), spool)
            pending, size = [], 0
    if pending:
        marshal.dump(marshal.dumps(pending), spool)
    return count


def read_entries(spool: IO[bytes]) -> Iterator[list[Entry]]:
    """Yield the slices that the file holds."""
    end = spool.seek(0, 2)
    spool.seek(0)
    while spool.tell() < end:
        yield list(map(Entry._make, marshal.loads(marshal.load(spool))))


def _as_entries(items: Iterable[Submitted]) -> Iterator[Entry]:
    """Take turns with the source by groups, so that each side's code stays in the cache."""
    encoder = Encoder()
    group: list[Submitted] = []
    edges = 0
    for item in items:
        group.append(item)
        edges += item.edge_count if isinstance(item, Instance) else _GROUP_EDGES
        if len(group) == _GROUP_ENTRIES or edges >= _GROUP_EDGES:
            yield from list(map(encoder.entry, group))
            group, edges = [], 0
    yield from map(encoder.entry, group)
