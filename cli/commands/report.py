"""``stackmst report``: batches as one web page."""

from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from ..flags.options import BatchArgument
from ..render.output import note, open_output
from ..render.text import counted


def report(
    batch: BatchArgument = "last",
    others: Annotated[
        list[str] | None,
        typer.Argument(metavar="[BATCH...]", help="More batches for the same page."),
    ] = None,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", dir_okay=False, help="The page to write."),
    ] = Path("report.html"),
    figures: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", file_okay=False, help="Also write each chart as a PDF."),
    ] = None,
) -> None:
    """Write the report of a batch, or of several, as one self-contained web page.

    A what-if study leads with its ranking, the unchanged network's prices and a map of each link's
    worth. Then come the options, the methods' statistics and performance profile, the failures, the
    gaps, long jobs' profit and bound over time, and a table of jobs to sort and search.

    Examples:
        stackmst report last --output report.html
        stackmst report 1 2 3 --figures figures
    """
    from ...db.queries.records import snapshot
    from ...worker.service import Service
    from ..report.gathering import gather_report

    if output.suffix.lower() in (".md", ".tex", ".pdf", ".csv", ".xlsx", ".json"):
        raise InputError(
            f"{output}: a report is HTML; 'rank' and 'stats' write tables, and --figures PDFs"
        )
    with Service() as service, snapshot(service.database) as connection:
        numbers = (service.find_batch(reference) for reference in (batch, *(others or ())))
        page = gather_report(connection, list(dict.fromkeys(numbers)))
    with open_output(output) as stream:
        stream.write(page.html())
    if str(output) != "-":
        note(f"wrote {output}")
    if figures:
        note(f"wrote {counted(page.save_figures(figures), 'figure')} to {figures}")
