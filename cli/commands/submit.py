"""``stackmst submit``"""

from contextlib import ExitStack
from typing import Annotated

import typer

from ...core.options import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Method
from ..flags.experiments import MethodsOption, SeedsOption, experiment_options
from ..flags.inputs import PathsArgument, ReadOptions, reading_flags
from ..flags.options import (
    GapLimitOption,
    MaxPriceOption,
    MemoryLimitOption,
    TimeLimitOption,
    UndercutOption,
)
from ..flags.scenarios import Variation, scenario_flags
from ..flags.starts import StartOption
from ..following import dispatch, follow
from ..hints import conclude, mention_reuse
from ..render.output import note
from ..render.text import counted
from ..submitting import (
    ForceOption,
    NameOption,
    OwnerOption,
    PriorityOption,
    SkipInvalidOption,
    TagOption,
    TotalTimeLimitOption,
    checked_instances,
    parse_tags,
)


@reading_flags
@scenario_flags
def submit(
    paths: PathsArgument,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the batch is finished.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check the input.")] = False,
    method: MethodsOption = Method.AUTO.value,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    max_price: MaxPriceOption = None,
    name: NameOption = None,
    tag: TagOption = None,
    priority: PriorityOption = 0,
    force: ForceOption = False,
    skip_invalid: SkipInvalidOption = False,
    gap_limit: GapLimitOption = "0",
    seed: SeedsOption = "0",
    start: StartOption = None,
    undercut: UndercutOption = None,
    owner: OwnerOption = None,
    total_time_limit: TotalTimeLimitOption = None,
    *,
    variation: Variation | None,
    reading: ReadOptions,
) -> None:
    """Store and queue a batch, and print its id.

    Everything is checked first, and one bad file or line queues nothing. Once the id is
    printed the jobs are safe, even if the broker is down or no worker runs yet.

    Examples:
        stackmst submit networks/ --name nightly --tag region=europe --time-limit 10
        stackmst submit urgent.csv --priority 1 --wait
        stackmst submit networks/ --method milp,treewidth --seed 1,2,3 --time-limit 10m
        stackmst submit networks/ --dry-run
    """
    options = experiment_options(
        method, time_limit, memory_limit, max_price, 1, gap_limit, seed, undercut
    )
    with ExitStack() as stack:
        instances = stack.enter_context(
            checked_instances(paths, reading, skip_invalid, start, options[0], variation)
        )
        # A long file is being read by now, while these slow ones load.
        from ...db.queue.submission import BatchTerms
        from ...worker.service import Service

        terms = BatchTerms(
            name, parse_tags(tag), priority, force, owner, total_time_limit
        ).checked()
        if dry_run:
            note(f"would queue {counted(sum(len(options) for _ in instances), 'job')}")
            return
        service = stack.enter_context(Service())
        service.prepare_dispatch()
        batch = service.store(instances, options, **terms._asdict())
        print(batch, flush=True)
        stored = service.progress(batch)
        note(f"batch {batch}: stored {counted(stored.jobs, 'job')}")
        mention_reuse(service, batch)
        dispatch(service, batch)
        if wait:
            raise typer.Exit(conclude(service, follow(service, batch)))
