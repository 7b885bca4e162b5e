"""``stackmst vary``: turn a network into a batch of scenarios."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError
from ..flags.inputs import PathsArgument, ReadOptions, read_inputs, reading_flags, reading_note
from ..flags.scenarios import ChangesOption, DropOption, ScaleOption, variation_of
from ..render.output import note, protect_inputs
from ..render.text import counted

if TYPE_CHECKING:
    from ...core.instance import Instance


@reading_flags
def vary(
    paths: PathsArgument,
    changes: ChangesOption = None,
    drop_each: DropOption = None,
    scale_costs: ScaleOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            dir_okay=False,
            help="A .jsonl or .json file to write.",
        ),
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Write what-if scenarios of a network, the unchanged one first.

    The scenarios keep the edges' ids and carry tags that say what changed. Solve them with 'run',
    and 'rank' orders them by their change in profit. 'run' and 'submit' also take the same flags
    themselves, which is quicker.

    Examples:
        stackmst vary examples/polska.json --drop-each blue | stackmst run -
        stackmst vary examples/polska.json --scale-costs 0.8,0.9 -o scenarios.jsonl
    """
    from ...core.formats.writing import write_instances
    from ...core.scenarios.variants import Role, role_of

    if not (variation := variation_of(changes, drop_each, scale_costs)):
        raise InputError("say what to vary: --changes, --drop-each or --scale-costs")
    protect_inputs(output, [*paths, *variation.files])
    written = 0

    def counting(scenarios: Iterable["Instance"]) -> Iterator["Instance"]:
        nonlocal written
        for scenario in scenarios:
            written += role_of(scenario, None) is not Role.UNCHANGED
            yield scenario

    scenarios = variation.scenarios(read_inputs(paths, reading), reading)
    write_instances(counting(scenarios), output, None, reading_note)
    note(f"wrote {counted(written, 'scenario')}, after the unchanged network")
