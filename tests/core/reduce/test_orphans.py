"""The first witness and the red tree's bound, against the game's definition."""

import networkx as nx
import pytest

from stackmst.core.reduce.reduction import Reduction
from support.games import optimum_by_definition, random_game


def orphans_by_definition(block):
    """At each level, count the merges that red edges make and blue ones of that cap cannot."""
    red = list(zip(block.red_ends.tolist(), block.red_levels, strict=True))
    blue = list(zip(block.blue_ends.tolist(), block.blue_caps, strict=True))

    def components(red_up_to, blue_up_to):
        graph = nx.empty_graph(len(red) + 1)
        graph.add_edges_from(ends for ends, level in red if level <= red_up_to)
        graph.add_edges_from(ends for ends, cap in blue if cap <= blue_up_to)
        return nx.number_connected_components(graph)

    return sum(components(at - 1, at) - components(at, at) for at in range(1, len(block.values)))


@pytest.mark.parametrize("seed", range(40))
def test_orphans_are_counted_and_only_they_lose_revenue(seed):
    game = random_game(seed, vertices=5, blue=5, costs=(1, 2, 4))
    reduction = Reduction(game)
    blocks = [reduction.block(index) for index in range(reduction.block_count)]
    orphans = reduction.orphan_counts()
    assert orphans.tolist() == [orphans_by_definition(block) for block in blocks]
    earned = reduction.priced(reduction.first_witness)[1]
    weights = reduction.quick_bounds()
    assert earned.sum() <= optimum_by_definition(game) <= weights.sum()
    assert ((earned == weights) == (orphans == 0)).all()
