"""How each edge is drawn. Dashes tell red from blue, so a picture reads without colour too."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps

from ...core.instance import Instance
from ...core.numeric.exact import Number, number_text
from .style import BLUE, RED

PRICE_CLASSES = 5

_ROOM_FOR_DASHES = 4.0
_LONGEST_PRICE = 9
_FEW_EDGES = 500


class Layer(NamedTuple):
    name: str
    edges: list[int]
    style: dict[str, Any]
    """Its ``linewidth`` is at full scale."""


def edge_layers(
    instance: Instance,
    tree: Collection[int] | None,
    prices: Mapping[int, Number],
    room: float,
    graded: bool,
) -> list[Layer]:
    """Return the layers from the back to the front. If ``graded``, the strokes show the prices."""
    bought = np.zeros(instance.edge_count, np.bool_)
    bought[list(tree or ())] = True
    blue, layer = instance.blue, partial(_layer, room)
    if tree is None:
        offered = "blue, at its price" if prices else "blue, to be priced"
        layers = [layer("red, at a fixed cost", ~blue, RED, 1.4), layer(offered, blue, BLUE, 1.4)]
    else:
        faint = 0.3 if graded else 0.6
        layers = [
            layer("red, not bought", ~blue & ~bought, RED, 1, faint),
            layer("blue, not sold", blue & ~bought, BLUE, 1, faint),
            layer("red, bought", ~blue & bought, RED, 2 if graded else 3.2),
            layer("blue, sold", blue & bought, BLUE, 3.2),
        ]
    priced = {edge: prices[edge] for edge in layers[-1].edges if edge in prices}
    if graded and priced:
        last = layers.pop()
        if rest := [edge for edge in last.edges if edge not in priced]:
            layers.append(Layer("blue, not offered", rest, last.style | {"alpha": 0.3}))
        layers += _graded_layers(priced, "price", "YlGnBu")
    return layers


def worth_layers(instance: Instance, worth: Mapping[int, Number], room: float) -> list[Layer]:
    """Grade the edges that have a worth, which are all of one colour. The others are faint."""
    rest, blue = ~np.isin(np.arange(instance.edge_count), list(worth)), instance.blue
    colors = "YlGnBu" if blue[list(worth)].all() else "YlOrRd"
    faint = 0.35 if instance.edge_count <= _FEW_EDGES else 0.15
    return [
        _layer(room, "other red links", rest & ~blue, RED, 1, faint),
        _layer(room, "other blue links", rest & blue, BLUE, 1, faint),
        *_graded_layers(worth, "worth", colors),
    ]


def _layer(room: float, name: str, among: Any, color: str, width: float, alpha: float = 1) -> Layer:
    is_dashed = color == RED and room >= _ROOM_FOR_DASHES
    dashes = (0, (2, 1) if width > 1.5 else (4, 3)) if is_dashed else "solid"
    style = {"color": color, "linewidth": width, "linestyle": dashes, "alpha": alpha}
    return Layer(name, np.flatnonzero(among).tolist(), style)


def _graded_layers(prices: Mapping[int, Number], what: str, colors: str) -> list[Layer]:
    """Make classes of about equally many edges, which suits amounts of any spread."""
    ordered = sorted(prices.values())
    tops = sorted(set(ordered))
    if len(tops) > PRICE_CLASSES:
        cuts = range(1, PRICE_CLASSES + 1)
        tops = sorted({ordered[len(ordered) * cut // PRICE_CLASSES - 1] for cut in cuts})
    layers, low = [], None
    for top, grade in zip(tops, np.linspace(0, 1, len(tops)) if tops[1:] else [0.6], strict=True):
        edges = [e for e, price in prices.items() if price <= top and (low is None or price > low)]
        span = dict.fromkeys(map(_brief, (min(prices[edge] for edge in edges), top)))
        color = colormaps[colors](0.42 + 0.58 * grade)
        style = {"color": color, "linewidth": 1.8 + 2.6 * grade, "linestyle": "solid"}
        layers.append(Layer(f"{what} {' to '.join(span)}", edges, style))
        low = top
    return layers


def _brief(price: Number) -> str:
    text = number_text(price)
    return text if len(text) <= _LONGEST_PRICE else f"{Decimal(price):.4g}"
