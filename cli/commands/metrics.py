"""``stackmst metrics``"""

from pathlib import Path
from typing import Annotated

import typer

from ..render.output import open_output


def metrics(
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", dir_okay=False, help="Replace this file, in one step."
        ),
    ] = None,
) -> None:
    """Print the figures of the whole service in Prometheus's text format.

    It asks only the database, so it works with no worker. 'stackmst worker --http' serves the same.

    Examples:
        stackmst metrics
        stackmst metrics --output stackmst.prom
    """
    from ...worker.metrics import exposition, service_metrics
    from ...worker.service import Service

    with Service() as service:
        text = exposition(service_metrics(service.database))
    with open_output(output) as stream:
        stream.write(text)
