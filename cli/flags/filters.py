"""The flags that choose among stored jobs."""

from typing import Annotated, Any

import typer

from .options import flag_group


def _flag(name: str, metavar: str, help: str) -> Any:
    def choices() -> list[str]:
        from ...db.queries.filters import CHOICES

        return list(map(str, CHOICES.get(metavar.lower(), ())))

    return typer.Option(
        name, metavar=metavar, help=help, rich_help_panel="Filters", autocompletion=choices
    )


def _filters(
    state: Annotated[
        list[str] | None, _flag("--state", "STATE", "queued, running, done, failed or cancelled.")
    ] = None,
    status: Annotated[
        list[str] | None, _flag("--status", "STATUS", "optimal, feasible or unbounded.")
    ] = None,
    method: Annotated[
        list[str] | None, _flag("--method", "METHOD", "The method that found the answer.")
    ] = None,
    name: Annotated[
        str | None, _flag("--name", "PATTERN", "The whole name, with * and ? as in a shell.")
    ] = None,
    tags: Annotated[
        list[str] | None,
        _flag("--tag", "KEY=VALUE", "A batch's tag or an instance's metadata. May be repeated."),
    ] = None,
    vertices: Annotated[
        str | None, _flag("--vertices", "RANGE", "A RANGE is 7, 10..50, 10.., ..50, '>10' or '<5'.")
    ] = None,
    edges: Annotated[str | None, _flag("--edges", "RANGE", "Red and blue together.")] = None,
    blue_edges: Annotated[str | None, _flag("--blue-edges", "RANGE", "Edges to price.")] = None,
    width: Annotated[str | None, _flag("--width", "RANGE", "The decomposition's width.")] = None,
    revenue: Annotated[str | None, _flag("--revenue", "RANGE", "What the prices earn.")] = None,
    gap: Annotated[
        str | None, _flag("--gap", "RANGE", "The share of the bound that is missed, as in 5%..")
    ] = None,
    seconds: Annotated[str | None, _flag("--seconds", "RANGE", "Time spent solving.")] = None,
    since: Annotated[
        str | None,
        _flag("--since", "TIME", "Submitted since 2026-03-04, 2026-03-04T12:00, today, 2h or 7d."),
    ] = None,
    until: Annotated[str | None, _flag("--until", "TIME", "Submitted until then.")] = None,
    requested_method: Annotated[
        list[str] | None,
        _flag("--requested-method", "METHOD", "The method that was asked for, also if it failed."),
    ] = None,
    profit: Annotated[
        str | None, _flag("--profit", "RANGE", "The revenue, less any operating costs.")
    ] = None,
) -> object:
    given = dict(locals())
    from ...db.queries.filters import Filters

    return Filters.parse(**given)


filter_flags = flag_group("filters", _filters)
