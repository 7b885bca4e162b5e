"""From one option for each orphan to a witness that loses no more than they do."""

import numpy as np

from ...jit.compiled import kernel
from ...jit.primitives import filled, unite
from ...numeric.arrays import Flags, Indices
from ...reduce.block import Block
from .clusters import Clusters
from .options import CLOSING_EDGE, EDGE, PARENT, STATE, WHOLE, OptionTree


@kernel
def witness_of(block: Block, clusters: Clusters, options: OptionTree, choices: Indices) -> Flags:
    """Run Kruskal's steps again, each orphan after its detour. An open option counts as bought."""
    nodes, sets = options.nodes, filled(len(clusters.parents), -1)
    sold, orphan = np.zeros(len(block.blue_ends), np.bool_), 0
    for edge in clusters.step_edges:
        if edge >= 0:
            sold[edge] |= unite(sets, block.blue_ends[edge, 0], block.blue_ends[edge, 1])
            continue
        node, orphan = choices[orphan], orphan + 1
        on_path = nodes[node, CLOSING_EDGE] if nodes[node, STATE] == WHOLE else -1
        while on_path >= 0:
            sold[on_path] |= unite(sets, block.blue_ends[on_path, 0], block.blue_ends[on_path, 1])
            on_path, node = nodes[node, EDGE], nodes[node, PARENT]
        unite(sets, block.red_ends[~edge, 0], block.red_ends[~edge, 1])
    return sold
