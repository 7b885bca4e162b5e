"""``stackmst inspect``: what an instance is like, before solving it."""

from collections.abc import Iterator
from itertools import chain, islice

import typer

from ...core.options import Options
from ..flags.inputs import PathsArgument, ReadOptions, read_inputs, reading_flags
from ..flags.options import FormatOption, MaxPriceOption, OutputOption
from ..render.answers import write_section
from ..render.output import (
    Row,
    choose_format,
    note,
    open_output,
    protect_inputs,
    write_rows,
)
from ..render.table import write_fields

_TABLE_COLUMNS = (
    *("name", "vertices", "blue_edges", "reduced_blue_edges", "blocks", "width"),
    *("planar", "lower_bound", "upper_bound", "auto", "orphans", "components"),
)


@reading_flags
def inspect(
    paths: PathsArgument,
    format: FormatOption = None,
    output: OutputOption = None,
    max_price: MaxPriceOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Show components, sizes before and after reduction, quick bounds, and what auto would do.

    The table has more detail for a single instance; the other formats always have it.

    Examples:
        stackmst inspect examples/cost266.json
        stackmst inspect examples/ --format csv
    """
    format, options = choose_format(format, output), Options.parse(max_price=max_price)
    protect_inputs(output, paths)
    faults: list[str] = []

    def inspections() -> Iterator[Row]:
        from ...core.solving.inspection import inspect_instance

        for instance in read_inputs(paths, reading, faults):
            yield inspect_instance(instance, options)

    rows = inspections()
    first = list(islice(rows, 2))
    if format.is_table and len(first) == 1:
        facts = {name: value for name, value in first[0].items() if value is not None}
        plan = [
            group | {"methods": ", then ".join(group["methods"])} for group in facts.pop("plan")
        ]
        with open_output(output) as stream:
            write_fields(facts, stream, format)
            write_section(plan, stream, format)
    elif first:
        columns = _TABLE_COLUMNS if format.is_table else None
        write_rows(chain(first, rows), format, output, columns=columns)
    for fault in faults:
        note(f"error: {fault}")
    raise typer.Exit(2 if faults else 0)
