"""``stackmst run``"""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError, StackmstError
from ...core.options import Options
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
    PriorityOption,
    SkipInvalidOption,
    TagOption,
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
    from ...core.solving.warmup import COMPILING_NOTE, is_compiled
    from ...worker.local import LocalWorker
    from ...worker.service import Service
    from .results import print_batch

    began = time.monotonic()
    tags, format = parse_tags(tag), choose_format(format, output)
    if resume is None and not paths:
        raise InputError("name files to solve, or a batch with --resume")
    threads = options[0].threads
    limits_given = options != [Options.parse(threads=threads)]
    given = paths, limits_given, name, tags, priority, force, start, variation
    if resume is not None and any(given):
        raise InputError("--resume keeps a batch as it is; 'stackmst retry' gives jobs new limits")
    protect_inputs(output, [*(paths or ()), *(variation.files if variation else ())])
    if output and not output.parent.is_dir():
        raise InputError(f"{output}: there is no such folder to write in")

    with Service() as service:
        batch = None if resume is None else service.find_batch(resume)
        try:
            with LocalWorker(service, concurrency, threads) as worker:
                if batch is None:
                    assert paths
                    with checked_instances(
                        paths, reading, skip_invalid, start, options[0], variation
                    ) as games:
                        batch = service.store(
                            games, options, name=name, tags=tags, priority=priority, force=force
                        )
                worker.serve(batch)
                if not is_compiled():
                    note(COMPILING_NOTE)
                progress = follow(service, batch, worker=worker)
        except BaseException:
            if batch:
                with suppress(StackmstError):
                    mention_kept(service, batch)
                note(f"stopped; to finish the batch: stackmst run --resume {batch}")
            raise
        seconds = time.monotonic() - began
        print_batch(service.database, batch, format, output, full=full)
        mention_reuse(service, batch)
        raise typer.Exit(conclude(service, progress, seconds))
