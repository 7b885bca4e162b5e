"""Draw a priced network: with labels where there is room, and else as a map."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...core.errors import InputError
from ...core.formats.whole_files import whole_file
from ...core.instance import Instance
from ...core.numeric.exact import number_text
from ..render.shortening import ShortNames, shortened
from ..render.text import safe_text
from .choices import POINTS_PER_INCH, Choices
from .labels import Labels
from .layout import has_map
from .page import Page, fit_page, widest
from .scene import Scene
from .strokes import PRICE_CLASSES, Layer, edge_layers, worth_layers
from .style import BLUE, INK, RED, house_style

_MOST_EDGES = 500_000
_MOST_VERTICES_TO_ARRANGE = 100_000
_MOST_LABELS = 5000
_MOST_COST_LABELS = 30
_FEW_VERTICES = 200
_MOST_SEPARATE_LINES = 2000
_ROOM_FOR_LABELS, _ROOM_FOR_VERTICES, _AMPLE_ROOM = 32.0, 16.0, 90.0
_KEY_WIDTH, _KEY_HEIGHT = 140.0, 14.0

_PRICE_BOX = {"boxstyle": "round,pad=0.18", "fc": "white", "lw": 0.7}
_PLAIN_BOX = {"boxstyle": "square,pad=0", "fc": "white", "ec": "none", "alpha": 0.7}


def check_drawable(instance: Instance, choices: Choices) -> None:
    """Refuse, with the reason, a network of which no picture could be read."""
    name, vertices, edges = instance.name, instance.vertex_count, instance.edge_count
    if not vertices:
        raise InputError(f"{name} has no vertices to draw")
    if edges > _MOST_EDGES:
        raise InputError(f"{name} has {edges:,} edges; a legible plot has at most {_MOST_EDGES:,}")
    if vertices > _MOST_VERTICES_TO_ARRANGE and not (choices.use_map and has_map(instance)):
        raise InputError(
            f"{name} has {vertices:,} vertices; without coordinates a legible plot has at most "
            f"{_MOST_VERTICES_TO_ARRANGE:,}"
        )


def save_plot(scene: Scene, output: Path, choices: Choices) -> list[str]:
    """Write the picture in the format of the file's extension. Return what to tell the user."""
    kind = output.suffix.lower().lstrip(".")
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with house_style() as met, whole_file(output) as stream:
        omissions = draw(scene, choices, figure := Figure())
        if kind == "png":
            choices.check_pixels(*figure.get_size_inches() * POINTS_PER_INCH)
        figure.savefig(stream, format=kind, dpi=choices.dpi, metadata=undated)
    if kind != "svg" and any("missing from font" in str(each.message) for each in met):
        omissions.append("the font lacks some letters of the names; an SVG shows them all")
    return omissions


def draw(scene: Scene, choices: Choices, on: Figure | Axes) -> list[str]:
    """Fill axes, or an empty figure, which takes the page's size. Return what was left out."""
    instance = scene.instance
    small = min(1, max(0.65, widest(choices) / 560))  # the size of all that is not the network
    keys = 4 + PRICE_CLASSES * bool(scene.amounts)
    key_rows = -(-keys // _key_columns(choices.width or 560, small))
    page = fit_page(instance, choices, foot=min(key_rows, 4) * _KEY_HEIGHT * small)
    wanted = _fitting_labels(scene, page) if choices.labels is None else choices.labels

    if isinstance(on, Figure):
        on.set_size_inches(page.width / POINTS_PER_INCH, page.height / POINTS_PER_INCH)
    axes = on.add_axes((0, 0, 1, 1)) if isinstance(on, Figure) else on
    axes.set(xlim=(0, page.width), ylim=(0, page.height), aspect="equal")
    axes.set_axis_off()
    # Short edges need thin lines only where there are many of them.
    crowding = min(1, (60 / max(instance.edge_count, 1)) ** 0.25 * page.width / 780)
    scale = max(0.12, min(1, (page.room / _AMPLE_ROOM) ** 0.5), crowding * 0.8)
    graded = bool(scene.amounts) and ("prices" not in wanted or page.room < _ROOM_FOR_LABELS)
    if scene.shows_worth:
        layers = worth_layers(instance, scene.amounts, page.room)
    else:
        layers = edge_layers(instance, scene.tree, scene.amounts, page.room, graded)
    for layer in layers:
        _draw_layer(axes, page, layer, scale)
    _draw_legend(axes, page, layers, small)
    radius = min(4 * scale, page.room / 7)
    if page.room >= _ROOM_FOR_VERTICES or instance.vertex_count <= _FEW_VERTICES:
        x, y = page.points.T
        axes.scatter(x, y, (2 * radius) ** 2, "white", edgecolors=INK, lw=0.3 * radius, zorder=4)
    for text, drop, size, weight in (instance.name, 20, 14, "bold"), (scene.caption, 36, 10, None):
        line = shortened(safe_text(text), int((page.width - 24) / (0.62 * size * small)))
        axes.text(12, page.height - drop * small, line, size=size * small, weight=weight)
    labels = Labels(axes, page.points, radius, max(6.0, 9.5 * scale))
    remarks = ["the network is a long strip, so it is folded to fit"] * page.bends_coordinates
    return remarks + _draw_labels(labels, scene, page, wanted)


def _fitting_labels(scene: Scene, page: Page) -> Collection[str]:
    if page.room < _ROOM_FOR_LABELS:
        return ()
    is_few = scene.instance.edge_count - scene.instance.blue_count <= _MOST_COST_LABELS
    return {"prices", "names", "costs"} if is_few and not scene.shows_worth else {"prices", "names"}


def _draw_layer(axes: Axes, page: Page, layer: Layer, scale: float) -> None:
    curves = [page.curves[edge] for edge in layer.edges]
    if len(page.curves) > _MOST_SEPARATE_LINES and curves:
        # One line with gaps makes a far smaller file than a line for each edge.
        gap = np.full((1, 2), np.nan)
        curves = [np.concatenate([part for curve in curves for part in (curve, gap)])]
    style = layer.style | {"linewidth": layer.style["linewidth"] * scale}
    cap = "round" if style["linestyle"] == "solid" else "butt"
    axes.add_collection(LineCollection(curves, capstyle=cap, snap=False, **style), autolim=False)


def _key_columns(width: float, small: float) -> int:
    return max(1, int(width / (_KEY_WIDTH * small)))


def _draw_legend(axes: Axes, page: Page, layers: list[Layer], small: float) -> None:
    keys = [Line2D([], [], label=layer.name, **layer.style) for layer in reversed(layers)]
    axes.legend(
        handles=keys,
        loc="lower left",
        ncols=_key_columns(page.width, small),
        frameon=False,
        fontsize=8.5 * small,
        handlelength=2.6,
        columnspacing=1.5,
    )


def _draw_labels(labels: Labels, scene: Scene, page: Page, wanted: Collection[str]) -> list[str]:
    """Write prices, the dearest first, then names, costs and ids, as far as there is room."""
    if not wanted:
        return []
    instance, curves = scene.instance, page.curves
    ink = np.concatenate([page.points, *curves])

    def price(edge: int) -> bool:
        text, curve = number_text(scene.amounts[edge]), curves[edge]
        color = BLUE if instance.blue[edge] else RED
        style = {"color": color, "bbox": _PRICE_BOX | {"ec": color}}
        return labels.on_curve(text, curve, **style) or labels.beside(
            text, curve.mean(axis=0), ink, **style
        )

    names = [safe_text(str(label)) for label in instance.labels]
    shorten = ShortNames(names[:_MOST_LABELS], 24)

    def name(vertex: int) -> bool:
        return labels.beside(shorten(names[vertex]), page.points[vertex], ink, bbox=_PLAIN_BOX)

    costs = [edge.cost for edge in instance.edges()]
    box = _PLAIN_BOX | {"alpha": 1}

    def cost(edge: int) -> bool:
        text = number_text(costs[edge] or 0)
        return labels.on_curve(text, curves[edge], color=RED, style="italic", bbox=box)

    ids = instance.edge_ids or range(instance.edge_count)

    def own_id(edge: int) -> bool:
        return labels.on_curve(f"#{ids[edge]}", curves[edge], color="#555555", bbox=box)

    kinds = {
        "prices": (price, sorted(scene.amounts, key=scene.amounts.__getitem__, reverse=True)),
        "names": (name, list(range(instance.vertex_count))),
        "costs": (cost, np.flatnonzero(~instance.blue).tolist()),
        "ids": (own_id, [edge for edge, each in enumerate(ids) if each != ""]),
    }
    omissions = []
    for kind, (write, items) in kinds.items():
        if kind in wanted and (left := len(items) - sum(map(write, items[:_MOST_LABELS]))):
            omissions.append(f"{left:,} of {len(items):,} {kind} are left out for lack of room")
    return omissions
