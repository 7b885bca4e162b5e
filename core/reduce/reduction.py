"""From an instance to the blocks that the methods solve, and back."""

import math
from functools import cached_property

import numpy as np

from ..instance import Instance
from ..numeric.arrays import Flags, Indices, Units, Values
from ..numeric.costs import exact_sum, units_array
from ..numeric.exact import Number, split_number
from .block import Block
from .bottlenecks import blue_caps
from .minor import take_minor
from .orphans import sold_at_caps
from .pricing import capped_levels, cheapest_forest, paying

_VALUE_BITS = 61
_FREE = np.zeros(1, np.int64)


class Reduction:
    """An instance's minor, with the exact cost and the solvers' value of each level."""

    def __init__(self, instance: Instance, max_price: Number | None = None) -> None:
        self.instance = instance
        self.has_operating_costs = instance.operating_units is not None
        cap, decimals = (0, 0) if max_price is None else split_number(max_price)
        self.decimals = max(decimals, instance.decimals)
        ends, blue, units = instance.ends, instance.blue, instance.units_at(self.decimals)
        operating = instance.operating_units_at(self.decimals)
        if max_price is not None:
            # A cap on the prices acts like a red twin of that cost beside each blue edge.
            caps = units_array([cap * 10 ** (self.decimals - decimals)]).repeat(instance.blue_count)
            units = np.concatenate((units, caps))
            operating = np.concatenate((operating, np.zeros(len(caps), np.int64)))
            ends = np.concatenate((ends, ends[blue]))
            blue = np.concatenate((blue, np.zeros(len(caps), np.bool_)))
        self.minor, self.origins = take_minor(
            instance.vertex_count, ends, blue, *_ordered_keys(units, operating)
        )
        self.costs: Units = np.concatenate((_FREE, units.take(self.origins.level_edges)))
        """The exact cost of each level, in units of ``10 ** -decimals``."""
        self.operating_costs: Units = operating.take(self.origins.blue_edges)
        """Those of the minor's blue edges, in the same units."""
        self.vertex_count = len(self.origins.vertex_groups)
        self.values, self.operating, self.scale = _fitting_values(
            self.costs, self.operating_costs, self.vertex_count
        )

    @property
    def block_count(self) -> int:
        return len(self.minor.vertex_starts) - 1

    def blue_range(self, index: int) -> slice:
        """Where a block's blue edges stand in the minor."""
        return slice(*self.minor.blue_starts[index : index + 2].tolist())

    @cached_property
    def blue_caps(self) -> Indices:
        minor = self.minor
        return blue_caps(self.vertex_count, minor.red_ends, minor.red_levels, minor.blue_ends)

    def price_levels(self, sold: Flags) -> Indices:
        red_ends, red_levels, blue_ends, *_ = self.minor
        return capped_levels(self.vertex_count, red_ends, red_levels, blue_ends, sold)

    def block_sums(self, of_blue_edges: Values) -> Values:
        return np.add.reduceat(of_blue_edges, self.minor.blue_starts[:-1])

    def priced(self, sold: Flags) -> tuple[Flags, Values]:
        """Return the edges of a witness that pay, and each block's profit."""
        sold, margins = paying(
            sold, lambda sold: self.values[self.price_levels(sold)] - self.operating
        )
        return sold, self.block_sums(margins)

    def red_tree_weights(self) -> Values:
        starts = self.minor.vertex_starts[:-1] - np.arange(self.block_count)
        return np.add.reduceat(self.values[self.minor.red_levels], starts)

    def quick_bounds(self) -> Values:
        """Bound each block: the follower can always buy its red tree, and we operate some tree."""
        weights = self.red_tree_weights()
        if self.has_operating_costs:
            weights -= self.block_sums(self.operating * self.cheapest_to_operate)
        return weights

    @cached_property
    def cheapest_to_operate(self) -> Flags:
        return cheapest_forest(self.vertex_count, self.minor.blue_ends, self.operating)

    def exact_red_tree_weight(self) -> int:
        return exact_sum(self.costs[self.minor.red_levels])

    @cached_property
    def first_witness(self) -> Flags:
        red_ends, red_levels, blue_ends, *_ = self.minor
        return sold_at_caps(self.vertex_count, red_ends, red_levels, blue_ends, self.blue_caps)

    def orphan_counts(self) -> Values:
        """Count, in each block, the red edges for which the first witness has no blue one."""
        sold = np.add.reduceat(self.first_witness, self.minor.blue_starts[:-1], dtype=np.int64)
        counts: Values = np.diff(self.minor.vertex_starts) - 1 - sold
        return counts

    def block(self, index: int) -> Block:
        """Return one block, with vertices and levels of its own."""
        minor, blue = self.minor, self.blue_range(index)
        first, stop = minor.vertex_starts[index : index + 2].tolist()
        red = slice(first - index, stop - index - 1)
        levels = np.concatenate(([0], np.unique(minor.red_levels[red])))
        return Block(
            red_ends=minor.red_ends[red] - first,
            red_levels=levels.searchsorted(minor.red_levels[red]).astype(np.int32),
            blue_ends=minor.blue_ends[blue] - first,
            blue_caps=levels.searchsorted(self.blue_caps[blue]).astype(np.int32),
            values=self.values[levels],
            operating=self.operating[blue],
        )

    def given_order(self, index: int) -> Indices | None:
        """Return the elimination order that came with the instance, as one of a block."""
        if self.instance.elimination_order is None:
            return None
        first, stop = self.minor.vertex_starts[index : index + 2]
        turns = self._group_turns[self.origins.vertex_groups[first:stop]]
        return np.argsort(turns).astype(np.int32)

    @cached_property
    def _group_turns(self) -> Values:
        # A group goes when its last member does, which keeps the decomposition's width.
        groups = self.origins.groups[self.instance.elimination_order]
        turns = np.zeros(len(groups), np.int64)
        np.maximum.at(turns, groups, np.arange(len(groups)))
        return turns


def _ordered_keys(units: Units, operating: Units) -> tuple[Values, Values]:
    """Return 64-bit numbers that compare as these do, and are 0 where these are."""
    if object not in (units.dtype, operating.dtype):
        return units, operating
    listed = units.tolist() + operating.tolist()
    ranks = {cost: rank for rank, cost in enumerate(sorted({0, *listed}))}
    keys = np.array([ranks[cost] for cost in listed], np.int64)
    return keys[: len(units)], keys[len(units) :]


def sums_fit(costs: Units, vertex_count: int) -> bool:
    """Tell whether every profit at these rising costs stays clear of overflow."""
    return not int(costs[-1]) * vertex_count >> _VALUE_BITS


def _fitting_values(
    costs: Units, operating: Units, vertex_count: int
) -> tuple[Values, Values, int]:
    """Divide by a scale at which sums fit a machine word. Rounding never understates a profit."""
    if sums_fit(costs, vertex_count):
        return costs.astype(np.int64, copy=False), operating.astype(np.int64, copy=False), 1
    costs, operating = costs.astype(object), operating.astype(object)
    scale = math.gcd(*costs, *operating)
    if not sums_fit(costs // scale, vertex_count):
        scale = (costs[-1] * vertex_count >> _VALUE_BITS - 1) + 1
    return (-(-costs // scale)).astype(np.int64), (operating // scale).astype(np.int64), scale
