"""The game in whole numbers, and its reduction to blocks whose optima add up to its own."""

import hashlib
import math
from fractions import Fraction
from typing import NamedTuple

from ..instance import Instance
from ..numeric.exact import Number
from ..options import Undercut
from .document import require


class Edge(NamedTuple):
    cost: int
    """A red edge's own, or a blue edge's operating cost."""
    is_blue: bool
    source: int
    target: int


class Game(NamedTuple):
    edges: list[Edge]
    denominator: int
    """Of all costs."""
    vertices: list[int]
    """The instance's number for each vertex. Here they count in the order of the edges' ends."""

    def digest(self) -> str:
        common = math.gcd(self.denominator, *(edge.cost for edge in self.edges))
        numbers = [self.denominator // common]
        for cost, is_blue, source, target in self.edges:
            numbers += source, target, int(is_blue), cost // common
        return hashlib.sha256(" ".join(map(str, numbers)).encode()).hexdigest()


def game_of(instance: Instance, max_price: Number | None, undercut: Undercut | None) -> Game:
    """An undercut lowers the red costs. A maximum price acts as a red twin of each blue edge."""
    cap, cut = Fraction(max_price or 0), Fraction(undercut.size if undercut else 0)
    kept, amount = (
        (1 - cut / 100, Fraction()) if undercut and undercut.is_percent else (Fraction(1), cut)
    )
    spare = cap.denominator * amount.denominator
    denominator = 10**instance.decimals * kept.denominator * spare
    less = int(amount * denominator)

    numbers: dict[int, int] = {}
    edges = []
    costs, operating = (
        instance.units.tolist(),
        instance.operating_units_at(instance.decimals).tolist(),
    )
    for ends, is_blue, red, ours in zip(
        instance.ends.tolist(), instance.blue.tolist(), costs, operating, strict=True
    ):
        source, target = (numbers.setdefault(end, len(numbers)) for end in ends)
        cost = (
            ours * kept.denominator * spare
            if is_blue
            else max(0, red * kept.numerator * spare - less)
        )
        edges.append(Edge(cost, is_blue, source, target))
    if max_price is not None:
        twin = int(cap * denominator)
        edges += [edge._replace(cost=twin, is_blue=False) for edge in edges if edge.is_blue]
    return Game(edges, denominator, list(numbers))


class _Sets(dict[int, int]):
    """Union-find. It maps each member that is not a leader to an earlier leader."""

    def leader(self, member: int) -> int:
        while member in self:
            self[member] = self.get(self[member], self[member])
            member = self[member]
        return member

    def join(self, one: int, other: int) -> bool:
        one, other = self.leader(one), self.leader(other)
        if one != other:
            self[one] = other
        return one != other


def reduced(game: Game) -> tuple[list[int], list[list[Edge]]]:
    """Return the group that each vertex is contracted into, and the blocks over those groups.

    Some optimum sells every edge above its operating cost. So run Kruskal with the blue edges at
    those costs, and red first on ties. The red edges that it takes are bought in that optimum too.
    An edge is of no use if red edges before it join its ends.
    """
    by_red, bought, contracted, useful = _Sets(), _Sets(), _Sets(), []
    for edge in sorted(game.edges, key=lambda edge: (edge.cost, edge.is_blue)):
        _, is_blue, source, target = edge
        if by_red.leader(source) != by_red.leader(target):
            useful.append(edge)
            if bought.join(source, target) and not is_blue:
                contracted.join(source, target)
            if not is_blue:
                by_red.join(source, target)
    groups = [contracted.leader(vertex) for vertex in range(len(game.vertices))]

    kept: dict[tuple[bool, int, int], Edge] = {}  # the cheapest of parallel edges
    for cost, is_blue, source, target in useful:
        require(by_red.leader(source) == by_red.leader(target), "the game is unbounded")
        one, other = sorted((groups[source], groups[target]))
        if one != other:
            kept.setdefault((is_blue, one, other), Edge(cost, is_blue, one, other))
    return groups, _blocks(list(kept.values()))


def _blocks(edges: list[Edge]) -> list[list[Edge]]:
    """The red edges are a forest. A blue edge is in one block with all of its red path."""
    parents, depths = _rooted([edge for edge in edges if not edge.is_blue])
    together, members = _Sets(), []  # a vertex stands for the red edge above it
    for edge in edges:
        lower, upper, path = edge.source, edge.target, []
        while lower != upper:
            if depths[lower] < depths[upper]:
                lower, upper = upper, lower
            path.append(together.leader(lower))
            lower = parents[path[-1]]
        top = min(path, key=depths.__getitem__)
        for vertex in path:
            together.join(vertex, top)
        members.append(top)
    blocks: dict[int, list[Edge]] = {}
    for edge, member in zip(edges, members, strict=True):
        blocks.setdefault(together.leader(member), []).append(edge)
    return list(blocks.values())


def _rooted(forest: list[Edge]) -> tuple[dict[int, int], dict[int, int]]:
    neighbours: dict[int, list[int]] = {}
    for _, _, source, target in forest:
        neighbours.setdefault(source, []).append(target)
        neighbours.setdefault(target, []).append(source)
    parents: dict[int, int] = {}
    depths: dict[int, int] = {}
    for root in neighbours:
        queue = [] if root in depths else [root]
        for vertex in queue:
            depth = depths.setdefault(vertex, 0)
            for child in neighbours[vertex]:
                if child not in depths:
                    parents[child], depths[child] = vertex, depth + 1
                    queue.append(child)
    return parents, depths
