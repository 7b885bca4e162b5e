"""What can be said about an instance without solving it."""

from typing import Any

import numpy as np

from ..budget import Budget, StopFlag, now
from ..generators.spanning import count_components
from ..instance import Instance, snapshot
from ..methods.sp.attempt import are_series_parallel
from ..methods.treewidth.decomposition import links_of, narrowest
from ..numeric.costs import exact_sum
from ..numeric.exact import to_number
from ..options import Options
from ..reduce.reduction import Reduction
from ..registry import Method
from .dispatch import offer_quick_witnesses
from .ledger import Ledger
from .portfolio import Portfolio
from .standing import Standing

_LINKS_TESTED_FOR_PLANARITY = 50_000  # networkx takes some seconds on as many
_WIDEST_MEASURED = 1000


def inspect_instance(instance: Instance, options: Options) -> dict[str, Any]:
    """Return the sizes, the quick bounds, and for each kind of block what ``auto`` would do."""
    instance = snapshot(instance)
    budget = Budget(now() + options.time_limit, options.memory_limit, 1, StopFlag().cell)
    reduction = Reduction(instance, options.max_price)
    facts = {
        "name": instance.name,
        "vertices": instance.vertex_count,
        "red_edges": instance.edge_count - instance.blue_count,
        "blue_edges": instance.blue_count,
        "distinct_costs": len(np.unique(instance.units[~instance.blue])),
        "planar": _is_planar(instance),
        "unbounded_edge": None,
    }
    ledger = Ledger(reduction, Method.AUTO)
    ledger.bounds = reduction.quick_bounds()
    offer_quick_witnesses(ledger)
    minor, plan, quick = reduction.minor, _plan(ledger, budget), Standing.of(ledger)
    reduced = {
        "reduced_vertices": len(np.unique(reduction.origins.vertex_groups)),
        "reduced_red_edges": len(minor.red_ends),
        "reduced_blue_edges": len(minor.blue_ends),
        "reduced_distinct_costs": len(reduction.costs) - 1,
        "blocks": reduction.block_count,
        "width": max((group["width"] for group in plan), default=0),
        "lower_bound": to_number(quick.profit, reduction.decimals),
        "upper_bound": to_number(quick.bound, reduction.decimals),
        "auto": plan[-1]["methods"][0] if plan else Method.SP.value,
    }
    operating = instance.operating_units
    later = {  # released fields keep their places
        "components": count_components(instance.vertex_count, instance.ends),
        "red_components": count_components(instance.vertex_count, instance.ends[~instance.blue]),
        "objective": "revenue" if operating is None else "profit",
        "total_operating_cost": (
            None if operating is None else to_number(exact_sum(operating), instance.decimals)
        ),
    }
    if (edge := reduction.origins.unbounded_edge) >= 0:
        unknown: dict[str, Any] = dict.fromkeys(reduced) | {"plan": [], "orphans": None}
        return facts | {"unbounded_edge": edge} | unknown | later
    orphans = int(reduction.orphan_counts().sum())
    return facts | reduced | {"plan": plan, "orphans": orphans} | later


def _plan(ledger: Ledger, budget: Budget) -> list[dict[str, Any]]:
    """Group the blocks by width and by the order of their methods, widest last."""
    reduction = ledger.reduction
    sizes, orphans = np.diff(reduction.minor.blue_starts), reduction.orphan_counts()
    narrow, is_open = are_series_parallel(reduction, budget).tolist(), ledger.open_blocks
    groups: dict[tuple[int, tuple[str, ...]], list[int]] = {}
    for index, size in enumerate(sizes.tolist()):
        width, methods = min(size, 2), [Method.SP.value]
        if not narrow[index]:
            block, given = reduction.block(index), reduction.given_order(index)
            portfolio = Portfolio(block, Method.AUTO, budget, given)
            width = (
                portfolio.width or narrowest(links_of(block), budget, given, _WIDEST_MEASURED).width
            )
            order = [*map(str, portfolio.order or [Method.LOCAL_SEARCH])]
            methods = order if is_open[index] else [ledger.credited(index)]
        groups.setdefault((width, tuple(methods)), []).append(index)
    return [
        {
            "width": width,
            "blocks": len(members),
            "blue_edges": int(sizes[members].sum()),
            "methods": [*methods],
            "orphans": int(orphans[members].sum()),
        }
        for (width, methods), members in sorted(groups.items())
    ]


def _is_planar(instance: Instance) -> bool | None:
    """None means too large to tell."""
    import networkx as nx

    ends = np.sort(instance.ends[instance.ends[:, 0] != instance.ends[:, 1]], axis=1)
    links = np.unique(ends[:, 0].astype(np.int64) << 32 | ends[:, 1])
    if len(links) > max(3, 3 * instance.vertex_count - 6):
        return False
    if len(links) > _LINKS_TESTED_FOR_PLANARITY:
        return None
    return bool(nx.is_planar(nx.Graph(divmod(link, 1 << 32) for link in links.tolist())))
