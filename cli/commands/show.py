"""``stackmst show``: one job in full."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from ...core.errors import InputError
from ...core.formats.options import is_map, parse_format
from ..flags.inputs import reading_note
from ..flags.options import FormatOption, OutputOption
from ..render.answers import newest_last, price_rows, write_facts, write_section
from ..render.explanation import EXPLAIN_HELP, write_explanation
from ..render.output import Format, Row, choose_format, open_output, write_record
from ..render.table import write_paragraph

if TYPE_CHECKING:
    from ...core.instance import Instance


def show(
    job: Annotated[int, typer.Argument(metavar="JOB", help="A job's id, as 'results' lists it.")],
    explain: Annotated[bool, typer.Option("--explain", help=EXPLAIN_HELP)] = False,
    instance: Annotated[
        bool,
        typer.Option(
            "--instance",
            help="Write the stored instance instead: as JSON, or as --output's extension says.",
        ),
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Show one job in full: its result, prices and attempts.

    A job that is running, cancelled or failed shows its best prices so far.

    Examples:
        stackmst show 1
        stackmst show 1 --explain
        stackmst show 1 --output prices.geojson
        stackmst show 1 --instance --output network.graphml
    """
    from ...db.instances import load_instance
    from ...db.queries.records import job_attempts, job_record, later_fields_last, snapshot
    from ...worker.service import Service

    if instance and explain:
        raise InputError("give --explain or --instance, not both")
    if is_map(output) and (explain or format) and not instance:
        raise InputError("a map holds the prices alone; leave out --explain and --format")
    with Service() as service, snapshot(service.database) as connection:
        if instance:
            _write_instance(load_instance(connection, job), format, output)
            return
        record = job_record(connection, job)
        if is_map(output):
            _write_map(load_instance(connection, job), _answer(record, "map"), output)
            return
        explanation = _explanation(load_instance(connection, job), record) if explain else {}
        record["history"] = job_attempts(connection, job)
    if (chosen := choose_format(format, output)).is_table:
        with open_output(output) as stream:
            _write_page(record, explanation, stream, chosen)
    else:
        write_record(newest_last(later_fields_last(record | explanation)), format, output)


def _write_instance(instance: "Instance", format: Format | None, output: Path | None) -> None:
    from ...core.formats.writing import write_instances

    write_instances([instance], output, parse_format(format.value) if format else None)


def _write_map(instance: "Instance", answer: Row, output: Path | None) -> None:
    from ...core.formats.writing import PricedNetwork, write_map

    prices = {entry["edge"]: entry["price"] for entry in answer["prices"]}
    write_map([PricedNetwork(instance, prices, answer["tree"])], output, reading_note)


def _answer(record: Row, purpose: str) -> Row:
    """Return the record with its result, or else with its best answer so far."""
    from ...db.queries.records import best_known

    answer = best_known(dict(record))
    if answer["revenue"] is None:
        why = record["note"] or record["error"] or f"it is {record['state']}"
        raise InputError(f"job {record['job']} has no prices to {purpose}: {why}")
    return answer


def _explanation(instance: "Instance", record: Row) -> dict[str, Any]:
    from ...core.checking.explain import explain

    return explain(instance, _answer(record, "explain"))


def _write_page(record: Row, explanation: Row, stream: TextIO, format: Format) -> None:
    facts = {name: value for name, value in record.items() if name != "history"}
    write_facts(facts, stream, format)
    write_section(map(_attempt_row, record["history"]), stream, format)
    if record["best"]:
        write_paragraph("The job is not done. These are its best prices so far.", stream, format)
    if explanation:
        write_explanation(explanation, record, stream, format)
    else:
        write_section(price_rows([record["best"] or record]), stream, format)


def _attempt_row(attempt: Row) -> Row:
    return {
        **{name: attempt[name] for name in ("attempt", "outcome", "worker")},
        "seconds": (attempt["finished_at"] - attempt["started_at"]).total_seconds(),
        "error": attempt["error"],
    }
