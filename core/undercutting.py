"""Prices that survive a cut by the competitor.

Raising a red cost never takes a blue edge out of the follower's tree. So prices that sell when
every red cost has fallen as far as it may also sell at any costs between those and today's, and
the best such prices are the optimum of the game at the lowest costs.
"""

from dataclasses import replace

import numpy as np

from .instance import Instance
from .numeric.costs import scaled_units, units_array
from .numeric.exact import split_number
from .options import Undercut


def undercut_instance(instance: Instance, undercut: Undercut | None) -> Instance:
    """Return the game at the lowest red costs, none of which is below 0.

    >>> game = Instance.from_arrays([[0, 1]], [200], [[0, 1]])
    >>> [next(undercut_instance(game, Undercut.parse(cut)).edges()).cost for cut in ("1%", 300)]
    [198, 0]
    """
    if undercut is None:
        return instance
    size, places = split_number(undercut.size)
    if undercut.is_percent:
        decimals = instance.decimals + places + 2
        units = scaled_units(instance.units, 100 * 10**places - size)
    else:
        decimals = max(instance.decimals, places)
        amount = units_array([size * 10 ** (decimals - places)])
        units = np.maximum(instance.units_at(decimals) - amount, 0)
    operating = instance.operating_units_at(decimals)
    return replace(instance, units=units, decimals=decimals, operating_units=operating)
