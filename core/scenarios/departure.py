"""How a scenario departs from its unchanged network, and what that implies for the optimum.

Fix a forest W of blue edges. By Lemma 1 of the paper, the best price for an edge of W is the least
cost c such that the red edges up to c and the rest of W join its ends, or else the maximum price.
That never rises when a red edge is added or gets cheaper, and an undercut keeps a cheaper edge
no dearer. The optimum is the most that any W earns at these prices, less its operating costs. So:

1. It cannot rise if blue edges are only removed or cost more to operate, and red edges are only
   added or get cheaper: each W of the scenario earns at least as much on the unchanged network.
2. It cannot fall if all changes go the other way, by the same argument with the two swapped.
3. A blue edge's *stake* is its price if W holds nothing else, less its operating cost, or 0. It
   earns no more in any W, and taking it out of W lowers no other price. So the blue edges that are
   added gain at most their stakes, beyond rule 1, and those removed lose at most theirs.
4. If every red cost is multiplied by f, so is every price, unless a maximum price or an undercut
   by an amount stays as it was. W's revenue r becomes f r, and its profit r - a becomes f r - a.
   That is at most f (r - a) if f <= 1 or a = 0.

All is read from the two networks, and nothing from a scenario's tags.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..errors import InputError
from ..instance import Instance
from ..numeric.arrays import Indices, Units, Values
from ..numeric.costs import scaled_units
from ..numeric.exact import Number, split_number, to_number
from ..options import Options
from ..undercutting import undercut_instance
from .differences import difference, tightest, total

Prices: TypeAlias = Mapping[int, Number | None]

_NONE = -1
_MOST_STAKES = 20  # each takes a pass over the network, and together they say less and less


class Departure:
    """Pairs edges of one colour between the same vertices. The rules hold for any such pairing."""

    def __init__(
        self, base: Instance, scenario: Instance, removed: Sequence[int] | None = None
    ) -> None:
        """If ``removed`` is given, the scenario is known to begin with the base's other edges."""
        self.base, self.scenario = base, scenario
        if removed is None:
            self._old, self._new = _paired(base, scenario)
        else:
            self._old = np.delete(np.arange(base.edge_count), removed)
            self._new = np.arange(len(self._old))
        self._removed = np.delete(np.arange(base.edge_count), self._old)
        self._added = np.delete(np.arange(scenario.edge_count), self._new)
        decimals = max(base.decimals, scenario.decimals)
        self._costs = base.units_at(decimals)[self._old], scenario.units_at(decimals)[self._new]
        self._operating = (
            base.operating_units_at(decimals)[self._old],
            scenario.operating_units_at(decimals)[self._new],
        )

    def most_gain(self, options: Options) -> Number | None:
        """Return how far the optimum can rise, or None if the rules set no limit."""
        if _has_red(self.base, self._removed) or _rises(*self._costs) or _falls(*self._operating):
            return None
        return _stakes(self.scenario, self._added, options)

    def most_loss(self, options: Options) -> Number | None:
        if _has_red(self.scenario, self._added) or _falls(*self._costs) or _rises(*self._operating):
            return None
        return _stakes(self.base, self._removed, options)

    @property
    def keeps_red_edges_and_costs(self) -> bool:
        has_red = _has_red(self.base, self._removed) or _has_red(self.scenario, self._added)
        return not has_red and np.array_equal(*self._costs) and np.array_equal(*self._operating)

    @cached_property
    def factor(self) -> Number | None:
        """What every red cost is multiplied by, if that is the only change."""
        before, after = self._costs
        has_same_edges = not len(self._removed) and not len(self._added)
        if not has_same_edges or not before.any() or not np.array_equal(*self._operating):
            return None
        ratio = Fraction(int(after.max()), int(before.max()))
        if (scaled_units(before, ratio.numerator) != scaled_units(after, ratio.denominator)).any():
            return None
        try:
            return to_number(*split_number(ratio))
        except InputError:  # prices are finite decimals
            return None

    def bound_from(self, base_bound: Number | None, options: Options) -> Number | None:
        """Return the bound that the unchanged network's implies for the scenario, if any."""
        if base_bound is None:
            return None
        factor, cut = self.factor, options.undercut
        scales = options.max_price is None and (cut is None or cut.is_percent)
        if factor is not None and scales and (factor <= 1 or self.base.operating_units is None):
            return _product(base_bound, factor)
        gain = self.most_gain(options)
        return None if gain is None else total(base_bound, gain)

    def changed_vertices(self) -> list[int]:
        """List the scenario's vertices at which an edge has come, gone or changed its cost."""
        differs = np.not_equal(*self._costs) | np.not_equal(*self._operating)
        here = self.scenario.ends[np.concatenate((self._added, self._new[differs]))]
        lost = {self.base.labels[end] for end in self.base.ends[self._removed].ravel().tolist()}
        left = (vertex for vertex, label in enumerate(self.scenario.labels) if label in lost)
        return [*here.ravel().tolist(), *left]

    def partners(self) -> list[int]:
        """Return the scenario's position for each edge of the unchanged network, or -1."""
        return _table(self._old, self._new, self.base.edge_count)

    def carried(self, base_prices: Prices) -> dict[int, Number]:
        """Return the unchanged network's prices, by the scenario's positions."""
        return _moved(base_prices, self.partners())

    def carried_back(self, prices: Prices) -> dict[int, Number]:
        return _moved(prices, _table(self._new, self._old, self.scenario.edge_count))

    def candidates(self, base_prices: Prices) -> Iterator[dict[int, Number]]:
        """Yield the prices that are worth a try in the scenario, the unchanged ones first."""
        yield (prices := self.carried(base_prices))
        if (factor := self.factor) not in (None, 1):
            yield {edge: _product(price, factor) for edge, price in prices.items()}


def _rises(before: Units, after: Units) -> bool:
    return bool((after > before).any())


def _falls(before: Units, after: Units) -> bool:
    return bool((after < before).any())


def _has_red(instance: Instance, edges: Values) -> bool:
    return not instance.blue[edges].all()


def _stakes(instance: Instance, edges: Values, options: Options) -> Number | None:
    """Add up what each of the blue edges could earn alone. None if there is no limit, or many."""
    from ..checking.explain import capping_edges  # which needs Numba

    blue = [
        edge for edge in edges[instance.blue[edges]].tolist() if len({*instance.ends[edge]}) > 1
    ]
    if not blue or len(blue) > _MOST_STAKES:
        return None if blue else 0
    game, costs = undercut_instance(instance, options.undercut), instance.operating_costs
    stakes: list[Number] = []
    for edge in blue:
        red = capping_edges(game, [edge])[edge]
        cost = None if red is None else to_number(int(game.units[red]), game.decimals)
        if (cap := tightest(cost, options.max_price)) is None:
            return None
        stakes.append(max(difference(cap, costs.get(edge, 0)) or 0, 0))
    return total(*stakes)


def _product(first: Number, second: Number) -> Number:
    (one, places), (other, more) = (split_number(each, is_sum=True) for each in (first, second))
    return to_number(one * other, places + more)


def _table(origins: Values, targets: Values, count: int) -> list[int]:
    table = np.full(count, _NONE)
    table[origins] = targets
    partners: list[int] = table.tolist()
    return partners


def _moved(prices: Prices, partners: list[int]) -> dict[int, Number]:
    return {
        partners[edge]: price
        for edge, price in prices.items()
        if price is not None and partners[edge] != _NONE
    }


def _paired(base: Instance, scenario: Instance) -> tuple[Values, Values]:
    """Pair by ends, colour and id, and what is left without the id: parallel edges in order."""
    numbers = {label: number for number, label in enumerate(base.labels)}
    renamed = [
        numbers.get(label, len(base.labels) + at) for at, label in enumerate(scenario.labels)
    ]
    old = _keys(base, base.ends)
    new = _keys(scenario, np.array(renamed, np.int64)[scenario.ends])
    partners: dict[int, int] = {}
    if base.edge_ids is not None and scenario.edge_ids is not None:
        named = dict(zip(zip(old, base.edge_ids, strict=True), range(len(old)), strict=True))
        for edge, key in enumerate(zip(new, scenario.edge_ids, strict=True)):
            if key in named:
                partners[edge] = named.pop(key)
    waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
    for edge in sorted({*range(len(old))}.difference(partners.values())):
        waiting[old[edge]].append(edge)
    for edge in sorted({*range(len(new))}.difference(partners)):
        if queue := waiting.get(new[edge]):
            partners[edge] = queue.popleft()
    return np.fromiter(partners.values(), np.int64), np.fromiter(partners, np.int64)


def _keys(instance: Instance, ends: Indices | Values) -> list[int]:
    low, high = np.sort(ends.astype(np.int64), axis=1).T
    keys: list[int] = (low << 32 | high << 1 | instance.blue).tolist()
    return keys
