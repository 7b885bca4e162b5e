"""``stackmst worker``"""

import logging
from typing import Annotated, Literal

import typer

from ..flags.options import ThreadsOption, duration
from ..submitting import ConcurrencyOption


def worker(
    concurrency: ConcurrencyOption = None,
    threads: ThreadsOption = 1,
    log_format: Annotated[
        Literal["text", "json"],
        typer.Option(metavar="FORMAT", case_sensitive=False, help="text or json."),
    ] = "text",
    log_level: Annotated[
        Literal["info", "warning", "error"],
        typer.Option(metavar="LEVEL", case_sensitive=False, help="info, warning or error."),
    ] = "info",
    exit_when_idle: Annotated[
        float | None,
        typer.Option(
            metavar="DURATION", parser=duration, help="Exit with 0 after this long without work."
        ),
    ] = None,
    http: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT", help="Serve /health and /metrics, by default on loopback only."
        ),
    ] = None,
) -> None:
    """Solve queued jobs until it is stopped.

    Workers may join and leave at any time. With no broker configured, it starts or joins the
    embedded one. On Ctrl-C or SIGTERM it hands its unfinished jobs back. It logs one line for
    each event, on standard error.

    Examples:
        stackmst worker
        stackmst worker --concurrency 4 --log-format json
        stackmst worker --exit-when-idle 5m
        stackmst worker --http 9750
    """
    from ...db.errors import UnavailableError
    from ...db.settings import Settings
    from ...worker.events import log
    from ...worker.local import check_size
    from ...worker.logs import log_to_stderr
    from ...worker.service import Service

    check_size(concurrency, threads)
    address = None if http is None else _address(http)
    settings, level = Settings.load(), logging.getLevelNamesMapping()[log_level.upper()]
    log_to_stderr(settings, level, as_json=log_format == "json")
    try:
        with Service(settings) as service:
            service.check_broker()

        from ...worker.node import Node  # last, since loading the solvers takes longest

        node = Node(settings, threads, idle_seconds=exit_when_idle)
    except UnavailableError as error:
        if log_format != "json":
            raise
        log("error", logging.ERROR, error=str(error))
        raise typer.Exit(error.exit_code) from None
    if address:
        node.listen(address)
    raise typer.Exit(node.serve(concurrency))


def _address(text: str) -> tuple[str, int]:
    from ...worker.monitor import parse_address  # a worker without the flag loads no server

    return parse_address(text)
