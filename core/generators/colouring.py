"""Turn an uncoloured network into a game that is bounded and has competition everywhere."""

import numpy as np
from numpy.random import Generator

from ..instance import Instance
from ..numeric.arrays import Values
from .networks import Network
from .spanning import random_spanning_forest

_RED_SHARE_OFF_THE_TREE = 0.5
_SMALLEST_COST_RANGE = 1000


def coloured(
    network: Network,
    costs: int | None,
    blue_share: float,
    rng: Generator,
    operating_percents: tuple[float, float] | None = None,
) -> Instance:
    """Colour a random spanning forest red, and double about ``blue_share`` of it in blue.

    Every other link is blue, and about half of those are doubled in red. ``costs`` is the number
    of distinct red costs; None gives each red edge its length, or else a cost of its own.
    """
    on_tree = random_spanning_forest(len(network.labels), network.links, rng)
    doubled = rng.random(len(on_tree)) < np.where(on_tree, blue_share, _RED_SHARE_OFF_THE_TREE)
    red, blue = on_tree | doubled, ~on_tree | doubled
    red_count = int(red.sum())
    ends = np.concatenate((network.links[red], network.links[blue]))
    units = np.zeros(len(ends), np.int64)
    if network.lengths is None:
        units[:red_count] = _random_costs(red_count, costs, rng)
    else:
        units[:red_count] = _tariffs(network.lengths[red], costs)
    is_blue = np.arange(len(ends)) >= red_count
    game = Instance(ends, is_blue, units, 0, network.labels, coordinates=network.coordinates)
    if operating_percents is None:
        return game
    # These draws come last, so that a seed gives the same network with and without them.
    lengths = network.lengths
    if lengths is None:
        lengths = rng.choice(units[:red_count], len(red))
        lengths[red] = units[:red_count]
    shares = rng.uniform(*operating_percents, game.blue_count) / 100
    return game.with_operating_costs(np.rint(lengths[blue] * shares).astype(np.int64))


def _random_costs(count: int, distinct: int | None, rng: Generator) -> Values:
    distinct = min(count, distinct or count)
    choices = 1 + rng.choice(max(distinct, _SMALLEST_COST_RANGE), distinct, replace=False)
    return choices[rng.permutation(count) % distinct]


def _tariffs(lengths: Values, distinct: int | None) -> Values:
    """Round each length up to the next of ``distinct`` evenly ranked ones."""
    steps = np.unique(lengths)
    if distinct is None or distinct >= len(steps):
        return lengths
    steps = steps[np.arange(1, distinct + 1) * len(steps) // distinct - 1]
    return steps[np.searchsorted(steps, lengths)]
