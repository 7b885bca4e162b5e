"""``stackmst solve``: solve in this process."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError, MethodError, VerificationError
from ...core.formats.options import is_map
from ...core.options import Options
from ..certificates import check_destination, new_prover, only_instance, write_certificate
from ..flags.inputs import PathsArgument, ReadOptions, read_inputs, reading_flags, reading_note
from ..flags.options import (
    OUTPUT,
    FormatOption,
    FullOption,
    OutputOption,
    PricesOption,
    solving_flags,
)
from ..flags.starts import StartOption, Task, with_starts
from ..render.answers import write_prices
from ..render.explanation import EXPLAIN_HELP
from ..render.output import Format, choose_format, note, protect_inputs
from ..render.solutions import write_explained, write_lone, write_records, write_summary
from ..render.text import counted
from ..solving import Solver, solving

if TYPE_CHECKING:
    from ...core.instance import Instance
    from ...core.solution import Solution
    from ...core.solving.proving import Prover

_AHEAD, _EDGES_AHEAD = 1000, 200_000  # read before a table begins, to set its widths
_REASONS = 5
_STDIN = Path("-")

_ExplainOption = Annotated[
    bool,
    typer.Option(
        "--explain",
        help=EXPLAIN_HELP,
        rich_help_panel=OUTPUT,
    ),
]
_CertificateOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        dir_okay=False,
        help="Also write the proof of one instance's upper bound, for 'verify' to check.",
        rich_help_panel=OUTPUT,
    ),
]


@reading_flags
@solving_flags
def solve(
    paths: PathsArgument,
    format: FormatOption = None,
    output: OutputOption = None,
    full: FullOption = False,
    prices: PricesOption = False,
    explain: _ExplainOption = False,
    start: StartOption = None,
    certificate: _CertificateOption = None,
    *,
    options: Options,
    reading: ReadOptions,
) -> None:
    """Solve in this process, with no broker or database.

    Each result is printed as soon as it is known, and JSON is always full. A bad file or line is
    reported, the rest are solved, and the exit code is 2. Ctrl-C and SIGTERM end it with the best
    prices so far. An output file named .geojson or .gpkg gets a map of the prices.

    Examples:
        stackmst solve examples/tiny.csv --explain
        stackmst solve examples/ --time-limit 10 --format jsonl
        stackmst solve examples/polska.json --prices --output prices.csv
        stackmst solve examples/polska.json --certificate proof.json
        stackmst solve large.json --gap-limit 1% --start best.json --output best.json
    """
    as_map = format is None and is_map(output)
    format = Format.JSON if as_map else choose_format(format, output)
    if prices and (full or explain):
        raise InputError(f"give {'--full' if full else '--explain'} or --prices, not both")
    if as_map and explain:
        raise InputError("a map has no place for --explain; write it to another kind of file")
    if start == _STDIN and _STDIN in paths:
        raise InputError("standard input can hold the instances or the start, but not both")
    protect_inputs(output, paths)
    if certificate:
        check_destination(certificate, output, [*paths, *filter(None, [start])])
    is_summary = format.is_table and not (full or prices or explain)
    run = _Run(
        paths, start, reading, options, _AHEAD if is_summary or certificate else 1, certificate
    )
    if not run.first:
        raise typer.Exit(run.exit_code)
    with solving(options) as solver:
        solutions = run.solutions(solver)
        if as_map:
            _write_map(solutions, output)
        elif prices:
            records = (solution.to_dict() for solution in solutions)
            with_ids = any(instance.edge_ids is not None for instance in run.first)
            with_costs = any(instance.objective == "profit" for instance in run.first)
            write_prices(
                records, ["name"], format, output, with_ids=with_ids, with_costs=with_costs
            )
        elif explain:
            write_explained(solutions, format, output)
        elif not is_summary:
            write_records(solutions, format, output, full)
        elif run.is_lone:
            write_lone(next(solutions), format, output)
        else:
            write_summary(solutions, run.first, options, format, output)
        if is_summary or output not in (None, _STDIN):
            run.conclude(output if format.is_json and not as_map else None)
    raise typer.Exit(run.exit_code)


def _write_map(solutions: Iterator["Solution"], output: Path | None) -> None:
    from ...core.formats.writing import PricedNetwork, write_map

    assert output
    networks = (PricedNetwork(each.instance, each.prices, each.tree) for each in solutions)
    write_map(networks, output, reading_note)


class _Run:
    """Goes on past a bad instance, and remembers that there was one."""

    def __init__(
        self,
        paths: Sequence[Path],
        start: Path | None,
        reading: ReadOptions,
        options: Options,
        ahead: int,
        certificate: Path | None,
    ) -> None:
        self.exit_code = 0
        self._options, self._may_block = options, _STDIN in paths
        self._statuses: Counter[str] = Counter()
        self._reasons: list[str] = []
        self._ran_out_of_time = False
        self._unread = with_starts(self._read(paths, reading), start, reading)
        self._ahead: list[Task] = []
        self._all_read, edges = False, 0
        for task in self._unread:
            self._ahead.append(task)
            edges += task.instance.edge_count
            if len(self._ahead) == ahead or edges > _EDGES_AHEAD:
                break
        else:
            self._all_read = True
        self.first = [task.instance for task in self._ahead]
        self.is_lone = self._all_read and len(self.first) == 1
        self._certificate = certificate
        if certificate and self.first:
            only_instance(chain(self.first, (task.instance for task in self._unread)))

    def solutions(self, solver: Solver) -> Iterator["Solution"]:
        """Yield at least one, and all. Otherwise raise, so that no good file is replaced."""
        tasks, done = chain(self._ahead, self._unread), 0
        while True:
            if solver.interrupted and self._may_block and not self._all_read:
                raise KeyboardInterrupt
            with solver.waiting():
                task = next(tasks, None)
            if task is None:
                break
            if solver.interrupted and done:
                raise KeyboardInterrupt
            done += 1
            if solution := self._solve(solver, task):
                yield solution
        if not self._statuses:
            raise typer.Exit(self.exit_code)

    def conclude(self, saved: Path | None) -> None:
        for reason in self._reasons:
            note(reason)
        if (total := self._statuses.total()) > 1:
            counts = (f"{count:,} {status}" for status, count in self._statuses.most_common())
            note(f"{counted(total, 'instance')}: {', '.join(counts)}")
        if self._ran_out_of_time and self._options.method.proves:
            resume = f", and go on from these prices with --start {saved}" if saved else ""
            note(f"for a smaller gap, raise --time-limit{resume}")
        elif self._statuses["feasible"] and not self._options.method.proves:
            note("for a proof or a tighter bound, use --method auto")

    def _read(self, paths: Sequence[Path], reading: ReadOptions) -> Iterator["Instance"]:
        faults: list[str] = []
        for instance in chain(read_inputs(paths, reading, faults), [None]):
            for fault in faults:
                self._fail(fault, 2)
            faults.clear()
            if instance:
                yield instance

    def _solve(self, solver: Solver, task: Task) -> "Solution | None":
        name, prover = task.instance.name, new_prover() if self._certificate else None
        try:
            solution = solver.solve(task.instance, task.start(self._options.max_price), prover)
            if prover and self._certificate:
                self._keep_certificate(prover, name, self._certificate)
        except (InputError, MethodError, VerificationError) as error:
            self._fail(f"{name}: {error}", 1 if isinstance(error, VerificationError) else 2)
            return None
        self._statuses[solution.status] += 1
        if solution.note:
            self._ran_out_of_time |= solution.note.startswith("the time limit")
            if len(self._reasons) < _REASONS:
                self._reasons.append(f"{name}: {solution.status}: {solution.note}")
        return solution

    def _keep_certificate(self, prover: "Prover", name: str, path: Path) -> None:
        """The prices are still shown if this fails."""
        try:
            write_certificate(prover, path)
        except InputError as error:
            self._fail(f"{name}: {error}", 2)

    def _fail(self, message: str, exit_code: int) -> None:
        note(f"error: {message}")
        self.exit_code = max(self.exit_code, exit_code)
