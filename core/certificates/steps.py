"""Kruskal's steps in one block, and for each orphan a list of options that covers all detours.

The vertices are numbered by age, and a cluster is named after its eldest, that is its highest.
A step is named after the younger of the two clusters that it merges.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .document import fields, items, pairs, require, whole, wholes
from .game import Edge

Hop: TypeAlias = frozenset[int]


class Clusters:
    """Edges are known by their places in the block's list."""

    def __init__(self, edges: list[Edge], count: int) -> None:
        self.ends: dict[int, int] = {}
        """The price at which each cluster is merged into an elder one."""
        self.between: list[dict[int, list[int]]] = [{} for _ in range(count)]
        """The blue edges between each two of the present clusters."""
        self._heirs: dict[int, int] = {}
        for place, (_, is_blue, source, target) in enumerate(edges):
            if is_blue:
                self.between[source][target] = self.between[target][source] = [place]

    def name(self, cluster: int, price: int | None = None) -> int:
        """Return what it has become by now, or else once all steps up to that price are made."""
        while cluster in self.ends and (price is None or self.ends[cluster] <= price):
            cluster = self._heirs[cluster]
        return cluster

    def later_names(self, cluster: int) -> Iterator[int]:
        yield cluster
        while cluster in self._heirs:
            yield (cluster := self._heirs[cluster])

    def sides(self, edge: Edge) -> list[int]:
        return sorted({self.name(edge.source), self.name(edge.target)})

    def merge(self, younger: int, elder: int, price: int) -> None:
        self.ends[younger], self._heirs[younger] = price, elder
        for other, edges in self.between[younger].items():
            del self.between[other][younger]
            if other != elder:
                self.between[other][elder] = self.between[elder].setdefault(other, [])
                self.between[elder][other] += edges


@dataclass(eq=False)
class Option:
    """A stub from each side of an orphan. It stands for all the paths that begin and end so."""

    tips: frozenset[int]
    """One, once the stubs have met."""
    path: frozenset[int]
    hops: frozenset[Hop]
    parent: "Option | None" = None
    beside: frozenset[int] = frozenset()
    """The neighbours of the clusters behind the tips. A path without a chord avoids them."""
    children: list["Option"] | None = None
    touched: frozenset[int | Hop] | None = None
    factors: dict[int, int] = field(default_factory=dict)
    """By row. These two are kept once they have been worked out."""

    def lineage(self) -> list["Option"]:
        line = [self]
        while line[-1].parent:
            line.append(line[-1].parent)
        return line


class Orphan:
    """A step by a red edge. Option 0 is direct, and option 1 stands for all detours."""

    def __init__(
        self, clusters: Clusters, edges: list[Edge], red: int, entry: Any, is_plain: bool
    ) -> None:
        self.price, self._clusters, self._edges = edges[red].cost, clusters, edges
        self._is_plain, count = is_plain, len(clusters.between)
        sides = frozenset(clusters.sides(edges[red]))
        direct = Option(frozenset(), frozenset(), frozenset([sides]))
        self.options = [direct, Option(sides, sides, frozenset())]
        self._left_out: list[frozenset[int]] = []
        entry = fields(entry, "an orphan")
        for extension in items(entry.get("extensions", []), "extensions"):
            option, tip, children = items(extension, "an extension", 3)
            option = self.options[whole(option, "an extended option", len(self.options), least=1)]
            self._extend(option, whole(tip, "a tip"), wholes(children, "the children", count))
        self.hops: list[tuple[Hop, list[int]]] = []
        """The hops that rows may name, each with the edges that can serve it."""
        for one, other in pairs(entry.get("hops", []), "the hops", count, count):
            is_present = one not in clusters.ends and other not in clusters.ends
            require(is_present, f"a hop joins {one} and {other}, which are not both clusters")
            hop = frozenset((one, other))
            self.hops.append((hop, self._usable(one, other) + [red] * (hop == sides)))

    def joined(self, path: frozenset[int], price: int) -> set[int]:
        """Return the clusters that a path of this orphan joins at a price."""
        return {self._clusters.name(each, price) for each in path} if price >= self.price else set()

    def touched(self, option: Option) -> frozenset[int | Hop]:
        """Return its hops, and every cluster that it joins at some price."""
        if option.touched is None:
            names = (name for each in option.path for name in self._clusters.later_names(each))
            option.touched = option.hops.union(names)
        return option.touched

    def check_left_out(self) -> None:
        """A child may be left out if it joins all that some option joins. Call this at the end."""
        ends = (option for option in self.options[1:] if option.children is None)
        listed = [self.joined(option.path, self.price) for option in ends]
        for path in self._left_out:
            joined = self.joined(path, self.price)
            is_covered = self._is_plain and any(each <= joined for each in listed)
            require(is_covered, f"no option covers the detours through {sorted(path)!s:.80}")

    def _usable(self, one: int, other: int) -> list[int]:
        edges = self._clusters.between[one].get(other, [])
        return [edge for edge in edges if self._edges[edge].cost < self.price]

    def _extend(self, option: Option, tip: int, children: list[int]) -> None:
        require(option.children is None, "an option is extended twice")
        require(len(option.tips) == 2 and tip in option.tips, f"{tip} is not an open option's tip")
        (other,) = option.tips - {tip}
        near = {each for each in self._clusters.between[tip] if self._usable(tip, each)}
        onward = near - option.path
        if other in near and option.parent:
            require(not self._is_plain, "a whole detour is extended")
            onward.add(other)
        require(onward.issuperset(children), f"a child of the tip {tip} is not its neighbour")
        beside = option.beside | near if self._is_plain else option.beside
        option.children = [
            Option(
                frozenset((child, other)),
                option.path | {child},
                option.hops | {frozenset((tip, child))},
                option,
                beside,
            )
            for child in children
        ]
        self.options += option.children
        self._left_out += [option.path | {each} for each in onward - option.beside - {*children}]


def run_steps(
    edges: list[Edge], count: int, entries: dict[int, Any], is_plain: bool
) -> tuple[Clusters, dict[int, Orphan]]:
    """``edges`` come cheapest first. In a plain block, blue edges at their caps make steps too."""
    turns = [(edge.cost, True, place) for place, edge in enumerate(edges) if not edge.is_blue]
    if is_plain:
        by_red = Clusters(edges, count)
        for price, _, red in turns.copy():
            younger, elder = by_red.sides(edges[red])
            turns += [(price, False, blue) for blue in by_red.between[younger].get(elder, [])]
            by_red.merge(younger, elder, price)
    clusters, orphans = Clusters(edges, count), {}
    for price, is_red, place in sorted(turns):
        if len(sides := clusters.sides(edges[place])) == 2:
            if is_red:
                orphans[sides[0]] = Orphan(
                    clusters, edges, place, entries.get(sides[0], {}), is_plain
                )
            clusters.merge(sides[0], sides[1], price)
    require(entries.keys() <= orphans.keys(), "options are listed for a step that is no orphan")
    for orphan in orphans.values():
        orphan.check_left_out()
    return clusters, orphans
