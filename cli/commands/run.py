"""``stackmst run``"""

import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError, StackmstError
from ...core.options import Options
from ...worker.garbage import rare_collections
from ..flags.experiments import experiment_flags
from ..flags.inputs import ReadOptions, reading_flags
from ..flags.options import FormatOption, FullOption, OutputOption
from ..flags.scenarios import Variation, scenario_flags
from ..flags.starts import StartOption
from ..following import follow
from ..hints import conclude, mention_kept, mention_reuse
from ..render.output import choose_format, note, protect_inputs
from ..submitting import (
    ConcurrencyOption,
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
@experiment_flags
def run(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH...", readable=False, help="Files, folders, or - for standard input."
        ),
    ] = None,
    resume: Annotated[
        str | None,
        typer.Option(metavar="BATCH", help="Finish a stored batch, in place of reading PATH."),
    ] = None,
    concurrency: ConcurrencyOption = None,
    name: NameOption = None,
    tag: TagOption = None,
    priority: PriorityOption = 0,
    force: ForceOption = False,
    skip_invalid: SkipInvalidOption = False,
    format: FormatOption = None,
    output: OutputOption = None,
    full: FullOption = False,
    start: StartOption = None,
    owner: OwnerOption = None,
    total_time_limit: TotalTimeLimitOption = None,
    *,
    options: list[Options],
    variation: Variation | None,
    reading: ReadOptions,
) -> None:
    """Store a batch, solve it on workers of its own, and print the results.

    It starts the broker and the workers, and stops what it started. After Ctrl-C or SIGTERM the
    finished jobs stay stored, the others keep their best prices, and --resume goes on from there.

    Examples:
        stackmst run examples/
        stackmst run networks.jsonl --time-limit 10 --name first-try --output results.csv
        stackmst run networks.jsonl --method milp,treewidth --gap-limit 1%
        stackmst run examples/polska.json --drop-each blue
        stackmst run --resume last
    """
    from ...db.settings import Settings
    from ...worker.local import LocalWorker

    began = time.monotonic()
    tags, format = parse_tags(tag), choose_format(format, output)
    if resume is None and not paths:
        raise InputError("name files to solve, or a batch with --resume")
    threads = options[0].threads
    limits_given = options != [Options.parse(threads=threads)]
    given = paths, limits_given, name, tags, priority, force, start, variation, owner
    if resume is not None and (any(given) or total_time_limit is not None):
        raise InputError("--resume keeps a batch as it is; 'stackmst retry' gives jobs new limits")
    protect_inputs(output, [*(paths or ()), *(variation.files if variation else ())])
    if output and not output.parent.is_dir():
        raise InputError(f"{output}: there is no such folder to write in")

    settings = Settings.load()
    with rare_collections(), ExitStack() as stack:
        worker = stack.enter_context(LocalWorker(settings, concurrency, threads))
        # The worker is starting by now, while these slow ones load.
        from ...db.database import waiting_at_most
        from ...db.queue.submission import BatchTerms
        from ...worker.service import Service
        from .results import print_batch

        service = stack.enter_context(Service(settings))
        batch = None if resume is None else service.find_batch(resume, to_change=True)
        service.check_broker()
        try:
            if batch is None:
                assert paths
                terms = BatchTerms(name, tags, priority, force, owner, total_time_limit).checked()
                with checked_instances(
                    paths, reading, skip_invalid, start, options[0], variation
                ) as games:
                    batch = service.store(games, options, **terms._asdict())
            else:
                note(f"resuming {service.describe([batch])}")
            worker.serve(batch)
            progress = follow(service, batch, worker=worker)
        except BaseException:
            worker.stop()
            if batch:
                with suppress(StackmstError), waiting_at_most(0):
                    mention_kept(service, batch)
                note(f"stopped; to finish the batch: stackmst run --resume {batch}")
            raise
        worker.stop()
        seconds = time.monotonic() - began
        print_batch(service.database, batch, format, output, full=full)
        mention_reuse(service, batch)
        raise typer.Exit(conclude(service, progress, seconds))
