"""Theorem 1 of the paper: connected vertex cover in a planar graph, as a planar game."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx

from ..errors import InputError
from ..instance import Instance

LARGEST_WITH_OPTIMUM = 30


def vertex_cover_game(graph: "nx.Graph[int]") -> Instance:
    """Build the game whose optimum is m + 2n - t - 1, for a smallest connected cover of size t.

    Blue edges join each vertex to its edges and are doubled in red at cost 2. A red tree of cost 1
    spans the edges. The optimum is recorded if the graph is small enough to search for t.
    """
    _, embedding = nx.check_planarity(graph)
    n, m = graph.number_of_nodes(), graph.number_of_edges()
    is_suitable = n >= 3 and nx.is_connected(graph) and not nx.number_of_selfloops(graph)
    if not is_suitable or not isinstance(embedding, nx.PlanarEmbedding):
        raise InputError(
            "the reduction needs a connected, simple planar graph on 3 or more vertices"
        )
    edges: list[tuple[str, str, str, int | None]] = []
    spanned: nx.utils.UnionFind[str] = nx.utils.UnionFind()
    for vertex in graph:
        around = [
            f"e{min(vertex, other)}-{max(vertex, other)}"
            for other in embedding.neighbors_cw_order(vertex)
        ]
        for edge in around:
            edges += [(f"v{vertex}", edge, "blue", None), (f"v{vertex}", edge, "red", 2)]
        # A chord between neighbours around a vertex cuts off one corner of a face, so none cross.
        for edge, following in pairwise(around):
            if spanned[edge] != spanned[following]:
                spanned.union(edge, following)
                edges.append((edge, following, "red", 1))
    game = Instance.from_edges(edges)
    if n > LARGEST_WITH_OPTIMUM:
        return game
    return replace(game, metadata={"optimum": m + 2 * n - _smallest_cover(graph) - 1})


def _smallest_cover(graph: "nx.Graph[int]") -> int:
    """Search for the most vertices that a connected cover can leave out.

    They are independent and do not disconnect the graph, and so is any subset of them.
    """
    bit = {vertex: 1 << number for number, vertex in enumerate(graph)}
    neighbours = {bit[vertex]: sum(bit[other] for other in graph[vertex]) for vertex in graph}
    smallest = len(bit)

    def is_connected(cover: int) -> bool:
        frontier = cover & -cover
        while frontier:
            vertex = frontier & -frontier
            cover ^= vertex
            frontier = (frontier | neighbours[vertex]) & cover
        return not cover

    def shrink(cover: int, spare: int) -> None:
        nonlocal smallest
        smallest = min(smallest, cover.bit_count())
        while spare and cover.bit_count() - spare.bit_count() < smallest:
            vertex = spare & -spare
            spare ^= vertex
            if is_connected(cover ^ vertex):
                shrink(cover ^ vertex, spare & ~neighbours[vertex])

    everything = sum(bit.values())
    shrink(everything, everything)
    return smallest
