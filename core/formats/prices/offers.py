"""Match the prices that a user wrote down to the blue edges of an instance."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple
from unicodedata import normalize

from ...attributes.messages import located, others, shown
from ...errors import InputError
from ...instance import Instance
from ...numeric import jsontext
from ...numeric.exact import Number


class Offer(NamedTuple):
    """A price for the edge with this id, position or ends, or with none the next in order."""

    place: str
    price: Number | None
    edge: int | None = None
    ends: tuple[object, object] | None = None
    id: object = None
    id_as_position: int | None = None
    """What a column ``edge_id`` means where the edges have no such ids."""


class Match(NamedTuple):
    prices: dict[int, Number | None]
    """For each blue edge that the list mentions."""
    claims: dict[str, Any]
    """Those of the list's claims that still bear on the instance."""
    notes: list[str]


@dataclass
class PriceList:
    name: str | None = None
    """The instance that it is for."""
    offers: list[Offer] = field(default_factory=list)
    claims: dict[str, Any] = field(default_factory=dict)
    """What a result says of these prices, such as its ``revenue``."""

    def match(self, instance: Instance) -> Match:
        matcher = _Matcher(instance)
        prices = matcher.prices(self.offers)
        # Of a network that has changed since, only what the prices earn can still be asked.
        kept = {"revenue", "profit"} if matcher.shifted else self.claims.keys()
        claims = {name: value for name, value in self.claims.items() if name in kept}
        return Match(prices, claims, matcher.notes)

    def prices_for(
        self, instance: Instance, note: Callable[[str], None] = lambda _: None
    ) -> dict[int, Number | None]:
        """Return the price of each blue edge that the list mentions."""
        match = self.match(instance)
        for message in match.notes:
            note(f"{instance.name}: {message}")
        return match.prices


def pair_lists(
    instances: Iterable[Instance], lists: Sequence[PriceList]
) -> Iterator[tuple[Instance | None, PriceList | None]]:
    """Pair by name and in order. What finds no partner comes with None.

    A single instance needs no name to match, if the lists are all for one.
    """
    waiting: dict[str, deque[PriceList]] = defaultdict(deque)
    for each in lists:
        waiting[_unguarded(each.name or "")].append(each)
    rest = iter(instances)
    first = list(islice(rest, 2))
    if len(first) == len(waiting) == 1:
        yield from ((first[0], each) for each in lists)
        return
    if "" in waiting:
        raise InputError("there are several instances, so the prices need a name for each")
    latest: dict[str, Instance] = {}
    for instance in chain(first, rest):
        queue = waiting.get(name := _unguarded(instance.name))
        yield instance, queue.popleft() if queue else None
        if queue:
            latest[name] = instance
    yield from ((latest.get(name), each) for name, queue in waiting.items() for each in queue)


class _NoSuchEdgeError(InputError):
    """The instance has no blue edge with an offer's id or ends."""


class _Matcher:
    """An id beats a position. Positions beat ends, unless some contradict their ends."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._blue: list[int] = instance.blue.nonzero()[0].tolist()
        self._names = [_text(label) for label in instance.labels]
        self.shifted = False
        self.notes: list[str] = []

    def prices(self, offers: list[Offer]) -> dict[int, Number | None]:
        offers = self._with_usable_ids(offers)
        if offers and all((each.edge, each.ends, each.id) == (None, None, None) for each in offers):
            offers = self._in_order(offers)
        self.shifted = any(map(self._has_moved, offers))
        prices: dict[int, Number | None] = {}
        gone: list[InputError] = []
        # Those with an id come first, so that the others choose among the edges that are left.
        for offer in sorted(offers, key=lambda offer: offer.id is None):
            try:
                if (edge := self._edge_of(offer, prices)) in prices:
                    raise InputError(f"edge {edge} has a price already")
                prices[edge] = offer.price
            except InputError as error:
                if not self.shifted or not isinstance(error, _NoSuchEdgeError):
                    raise located(offer.place, error) from None
                gone.append(located(offer.place, error))
        if gone and not prices:
            raise gone[0]
        if self.shifted:
            how = "id" if any(offer.id is not None for offer in offers) else "their ends"
            self.notes.append(
                f"the edges' positions have shifted, so the prices are matched by {how}"
            )
        if gone:
            self.notes.append(f"{gone[0]}{others(len(gone))}, so that price is skipped")
        return prices

    def _with_usable_ids(self, offers: list[Offer]) -> list[Offer]:
        """Forget the ids if they are not this instance's, as a table's own row numbers are not."""
        given = [offer for offer in offers if offer.id is not None]
        known = [self._by_id.get(_id_text(offer.id)) for offer in given]
        as_positions = [offer.id_as_position for offer in given]
        could_be_positions = bool(given) and set(as_positions) <= set(self._blue)
        only_ids = any((offer.edge, offer.ends) == (None, None) for offer in given)
        if any(
            edge is not None and offer.ends and not self._joins(edge, offer.ends)
            for offer, edge in zip(given, known, strict=True)
        ):
            self.notes.append(
                "the prices' ids belong to edges with other ends, so they are ignored"
            )
        elif None not in known:
            if could_be_positions and as_positions != known:
                self.notes.append("'edge_id' is read as the edges' own ids; 'edge' is the position")
            return offers
        elif self._by_id and not could_be_positions and (only_ids or set(known) != {None}):
            return offers  # and the unknown id gets named
        elif only_ids and None in as_positions:
            if len(offers) not in (len(self._blue), self._instance.edge_count):
                raise InputError("the prices name edges by id, but these have none; give --id-attr")
            self.notes.append("the edges have no ids, so the prices are taken in order")
        return [
            offer._replace(id=None, edge=offer.id_as_position if offer.edge is None else offer.edge)
            for offer in offers
        ]

    def _in_order(self, offers: list[Offer]) -> list[Offer]:
        if len(offers) == self._instance.edge_count:
            offers = [offers[edge] for edge in self._blue]
        if len(offers) != len(self._blue):
            raise InputError(
                f"there are {len(offers)} prices for {len(self._blue)} blue edges; "
                "give one for each, or say which edge each is for"
            )
        return [offer._replace(edge=edge) for offer, edge in zip(offers, self._blue, strict=True)]

    def _has_moved(self, offer: Offer) -> bool:
        if offer.edge is None:
            return False
        if offer.id is not None:
            return self._by_id.get(_id_text(offer.id)) != offer.edge
        return offer.ends is not None and not (
            self._is_blue(offer.edge) and self._joins(offer.edge, offer.ends)
        )

    def _edge_of(self, offer: Offer, priced: dict[int, Number | None]) -> int:
        if offer.id is not None:
            return self._with_id(offer)
        if offer.ends is not None and (offer.edge is None or self.shifted):
            return self._next_between(offer.ends, priced)
        if offer.edge is None:
            raise InputError("the price names no edge")
        if self.shifted:
            raise InputError(
                "the edges' positions have shifted, and this price has only a position"
            )
        if not self._is_blue(offer.edge):
            raise InputError(f"edge {offer.edge} is not a blue edge; all edges count, from 0")
        return offer.edge

    def _with_id(self, offer: Offer) -> int:
        if (edge := self._by_id.get(_id_text(offer.id))) is None:
            raise _NoSuchEdgeError(f"no blue edge has the id {shown(offer.id)}")
        return edge

    def _next_between(self, ends: tuple[object, object], priced: dict[int, Number | None]) -> int:
        """Parallel edges take their prices in order."""
        exact = frozenset(map(_text, ends))
        edges = self._between.get(exact) or self._between.get(frozenset(map(_without_guard, exact)))
        pair = f"{shown(ends[0])} and {shown(ends[1])}"
        if edges is None:
            raise _NoSuchEdgeError(f"no blue edge joins {pair}")
        while len(edges) > 1 and edges[0] in priced:
            edges.popleft()
        if edges[0] in priced:
            raise InputError(f"no further blue edge joins {pair}")
        return edges[0]

    def _is_blue(self, edge: int) -> bool:
        return 0 <= edge < self._instance.edge_count and bool(self._instance.blue[edge])

    def _joins(self, edge: int, ends: tuple[object, object]) -> bool:
        own = (self._names[end] for end in self._instance.ends[edge].tolist())
        return _loose(map(_text, ends)) == _loose(own)

    @cached_property
    def _by_id(self) -> dict[str, int]:
        """Ids that several blue edges share name none of them."""
        ids = self._instance.edge_ids
        named = (
            [(_id_text(ids[edge]), edge) for edge in self._blue if ids[edge] != ""] if ids else []
        )
        by_id = dict(named)
        return by_id if len(by_id) == len(named) else {}

    @cached_property
    def _between(self) -> dict[frozenset[str], deque[int]]:
        if len(set(self._names)) < len(self._names):
            raise InputError("two vertices are written alike, so name the edges by position")
        between: dict[frozenset[str], deque[int]] = defaultdict(deque)
        for edge, ends in zip(self._blue, self._instance.ends[self._blue].tolist(), strict=True):
            between[frozenset(self._names[end] for end in ends)].append(edge)
        return between


def _text(label: object) -> str:
    return normalize("NFC", label.strip() if isinstance(label, str) else jsontext.dumps(label))


def _id_text(id: object) -> str:
    text = _without_guard(_text(id))
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text  # pandas' floats


def _without_guard(name: str) -> str:
    """Our CSV has an apostrophe before whatever a spreadsheet would take for a formula."""
    return name.removeprefix("'")


def _unguarded(name: str) -> str:
    """Drop every apostrophe, where a near match is enough."""
    return name.replace("'", "").strip()


def _loose(names: Iterable[str]) -> list[str]:
    return sorted(map(_unguarded, names))
