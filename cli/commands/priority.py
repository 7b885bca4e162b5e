"""``stackmst priority``"""

from typing import Annotated

import typer

from ..flags.options import BatchArgument
from ..render.output import note

CONTEXT = {"ignore_unknown_options": True}  # or a negative number would pass for a flag


def priority(
    batch: BatchArgument,
    number: Annotated[
        int, typer.Argument(metavar="N", help="Higher goes first. It may be negative.")
    ],
) -> None:
    """Change the priority of a batch that waits.

    A batch with a higher number takes each free slot. Running jobs are not interrupted.

    Examples:
        stackmst priority nightly 5
        stackmst priority last -1
    """
    from ...worker.service import Service

    with Service() as service:
        changed = service.set_priority(batch, number)
        note(f"{service.describe([changed])} now has priority {number}")
        if not service.progress(changed).unfinished:
            note("note: it is finished, so that matters only after 'stackmst retry'")
