"""Make a graph fit for networkx's writers, which take only texts, truths, ints and floats."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ..numeric import jsontext

if TYPE_CHECKING:
    import networkx as nx

_AMOUNTS = "cost", "operating_cost", "price"  # all floats, as GraphML has one type for each name
_NOT_FOR_GML = re.compile(r"\W", re.ASCII)


def portable_graph(graph: nx.MultiGraph[Any]) -> nx.MultiGraph[Any]:
    """Change the graph in place. ``pos`` becomes ``x`` and ``y``, and what is None is left out."""
    facts = {_key(name): _plain(fact) for name, fact in graph.graph.items() if fact is not None}
    graph.graph.clear()
    graph.graph.update(facts)
    for _, node in graph.nodes(data=True):
        if "pos" in node:
            node["x"], node["y"] = node.pop("pos")
    for *_, edge in graph.edges(data=True):
        for name in _AMOUNTS:
            if (amount := edge.pop(name, None)) is not None:
                edge[name] = float(Decimal(amount))
    return graph


def _key(name: str) -> str:
    key = _NOT_FOR_GML.sub("_", name)
    return key if key[:1].isalpha() else f"tag_{key}"


def _plain(fact: object) -> object:
    if isinstance(fact, Decimal):
        return float(fact)
    return fact if isinstance(fact, str | int | float) else jsontext.dumps(fact)
