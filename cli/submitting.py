"""What ``run``, ``submit`` and ``worker`` share: their flags, and checking all input first."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from ..core.errors import InputError
from ..core.options import Options
from ..worker.garbage import rare_collections
from .flags.inputs import ReadOptions, read_inputs
from .flags.options import duration
from .flags.scenarios import Variation
from .flags.starts import Task, with_starts
from .render.output import note
from .render.text import counted

if TYPE_CHECKING:
    from ..db.encoding.entries import Submitted
    from ..worker.intake import ParallelReading

T = TypeVar("T")

_BATCH = "Batch"

NameOption = Annotated[
    str | None,
    typer.Option(
        "--name", metavar="NAME", help="Stands for the batch's id later.", rich_help_panel=_BATCH
    ),
]
TagOption = Annotated[
    list[str] | None,
    typer.Option(
        "--tag",
        metavar="KEY=VALUE",
        help="Label every job, to filter and group by. May be repeated.",
        rich_help_panel=_BATCH,
    ),
]
PriorityOption = Annotated[
    int,
    typer.Option(
        "--priority",
        metavar="N",
        help="A batch with a higher number goes first. It may be negative.",
        rich_help_panel=_BATCH,
    ),
]
ForceOption = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Solve again what was proved before with the same options.",
        rich_help_panel=_BATCH,
    ),
]
SkipInvalidOption = Annotated[
    bool,
    typer.Option(
        "--skip-invalid",
        help="Queue the valid instances, and list the others.",
        rich_help_panel=_BATCH,
    ),
]
OwnerOption = Annotated[
    str | None,
    typer.Option(
        "--owner",
        metavar="NAME",
        help="Whose batch it is; owners take turns. By default STACKMST_OWNER, or your login name.",
        rich_help_panel=_BATCH,
    ),
]
TotalTimeLimitOption = Annotated[
    float | None,
    typer.Option(
        "--total-time-limit",
        metavar="DURATION",
        parser=duration,
        help="For all attempts of a job together. It then ends with its best answer.",
        rich_help_panel="Solving",
    ),
]
ConcurrencyOption = Annotated[
    int | None,
    typer.Option(
        "--concurrency",
        "-c",
        metavar="N",
        help="Jobs to solve at once. By default, the cores divided by --threads.",
        rich_help_panel="Solving",
    ),
]


def parse_tags(texts: Sequence[str] | None) -> dict[str, str]:
    tags: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not key or not equals:
            raise InputError(f"tag {text!r} is not of the form KEY=VALUE")
        if tags.setdefault(key, value) != value:
            raise InputError(f"tag {key!r} is given two values, {tags[key]!r} and {value!r}")
    return tags


@contextmanager
def checked_instances(
    paths: Sequence[Path],
    reading: ReadOptions,
    skip_invalid: bool,
    start: Path | None = None,
    options: Options | None = None,
    variation: Variation | None = None,
) -> Iterator[Iterator["Submitted"]]:
    """Begin to read, and lend a stream of the valid instances, with any prices to ``start`` from.

    At its end it lists every fault, and raises unless they may pass.
    """
    from ..worker.intake import ParallelReading

    faults: list[str] = []
    if start is None and variation is None:
        with rare_collections(), closing(ParallelReading(paths[0], reading)) as begun:
            readings = chain([begun], (ParallelReading(path, reading) for path in paths[1:]))
            yield _unless_faulty(_read_quickly(readings, faults), faults, skip_invalid)
    else:
        valid = _unless_faulty(read_inputs(paths, reading, faults), faults, skip_invalid)
        games = variation.scenarios(valid, reading) if variation else valid
        tasks = with_starts(games, start, reading)
        with rare_collections():
            yield _started(tasks, start, options or Options.parse()) if start else games


def _read_quickly(
    readings: Iterable["ParallelReading"], faults: list[str]
) -> Iterator["Submitted"]:
    for parallel in readings:
        with closing(parallel):
            entries = parallel.entries()
            if first := next(entries, None):
                yield first
                yield from entries
            else:
                yield from read_inputs([parallel.path], parallel.options, faults)


def _unless_faulty(instances: Iterable[T], faults: list[str], skip_invalid: bool) -> Iterator[T]:
    valid = 0
    for instance in instances:
        valid += 1
        if skip_invalid or not faults:
            yield instance
    if faults and not valid and len(faults) == 1:
        raise InputError(faults[0])
    for fault in faults:
        note(f"{'skipped' if skip_invalid else 'error'}: {fault}")
    if faults and not valid:
        raise InputError("nothing was queued: no instance is valid")
    if faults and not skip_invalid:
        others = counted(valid, "valid instance")
        raise InputError(f"nothing was queued; --skip-invalid would queue the {others}")


def _started(tasks: Iterable[Task], prices: Path, options: Options) -> Iterator["Submitted"]:
    from ..core.checking.sales import sure_sales
    from ..db.encoding.entries import Started

    any_started = False
    for task in tasks:
        try:
            start = task.start(options.max_price)
            sales = start and sure_sales(task.instance, start.prices, (), options)
        except InputError as error:
            raise InputError(f"{prices}: {task.instance.name}: {error}") from None
        any_started |= sales is not None
        yield Started(task.instance, sales) if sales else task.instance
    if not any_started:
        raise InputError(f"{prices}: the prices are for other instances")
