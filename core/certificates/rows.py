"""Inequalities that every solution obeys. Each is checked for the form that its proof needs.

In a solution, each orphan chooses an option, each cluster a price from which it is lost, and each
vertex but the eldest an arc that enters it. A row says that the factors of these choices add up to
at most its limit.
"""

import reprlib
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from .document import CertificateError, items, pairs, require, whole, wholes
from .game import Edge
from .steps import Clusters, Hop, Option, Orphan


class Factors(NamedTuple):
    """Those of one orphan's options. None is negative, or falls from an option to its children."""

    of: Callable[[Option], int]
    needed: list[int | Hop]
    """The factor is 0 unless the option touches one of these clusters or hops."""


class Row(NamedTuple):
    on_options: dict[int, Factors]
    """By orphan."""
    on_losses: dict[tuple[int, int], int]
    """By cluster and price. A factor counts if the cluster is lost at that price."""
    on_arcs: dict[tuple[int, int], int]
    """By the vertex that is entered, and the edge."""
    limit: int
    is_cut: bool = False


class Rows:
    def __init__(
        self, edges: list[Edge], clusters: Clusters, orphans: dict[int, Orphan], is_plain: bool
    ) -> None:
        self.listed: list[Row] = []
        self._edges, self._clusters, self._orphans = edges, clusters, orphans
        self._prices = [0, *sorted({edge.cost for edge in edges if not edge.is_blue})]
        self.root = len(clusters.between) - 1
        self.entering: list[list[int]] = [[] for _ in clusters.between]
        """The edges at each vertex."""
        for place, edge in enumerate(edges):
            self.entering[edge.source].append(place)
            self.entering[edge.target].append(place)
        self._kinds: dict[str, Callable[[list[Any]], Row]] = {
            "chain": self._chain,
            "cut": self._cut,
        }
        if not is_plain:
            self._kinds |= {"hop": self._hop, "subtour": self._subtour}

    def add(self, entry: Any) -> None:
        kind, *rest = items(entry, "it") or [None]
        if not isinstance(kind, str) or kind not in self._kinds:
            raise CertificateError(f"{reprlib.repr(kind)} is not one of {', '.join(self._kinds)}")
        self.listed.append(self._kinds[kind](rest))

    def orphan(self, step: Any) -> Orphan:
        require(whole(step, "a step") in self._orphans, f"step {step} is no orphan")
        return self._orphans[step]

    def _chain(self, entry: list[Any]) -> Row:
        """As many of the chain's clusters are lost as links are served."""
        level, listed = items(entry, "a chain", 2)
        price = self._prices[whole(level, "the level", len(self._prices))]
        links = pairs(listed, "the links", self.root)
        clusters = [cluster for cluster, _ in links]
        require(0 < len(clusters) == len(set(clusters)), "its clusters are not distinct")
        require(clusters[0] == max(clusters), "its first cluster is not the eldest")
        require(all(self._clusters.ends[each] > price for each in clusters), "a cluster has ended")

        def links_served(step: int) -> Factors:
            orphan = self.orphan(step)
            own = [place for place, link in enumerate(links) if link[1] == step]

            def count(option: Option) -> int:
                joined = orphan.joined(option.path, price)
                reaches_elder = max(joined, default=0) > clusters[0]
                return sum(
                    reaches_elder or not joined.isdisjoint(clusters[place + 1 :])
                    for place in own
                    if clusters[place] in joined
                )

            return Factors(count, [clusters[place] for place in own])

        on_options = {step: links_served(step) for _, step in links}
        return Row(on_options, {(cluster, price): -1 for cluster in clusters}, {}, 0)

    def _hop(self, entry: list[Any]) -> Row:
        """An option that takes the hop needs one of its edges."""
        step, number = items(entry, "a hop", 2)
        hops = self.orphan(step).hops
        hop, edges = hops[whole(number, "the hop", len(hops))]
        arcs = {(end, edge): -1 for edge in edges for end in self._edges[edge][2:]}
        return Row({step: Factors(lambda option: hop in option.hops, [hop])}, {}, arcs, 0)

    def _subtour(self, entry: list[Any]) -> Row:
        """Some arc enters a set that lacks the root."""
        inside = set(wholes(items(entry, "a subtour", 1)[0], "its vertices", self.root))
        require(inside, "it has no vertex")
        arcs = [(vertex, edge) for vertex in inside for edge in self.entering[vertex]]
        entering = [arc for arc in arcs if not inside.issuperset(self._edges[arc[1]][2:])]
        return Row({}, {}, dict.fromkeys(entering, -1), -1)

    def _cut(self, entry: list[Any]) -> Row:
        """Add up earlier rows, add an offset for each chooser, divide, and round each term down."""
        modulus, weighted, *listed = items(entry, "a cut", 5)
        modulus = whole(modulus, "the modulus", least=2)
        parts = [
            (self.listed[row], weight)
            for row, weight in pairs(weighted, "its rows", len(self.listed))
        ]
        require(not any(row.is_cut for row, _ in parts), "one of its rows is a cut")
        offsets = [Counter(dict(pairs(each, "its offsets", self.root, modulus))) for each in listed]
        of_steps, of_clusters, of_vertices = offsets

        def rounded_sum(step: int) -> Factors:
            own = [(row.on_options[step], times) for row, times in parts if step in row.on_options]

            def factor(option: Option) -> int:
                total = sum(times * factors.of(option) for factors, times in own)
                return (total + of_steps[step]) // modulus

            return Factors(factor, [each for factors, _ in own for each in factors.needed])

        losses, arcs = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        for row, weight in parts:
            losses.update({key: weight * factor for key, factor in row.on_losses.items()})
            arcs.update({key: weight * factor for key, factor in row.on_arcs.items()})
        # Lost from some price on, a cluster collects the factors of that price and all higher ones.
        on_losses, collected = {}, of_clusters.copy()
        for cluster, price in sorted(losses, reverse=True):
            before = collected[cluster] // modulus
            collected[cluster] += losses[cluster, price]
            on_losses[cluster, price] = collected[cluster] // modulus - before
        limit = sum(weight * row.limit for row, weight in parts) + sum(map(Counter.total, offsets))
        return Row(
            {step: rounded_sum(step) for row, _ in parts for step in row.on_options},
            on_losses,
            {arc: (factor + of_vertices[arc[0]]) // modulus for arc, factor in arcs.items()},
            limit // modulus,
            is_cut=True,
        )
