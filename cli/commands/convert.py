"""``stackmst convert``: rewrite networks, and fill in missing colours and costs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import InputError
from ...core.formats.options import FileFormat, parse_format
from ...core.numeric.exact import split_number, to_number
from ..flags.inputs import ReadOptions, reading_flags, reading_note

_OUTPUT, _COSTS, _COLOURS = "Output", "Missing costs", "Missing colours"
_TWO_FILES = "Two files"

Paths = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="PATH...", readable=False, help="Files, folders, or - for standard input."
    ),
]
Output = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="PATH",
        help="A file, whose extension stands in for --format, or a folder/ for a file each.",
        rich_help_panel=_OUTPUT,
    ),
]
OutputFormat = Annotated[
    str | None,
    typer.Option(
        "--format",
        "-f",
        metavar="FORMAT",
        help=f"One of {', '.join(FileFormat)}. The default is jsonl, or json in a folder.",
        rich_help_panel=_OUTPUT,
    ),
]
Distances = Annotated[
    bool,
    typer.Option(
        "--distances",
        help="Take great-circle km as the costs, even if the edges have others.",
        rich_help_panel=_COSTS,
    ),
]
DefaultCost = Annotated[
    str | None,
    typer.Option(
        "--default-cost",
        metavar="COST",
        help="For each edge that has no other.",
        rich_help_panel=_COSTS,
    ),
]
BlueShare = Annotated[
    float | None,
    typer.Option(
        "--blue-share",
        metavar="SHARE",
        help="Colour up to this share of the edges blue at random; 0.3 if they have no colours.",
        rich_help_panel=_COLOURS,
    ),
]
Double = Annotated[
    bool,
    typer.Option(
        "--double",
        help="Colour as 'generate' does, which adds a rival beside many links and reorders them. "
        "The share, by default 0.7, is then that of the red forest that gets a blue rival.",
        rich_help_panel=_COLOURS,
    ),
]
Seed = Annotated[
    int,
    typer.Option(
        "--seed", metavar="N", min=0, help="For the random colours.", rich_help_panel=_COLOURS
    ),
]


def _side(flag: str, help: str) -> Any:
    return typer.Option(flag, metavar="FILE", readable=False, help=help, rich_help_panel=_TWO_FILES)


RedFile = Annotated[Path | None, _side("--red-file", "The competitor's network, with its costs.")]
BlueFile = Annotated[
    Path | None, _side("--blue-file", "Our network, joined to it by vertex name or position.")
]
BlueLayer = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Its layer, if that is not --layer.", rich_help_panel=_TWO_FILES
    ),
]


@reading_flags
def convert(
    paths: Paths = None,
    output: Output = None,
    format: OutputFormat = None,
    distances: Distances = False,
    default_cost: DefaultCost = None,
    blue_share: BlueShare = None,
    double: Double = False,
    seed: Seed = 0,
    red_file: RedFile = None,
    blue_file: BlueFile = None,
    blue_layer: BlueLayer = None,
    *,
    reading: ReadOptions,
) -> None:
    """Rewrite networks in another format, and fill in missing colours and costs.

    Every edge keeps its position. An uncoloured network is coloured at random, around a red
    spanning forest. If it has no costs either, they are great-circle km where there are
    longitudes and latitudes, and 1 elsewhere. A note tells all that was filled in.

    Examples:
        stackmst convert links.xlsx --color-attr owner --blue us -o network.json
        stackmst convert Abilene.gml --blue-share 0.2 --seed 7 | stackmst solve -
        stackmst convert batch.jsonl --format graphml -o graphs/
        stackmst convert --red-file theirs.csv --blue-file ours.csv -o network.json
    """
    from ...core.formats.completion import Completion
    from ...core.formats.joining import read_joined
    from ...core.formats.reading import read_paths
    from ...core.formats.writing import write_folder, write_instances

    if blue_share is not None and not 0 <= blue_share <= 1:
        raise InputError(f"blue share {blue_share} is not between 0 and 1")
    if (reading.blue or reading.color_attr) and (double or blue_share is not None):
        raise InputError("colours come from --color-attr and --blue, or at random, but not both")
    if reading.cost_attr and distances:
        raise InputError("costs come from --cost-attr or from --distances, but not both")
    cost = None if default_cost is None else to_number(*split_number(default_cost, "default cost"))
    completion = Completion(distances, cost, blue_share, double, seed)
    chosen = parse_format(format) if format else None
    if red_file and blue_file and not paths:
        if reading.blue or reading.color_attr or double or blue_share is not None:
            raise InputError("with --red-file and --blue-file, the files decide the colours")
        joined = read_joined(red_file, blue_file, reading, completion, reading_note, blue_layer)
        instances = iter([joined])
    elif paths and not (red_file or blue_file or blue_layer):
        instances = read_paths(paths, reading, reading_note, build=completion.build)
    else:
        raise InputError("name a PATH, or else both --red-file and --blue-file")
    if output and (output.endswith("/") or Path(output).is_dir()):
        write_folder(instances, Path(output), chosen or FileFormat.JSON, reading_note)
    else:
        write_instances(instances, Path(output) if output else None, chosen, reading_note)
