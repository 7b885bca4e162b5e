"""``stackmst plot``: draw a job or a file."""

from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError
from ...core.options import Options
from ..flags.inputs import ReadOptions, read_inputs, reading_flags
from ..flags.options import solving_flags
from ..plotting.choices import LABELS, Choices
from ..render.output import Row, note
from ..solving import solving

if TYPE_CHECKING:
    from ...core.instance import Instance

_SUFFIXES = ".svg", ".png", ".pdf"


@reading_flags
@solving_flags
def plot(
    target: Annotated[
        str, typer.Argument(metavar="JOB | PATH", help="A job's id, or a file to solve and draw.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            dir_okay=False,
            help="An .svg, .png or .pdf file. By default an SVG named after the job or the file.",
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="Which instance, if PATH holds several.")
    ] = None,
    coordinates: Annotated[
        bool,
        typer.Option(
            "--coordinates/--no-coordinates",
            help="Put vertices where the instance says, or arrange them by its edges.",
        ),
    ] = True,
    prices: Annotated[
        bool,
        typer.Option("--prices/--no-prices", help="Show the prices."),
    ] = True,
    tree: Annotated[
        bool,
        typer.Option(
            "--tree/--no-tree", help="Show what is bought. With neither, nothing is solved."
        ),
    ] = True,
    labels: Annotated[
        str,
        typer.Option(metavar="KINDS", help=f"auto, none, all, or some of {','.join(LABELS)}."),
    ] = "auto",
    size: Annotated[
        str | None,
        typer.Option(
            "--size",
            metavar="SIZE",
            help="As in 8x6 (inches), 16x10cm, 1600x1200px or a3. A width alone will do.",
        ),
    ] = None,
    dpi: Annotated[
        int, typer.Option(metavar="N", min=30, max=2400, help="A PNG's pixels per inch.")
    ] = Choices.dpi,
    *,
    options: Options,
    reading: ReadOptions,
) -> None:
    """Draw a network with its prices and the tree that is bought.

    Red edges are dashed and blue ones solid, so the picture reads without colour too. A large
    network becomes a map without labels, whose dearer edges are darker and thicker.

    Examples:
        stackmst plot 1 --output job.png
        stackmst plot examples/polska.json --size 16cm --labels prices
    """
    is_job = target.isdecimal()
    stem = f"job-{target}" if is_job else Path(target).name.partition(".")[0].strip("-") or "plot"
    output = output or Path(f"{stem}.svg")
    if output.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{output}: a plot's name must end in {', '.join(_SUFFIXES)}")
    if not output.parent.is_dir():
        raise InputError(f"{output}: there is no such folder to write in")
    if is_job and options != Options.parse():
        raise InputError("a job is drawn as it was solved; 'stackmst retry' gives it new limits")
    choices = Choices.parse(coordinates, size, dpi, labels)

    from ...core.checking.priced import Priced
    from ..plotting.drawing import check_drawable, save_plot
    from ..plotting.scene import Scene

    instance, record = _stored(int(target)) if is_job else (_chosen(target, name, reading), None)
    check_drawable(instance, choices)

    def draw(scene: Scene) -> None:
        for omission in save_plot(scene.showing(prices, tree), output, choices):
            note(f"note: {omission}")
        note(f"wrote {output}")

    if not (prices or tree):
        draw(Scene(instance, {}))
    elif record is None:
        with solving(options) as solver:  # within it, Ctrl-C still draws the best so far
            draw(Scene.of(Priced.of(solver.solve(instance))))
    elif record["status"] is None:
        draw(Scene(instance, {}, None, f"not solved: the job's state is {record['state']}"))
    else:
        scene, state = Scene.of(Priced.of(instance, record)), record["state"]
        so_far = f"; the best so far of a {state} job" * (state != "done")
        draw(replace(scene, caption=scene.caption + so_far))


def _stored(job: int) -> tuple["Instance", Row]:
    from ...db.instances import load_instance
    from ...db.queries.records import best_known, job_record, snapshot
    from ...worker.service import Service

    with Service() as service, snapshot(service.database) as connection:
        return load_instance(connection, job), best_known(job_record(connection, job))


def _chosen(path: str, pattern: str | None, reading: ReadOptions) -> "Instance":
    fitting = (
        instance
        for instance in read_inputs([Path(path)], reading)
        if pattern in (None, instance.name) or fnmatchcase(instance.name, pattern or "")
    )
    match list(islice(fitting, 2)):
        case [instance]:
            return instance
        case [first, second]:
            names = f"{first.name!r} and {second.name!r}"
            raise InputError(f"{path} holds several instances, such as {names}; choose with --name")
    raise InputError(f"{path} holds no instance named {pattern!r}")
