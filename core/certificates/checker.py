"""Work out the bound that a certificate proves: block by block, and in each block case by case.

The profit of a block is the weight of its red tree, less a loss. Add the rows to the loss, each
times its multiplier. That never makes it larger, and afterwards every chooser can take its cheapest
choice on its own. What they pay together is then a lower bound on the loss.
"""

import heapq
import math
import reprlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import accumulate, count
from typing import Any, NamedTuple, TypeAlias

from ..errors import InputError
from ..instance import Instance
from ..numeric.exact import Number, number_text, split_number, to_number
from ..options import Undercut
from .document import (
    FORMAT,
    VERSION,
    CertificateError,
    fields,
    items,
    pairs,
    require,
    whole,
    wholes,
)
from .game import Edge, Game, game_of, reduced
from .rows import Rows
from .steps import Hop, Option, run_steps

_Charges: TypeAlias = defaultdict[int | Hop, dict[int, int]]
"""For one orphan, by what an option may touch: rows, and their multipliers."""


def check_certificate(
    certificate: Any,
    instance: Instance,
    max_price: Number | None = None,
    undercut: Undercut | None = None,
) -> Number:
    """Return the bound that it states, or raise ``CertificateError`` unless that is proved."""
    top = fields(certificate, "the file")
    require(top.get("format") == FORMAT, "it is not a stackmst certificate")
    version = whole(top.get("version"), "its version")
    require(version == VERSION, f"it has version {version!s:.30}, and this release reads {VERSION}")
    for key, given in describe(max_price, undercut).items():
        flag = f"--{key.replace('_', '-')}"
        used = f"{flag} {reprlib.repr(top[key])}" if top.get(key) else f"no {flag}"
        require(top.get(key) == given, f"it was made with {used}, so check it in the same way")
    game = game_of(instance, max_price, undercut)
    require(top.get("game") == game.digest(), "it was made for another instance")
    stated = top.get("upper_bound")
    require(type(stated) in (int, Decimal), "its upper_bound is not a number")
    try:
        stated = to_number(*split_number(stated, "its upper_bound", is_sum=True))
    except InputError as error:
        raise CertificateError(str(error)) from None
    proved = proved_bound(top.get("blocks"), game)
    require(proved <= stated, f"it proves {number_text(proved)}, and not {number_text(stated)}")
    return stated


def describe(max_price: Number | None, undercut: Undercut | None) -> dict[str, str | None]:
    cap = None if max_price is None else number_text(max_price)
    return {"max_price": cap, "undercut": None if undercut is None else str(undercut)}


def proved_bound(entries: Any, game: Game) -> Number:
    groups, blocks = reduced(game)
    unproved = {frozenset(end for edge in block for end in edge[2:]): block for block in blocks}
    total = 0
    for number, entry in enumerate(items(entries, "blocks")):
        with _within(f"block {number}"):
            proof = fields(entry, "it")
            ages = [groups[each] for each in wholes(proof.get("vertices"), "vertices", len(groups))]
            is_block = frozenset(ages) in unproved and len(set(ages)) == len(ages)
            require(is_block, "its vertices are not those of a block that is still to be proved")
            total += _Block(unproved.pop(frozenset(ages)), ages, proof, game.denominator).bound()
    total += sum(map(_first_bound, unproved.values()))
    decimals = next(each for each in count() if 10**each % game.denominator == 0)
    return to_number(total * 10**decimals // game.denominator, decimals)


def _first_bound(edges: list[Edge]) -> int:
    """The follower pays no more than for the red tree, and each edge bought costs us something."""
    least = min(edge.cost for edge in edges)
    return sum(edge.cost - least for edge in edges if not edge.is_blue)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except CertificateError as error:
        raise CertificateError(f"{place}: {error}") from None


class _Case(NamedTuple):
    bound: int
    """What the cases above it have proved."""
    forbidden: frozenset[Option] = frozenset()
    fixed: tuple[tuple[int, bool], ...] = ()
    """Edges, and whether each is in the tree."""


class _Block:
    def __init__(
        self, edges: list[Edge], ages: list[int], proof: dict[str, Any], denominator: int
    ) -> None:
        age = {group: place for place, group in enumerate(ages)}
        self._edges = [Edge(cost, blue, *sorted((age[u], age[v]))) for cost, blue, u, v in edges]
        self._proof, self._is_plain = proof, proof.get("plain") is True
        # Multiplying all costs by the unit's denominator keeps every number whole.
        numerator, self._fineness = (
            whole(each, "the unit", least=1) for each in items(proof.get("unit"), "the unit", 2)
        )
        self._unit = numerator * denominator
        orphans = [fields(entry, "an orphan") for entry in items(proof.get("orphans"), "orphans")]
        entries = {whole(entry.get("step"), "an orphan's step"): entry for entry in orphans}
        self._clusters, self._orphans = run_steps(self._edges, len(ages), entries, self._is_plain)
        self._rows = Rows(self._edges, self._clusters, self._orphans, self._is_plain)
        for number, row in enumerate(items(proof.get("rows"), "rows")):
            with _within(f"row {number}"):
                self._rows.add(row)

    def bound(self) -> int:
        """The cases come depth first. Each that is split is followed by those of both its sides."""
        weight = sum(edge.cost for edge in self._edges if not edge.is_blue)
        divisor = math.gcd(*(edge.cost for edge in self._edges))  # of every profit
        waiting, highest = [_Case(_first_bound(self._edges))], 0
        for number, entry in enumerate(items(self._proof.get("cases"), "cases")):
            with _within(f"case {number}"):
                require(waiting, "all cases were settled before it")
                case, entry = waiting.pop(), fields(entry, "it")
                if "multipliers" in entry:
                    loss = self._least_loss(case, entry)
                    own = 0 if loss is None else weight + -loss // self._fineness
                    case = case._replace(bound=min(case.bound, own - own % divisor))
                if "split" in entry:
                    waiting += reversed(self._sides(case, fields(entry["split"], "its split")))
                else:
                    highest = max(highest, case.bound)
        require(not waiting, "its cases do not cover every solution")
        return highest

    def _sides(self, case: _Case, split: dict[str, Any]) -> list[_Case]:
        if "edge" in split and not self._is_plain:
            named = (split.get("blue"), *wholes(split["edge"], "its ends", self._rows.root + 1))
            found = [place for place, edge in enumerate(self._edges) if edge[1:] == named]
            require(found, "the block has no such edge")
            return [case._replace(fixed=(*case.fixed, (found[0], each))) for each in (False, True)]
        options = self._rows.orphan(split.get("step")).options
        halves = [
            {options[each] for each in wholes(half, "a half", len(options))}
            for half in items(split.get("forbidden"), "the forbidden halves", 2)
        ]
        for half, other in halves, halves[::-1]:
            are_apart = all(other.isdisjoint(option.lineage()) for option in half)
            require(are_apart, "both sides forbid the same option")
        return [case._replace(forbidden=case.forbidden | half) for half in halves]

    def _least_loss(self, case: _Case, entry: dict[str, Any]) -> int | None:
        """None means that the case has no solution."""
        charges: defaultdict[int, _Charges] = defaultdict(lambda: defaultdict(dict))
        on_losses: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        on_arcs: defaultdict[tuple[int, int], int] = defaultdict(int)
        loss = 0
        multipliers = dict(pairs(entry["multipliers"], "multipliers", len(self._rows.listed)))
        for number, amount in multipliers.items():
            row, amount = self._rows.listed[number], amount * self._unit
            loss -= amount * row.limit
            for step, factors in row.on_options.items():
                for needed in factors.needed:
                    charges[step][needed][number] = amount
            for (cluster, price), factor in row.on_losses.items():
                on_losses[cluster].append((price, amount * factor))
            for arc, factor in row.on_arcs.items():
                on_arcs[arc] += amount * factor
        penalty = whole(entry.get("penalty", 0), "its penalty") * self._unit
        for edge, is_in_tree in case.fixed:  # this adds nothing for a solution of the case
            loss += penalty * is_in_tree
            for end in self._edges[edge][2:]:
                on_arcs[end, edge] += -penalty if is_in_tree else penalty

        for step in self._orphans:
            if (cost := self._cheapest_option(step, charges[step], case.forbidden)) is None:
                return None
            loss += cost
        loss += sum(self._cheapest_loss(*each) for each in on_losses.items())
        for vertex, edges in enumerate([] if self._is_plain else self._rows.entering[:-1]):
            loss += min(self._edges[e].cost * self._fineness + on_arcs[vertex, e] for e in edges)
        return loss

    def _cheapest_option(
        self, step: int, charges: _Charges, forbidden: frozenset[Option]
    ) -> int | None:
        """No option costs less than its parent, so the search can go cheapest first."""
        orphan = self._orphans[step]
        queue: list[tuple[int, int, Option]] = []
        reached: list[Option] | None = orphan.options[:2]
        turns, cost = count(), None
        while reached is not None:
            for option in reached:
                if option not in forbidden:
                    is_bought = self._is_plain and option is orphan.options[0]
                    own = orphan.price * self._fineness * is_bought + self._charged(
                        step, option, charges
                    )
                    heapq.heappush(queue, (own, -next(turns), option))
            if not queue:
                return None
            cost, _, option = heapq.heappop(queue)
            reached = option.children
        return cost

    def _charged(self, step: int, option: Option, charges: _Charges) -> int:
        amounts: dict[int, int] = {}
        for each in self._orphans[step].touched(option):
            amounts.update(charges.get(each, ()))
        for row in amounts.keys() - option.factors.keys():
            option.factors[row] = self._rows.listed[row].on_options[step].of(option)
        return sum(amount * option.factors[row] for row, amount in amounts.items())

    def _cheapest_loss(self, cluster: int, terms: list[tuple[int, int]]) -> int:
        """A cluster is never lost, or else from some price on until its end."""
        terms.sort(reverse=True)
        end, collected = self._clusters.ends[cluster], accumulate(amount for _, amount in terms)
        costs = (
            (end - price) * self._fineness + each
            for (price, _), each in zip(terms, collected, strict=True)
        )
        return min(0, *costs)
