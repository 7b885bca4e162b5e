"""``stackmst retry``"""

from typing import Annotated, Any

import typer

from ...core.options import Method
from ..flags.options import MaxPriceOption, UndercutOption, duration
from ..flags.selecting import SelectedBatch, SelectedJobs
from ..following import dispatch, follow
from ..hints import conclude
from ..render.output import note
from ..render.text import counted


def _change(metavar: str, help: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=help, **more, rich_help_panel="Solving")


def retry(
    batch: SelectedBatch = None,
    jobs: SelectedJobs = None,
    failed: Annotated[bool, typer.Option("--failed", help="Take the failed jobs.")] = False,
    cancelled: Annotated[bool, typer.Option("--cancelled", help="Take the cancelled.")] = False,
    unproved: Annotated[
        bool, typer.Option("--unproved", help="Take those with a 'feasible' result.")
    ] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the batch is finished.")] = False,
    method: Annotated[Method | None, _change("METHOD", f"One of {', '.join(Method)}.")] = None,
    time_limit: Annotated[
        float | None, _change("DURATION", "A new limit for each job, as in 10m.", parser=duration)
    ] = None,
    memory_limit: Annotated[str | None, _change("SIZE", "A new limit, as in 8GB.")] = None,
    max_price: MaxPriceOption = None,
    gap_limit: Annotated[str | None, _change("SHARE", "A new limit, as in 1%, or 0.")] = None,
    seed: Annotated[int | None, _change("N", "A new seed for the solvers.")] = None,
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Forget each job's best answer first.")
    ] = False,
    undercut: UndercutOption = None,
    total_time_limit: Annotated[
        float | None,
        _change("DURATION", "A new limit for all further attempts; 0 for none.", parser=duration),
    ] = None,
) -> None:
    """Queue failed, cancelled and unproved jobs again, with new limits if given.

    Unless kinds are named it takes all three, and with --max-price the unbounded jobs too. A job
    keeps its id, its past attempts and the options that are not given. It starts from its best
    answer and never ends with less, unless --max-price or --undercut changes the game.

    Examples:
        stackmst retry last
        stackmst retry last --unproved --time-limit 10m --wait
        stackmst retry --job 17 --method milp
    """
    from ...db.queue.control import default_kinds
    from ...worker.service import Service

    named = {"failed": failed, "cancelled": cancelled, "unproved": unproved}
    changes: dict[str, Any] = {
        "method": method,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "max_price": max_price,
        "gap_limit": gap_limit,
        "seed": seed,
        "undercut": undercut,
        "total_time_limit": total_time_limit,
    }
    kinds = [kind for kind, wanted in named.items() if wanted] or default_kinds(changes)
    with Service() as service:
        batches = service.select(batch, jobs or ()).batches
        number, which = batches[0] if batch else None, service.describe(batches)
        if count := service.retry(number, jobs or (), kinds, from_scratch=from_scratch, **changes):
            note(f"queued {counted(count, 'job')} again in {which}")
            dispatch(service, batches[-1])
        else:
            note(f"nothing to retry: no job of {which} is {' or '.join(kinds)}")
        if wait:
            raise typer.Exit(max(conclude(service, follow(service, each)) for each in batches))
