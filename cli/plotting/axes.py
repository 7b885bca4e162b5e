"""``stackmst.plot``: the picture of the command, on matplotlib's axes."""

import logging

from matplotlib import pyplot
from matplotlib.axes import Axes

from ...core.checking.priced import Network, Priced, Result
from ...core.solution import Solution
from .choices import POINTS_PER_INCH, Choices, parse_labels
from .drawing import check_drawable, draw
from .scene import Scene
from .style import house_style


def plot(
    network: Network,
    result: Result | None = None,
    *,
    ax: Axes | None = None,
    prices: bool = True,
    tree: bool = True,
    labels: str = "auto",
    coordinates: bool = True,
) -> Axes:
    """Draw a solution, or a network with a result's record, with prices by position or with none.

    The picture fills ``ax``, or else a new pyplot figure. Return the axes.
    """
    if result is None and not isinstance(network, Solution):
        scene = Scene(Priced.of(network, {}).instance, {})
    else:
        scene = Scene.of(Priced.of(network, result)).showing(prices, tree)
    width = height = None
    if ax is not None:
        width, height = (side * POINTS_PER_INCH / ax.figure.dpi for side in ax.bbox.size)
    choices = Choices(coordinates, width, height, labels=parse_labels(labels))
    check_drawable(scene.instance, choices)

    # Within the style's context, pyplot's first figure would undo a notebook's interactive mode.
    on = ax or pyplot.figure()
    with house_style():
        omissions = draw(scene, choices, on)
    for omission in omissions:
        logging.getLogger("stackmst").warning(omission)
    return on if isinstance(on, Axes) else on.axes[0]
