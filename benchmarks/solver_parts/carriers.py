"""Pairs of real carriers, from CAIDA's Ark measurements as topohub packs them.

The sites are the red carrier's cities, and its links cost their length in km. A link of the other
carrier is blue if its ends lie within 40 km of two sites.
"""

from functools import cache
from itertools import permutations

import numpy as np
from pyproj import Geod

import stackmst
from stackmst.core.generators.backbones import backbone, backbone_names

NEAR_METRES, FEWEST_BLUE = 40_000, 20
OPERATING_SHARES = 0.1, 0.6


@cache
def carrier_pairs(for_profit=False):
    """Return every pair with enough blue links. Operating costs are drawn with a fixed seed."""
    carriers = {name.rpartition("/")[2]: backbone(name) for name in backbone_names("caida/*")}
    rng, games = np.random.default_rng(0), []
    for (ours, blue), (theirs, red) in permutations(carriers.items(), 2):
        ends = _nearest_sites(blue.coordinates, red.coordinates)[blue.links]
        usable = (ends.min(axis=1) >= 0) & (ends[:, 0] != ends[:, 1])
        if usable.sum() >= FEWEST_BLUE:
            lengths = blue.lengths[usable]
            operating = (lengths * rng.uniform(*OPERATING_SHARES, len(lengths))).round().astype(int)
            game = stackmst.Instance.from_arrays(
                red.links,
                red.lengths,
                ends[usable],
                name=f"as{ours}-against-as{theirs}",
                operating_costs=operating if for_profit else None,
            )
            games.append(game)
    return games


def _nearest_sites(cities, sites):
    """Return -1 for a city with no site near it."""
    nearest = np.full(len(cities), -1)
    # A degree of latitude is 111 km, which rules out nearly all pairs at once.
    city, site = (abs(cities[:, None, 1] - sites[:, 1]) < NEAR_METRES / 100_000).nonzero()
    metres = Geod(ellps="WGS84").inv(*cities[city].T, *sites[site].T)[2]
    order = np.argsort(-metres)[np.count_nonzero(metres > NEAR_METRES) :]
    nearest[city[order]] = site[order]
    return nearest
