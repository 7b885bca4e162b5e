"""``stackmst generate``: seeded instances of many families."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.formats.options import FileFormat, parse_format
from ...core.generators.recipe import DEFAULT_BLUE_SHARE, Family, Recipe
from ..flags.inputs import reading_note

_SHAPE, _COLOURS, _OUTPUT = "Shape", "Costs and colours", "Output"


def _option(panel: str, flags: str, metavar: str, help: str) -> Any:
    return typer.Option(*flags.split(), metavar=metavar, help=help, rich_help_panel=panel)


FamilyName = Annotated[str, typer.Argument(metavar="FAMILY", help=f"One of {', '.join(Family)}.")]
Size = Annotated[
    int | None,
    _option(_SHAPE, "--size -n", "N", "Vertices, or for set-cover elements. 20 if left out."),
]
Width = Annotated[
    int | None,
    _option(_SHAPE, "--width", "K", "The k of a k-tree, or the rows of a grid. 3 if left out."),
]
Density = Annotated[
    float | None,
    _option(_SHAPE, "--density", "SHARE", "The chance of each link beyond a spanning tree."),
]
Network = Annotated[
    str | None,
    _option(_SHAPE, "--network", "NAME", "A backbone's name or pattern. All, if left out."),
]
Costs = Annotated[
    int | None,
    _option(_COLOURS, "--costs", "K", "Distinct red costs. If left out, each edge has its own."),
]
BlueShare = Annotated[
    float | None,
    _option(
        _COLOURS,
        "--blue-share",
        "SHARE",
        f"How much of the red spanning tree gets a blue rival. {DEFAULT_BLUE_SHARE} if left out.",
    ),
]
OperatingCost = Annotated[
    str | None,
    _option(
        _COLOURS,
        "--operating-cost",
        "SHARES",
        "As in 10%-60%: each blue edge costs us a share of its length, drawn from this range.",
    ),
]
Count = Annotated[int, _option(_OUTPUT, "--count", "N", "Instances, with consecutive seeds.")]
Seed = Annotated[int, _option(_OUTPUT, "--seed", "N", "The first instance's seed.")]
Output = Annotated[
    str | None,
    _option(
        _OUTPUT,
        "--output -o",
        "PATH",
        "A file, whose extension stands in for --format, or a folder/ for a file each.",
    ),
]
OutputFormat = Annotated[
    str | None,
    _option(_OUTPUT, "--format -f", "FORMAT", "Any that 'convert' writes. JSON Lines if left out."),
]


def generate(
    family: FamilyName,
    size: Size = None,
    width: Width = None,
    density: Density = None,
    network: Network = None,
    costs: Costs = None,
    blue_share: BlueShare = None,
    count: Count = 1,
    seed: Seed = 0,
    output: Output = None,
    format: OutputFormat = None,
    operating_cost: OperatingCost = None,
) -> None:
    """Write seeded instances: random graphs, hard reductions and real backbones.

    The same options give the same instances. Each one records its settings, and its optimum where
    that has a closed form.

    Examples:
        stackmst generate series-parallel --size 50 --count 1000 | stackmst run -
        stackmst generate grid --size 300 --width 4 --costs 5 -o grid.json
        stackmst generate planar --size 500 --operating-cost 10%-60% | stackmst solve -
        stackmst generate backbone --network 'sndlib/nobel-*' | stackmst solve -
    """
    from ...core.formats.writing import write_folder, write_instances
    from ...core.generators.families import generate_many

    recipe = Recipe.parse(
        family,
        size=size,
        width=width,
        density=density,
        network=network,
        costs=costs,
        blue_share=blue_share,
        operating_cost=operating_cost,
    )
    chosen = parse_format(format) if format else None
    instances = generate_many(recipe, seed, count)
    if output and (output.endswith("/") or Path(output).is_dir()):
        write_folder(instances, Path(output), chosen or FileFormat.JSON, reading_note)
    else:
        write_instances(instances, Path(output) if output else None, chosen, reading_note)
