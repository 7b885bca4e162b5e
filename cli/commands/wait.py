"""``stackmst wait``"""

from contextlib import ExitStack
from typing import Annotated

import typer

from ..flags.options import BatchArgument, duration
from ..following import follow
from ..hints import conclude


def wait(
    batch: BatchArgument,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="DURATION", parser=duration, help="Give up after this long. The jobs go on."
        ),
    ] = None,
) -> None:
    """Wait until a batch is finished, and show its progress and that of its long jobs.

    The exit code is 0 if every job is done, 1 if any failed or was cancelled, and 3 after the
    timeout.

    Examples:
        stackmst wait last
        stackmst wait nightly --timeout 10m && stackmst results nightly --output results.csv
    """
    from ...db.database import waiting_at_most
    from ...worker.service import Service

    with ExitStack() as stack:
        with waiting_at_most(timeout):
            service = stack.enter_context(Service())
            progress = follow(service, service.find_batch(batch), timeout)
        raise typer.Exit(conclude(service, progress))
