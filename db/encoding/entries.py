"""An instance in the form in which it is stored, and a file of those that waits for the lock."""

import marshal
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from typing import IO, Any, NamedTuple

from ...core.errors import InputError
from ...core.instance import Instance
from .answers import StoredAnswer
from .content import encode, encode_ids
from .text import KEY_LENGTH, json_object, json_text, to_json

SLICE_BYTES = 8_000_000

_SLICE_ENTRIES = 2500  # times the methods, it must stay below SQLite's 32,766 parameters
_GROUP_ENTRIES, _GROUP_EDGES = 100, 10_000
_LARGEST_CONTENT = 900_000_000  # both databases hold a gigabyte in a value


class Entry(NamedTuple):
    """It holds only what ``marshal`` can write."""

    digest: str
    content: str
    name: str
    vertices: int
    edges: int
    blue_edges: int
    objective: str | None
    metadata: str
    tags: dict[str, str]
    edge_ids: list[tuple[int, str]]
    start: tuple[str, dict[str, str]] | None
    """The revenue and profit of the prices to start from, as JSON, and their answer's lists."""

    @classmethod
    def of(cls, instance: Instance, start: StoredAnswer | None = None) -> "Entry":
        content = encode(instance)
        encoded = content.encode()
        if len(encoded) > _LARGEST_CONTENT:
            raise InputError(f"{instance!r} is too large to store; use 'stackmst solve'")
        return cls(
            sha256(encoded).hexdigest(),
            content,
            str(instance.name),
            instance.vertex_count,
            instance.edge_count,
            instance.blue_count,
            None if instance.operating_units is None else "profit",
            json_object(instance.metadata),
            short_tags(instance.metadata),
            encode_ids(instance.edge_ids),
            start and (to_json([start.revenue, start.profit]), start.lists),
        )

    @property
    def size(self) -> int:
        size = len(self.content) + len(self.metadata) + len(self.name)
        if self.edge_ids:
            size += sum(len(ids) for _, ids in self.edge_ids)
        return size + (sum(map(len, self.start[1].values())) if self.start else 0)


def tag_text(value: object) -> str:
    """Write a tag's value as it is stored: text as it is, and anything else as JSON."""
    return value if isinstance(value, str) else json_text(value)


def short_tags(facts: Mapping[str, object]) -> dict[str, str]:
    texts = zip(map(str, facts), map(tag_text, facts.values()), strict=True)
    return {key: text for key, text in texts if len(key) <= KEY_LENGTH >= len(text)}


def write_entries(items: Iterable[Instance | Entry], spool: IO[bytes]) -> int:
    """Append them to the file in slices of bounded size, and count them."""
    pending: list[tuple[Any, ...]] = []
    count = size = 0
    for entry in _as_entries(items):
        pending.append(tuple(entry))
        count, size = count + 1, size + entry.size
        if len(pending) == _SLICE_ENTRIES or size > SLICE_BYTES:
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


def _as_entries(items: Iterable[Instance | Entry]) -> Iterator[Entry]:
    """Take turns with the source by groups, so that each side's code stays in the cache."""

    def encoded() -> list[Entry]:
        return [item if isinstance(item, Entry) else Entry.of(item) for item in group]

    group: list[Instance | Entry] = []
    edges = 0
    for item in items:
        group.append(item)
        edges += item.edges if isinstance(item, Entry) else item.edge_count
        if len(group) == _GROUP_ENTRIES or edges > _GROUP_EDGES:
            yield from encoded()
            group, edges = [], 0
    yield from encoded()
