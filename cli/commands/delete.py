"""``stackmst delete``"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError
from ..flags.options import FormatOption, duration
from ..flags.selecting import SelectedBatch, SelectedJobs
from ..render.output import Format, note, write_rows
from ..render.text import counted, safe_text

if TYPE_CHECKING:
    from ...worker.service import Service


def delete(
    batch: SelectedBatch = None,
    jobs: SelectedJobs = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    older_than: Annotated[
        float | None,
        typer.Option(
            metavar="DURATION",
            parser=duration,
            help="Take every batch that finished at least this long ago, as in 30d.",
        ),
    ] = None,
    owner: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --older-than: only this owner's.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    format: FormatOption = None,
) -> None:
    """Delete a batch, single jobs or all old batches, with their results. It asks first.

    Jobs that are still running are stopped. An instance goes with the last job that uses it.
    Old batches go in small steps, so the workers go on meanwhile.

    Examples:
        stackmst delete first-try
        stackmst delete --job 17 --yes
        stackmst delete --older-than 30d --dry-run
    """
    from ...db.queue.deletion import delete_jobs
    from ...db.settings import checked_owner
    from ...worker.service import Service

    if older_than is None and owner is not None:
        raise InputError("--owner goes with --older-than")
    if older_than is not None and (batch is not None or jobs):
        raise InputError("--older-than finds the batches itself, so name no batch and no job")
    with Service() as service:
        if older_than is not None:
            owner = None if owner is None else checked_owner(owner, "--owner")
            _delete_old(service, older_than, owner, format, yes=yes, dry_run=dry_run)
            return
        selection = service.select(batch, jobs or ())
        with service.database.read() as connection:
            count = counted(selection.count(connection), "job")
        which = service.describe(selection.batches)
        what = f"{count} of {which}" if jobs else f"{which} and its {count}"
        if _may_delete(what, yes=yes, dry_run=dry_run):
            delete_jobs(service.database, selection)
            note(f"deleted {what}")


def _delete_old(
    service: "Service",
    seconds: float,
    owner: str | None,
    format: Format | None,
    *,
    yes: bool,
    dry_run: bool,
) -> None:
    from ...db.batches import batch_label
    from ...db.queue.deletion import OldBatch, delete_in_steps, old_batches

    with service.database.read() as connection:
        found = old_batches(connection, seconds, owner)
    if dry_run or not yes:
        write_rows((old._asdict() for old in found), format, columns=OldBatch._fields)
        sys.stdout.flush()
    if not found:
        note("nothing to delete: no batch finished that long ago")
        return
    batches = "1 batch" if len(found) == 1 else f"{len(found):,} batches"
    what = f"{batches} with {counted(sum(old.jobs for old in found), 'job')}"
    if not _may_delete(what, yes=yes, dry_run=dry_run):
        return
    for old in found:
        which, count = batch_label(*old[:3]), delete_in_steps(service.database, old)
        if count == old.jobs:
            note(f"deleted {which} and its {counted(count, 'job')}")
        else:
            note(f"deleted {count:,} of the jobs of {which}, which has changed meanwhile")
    shrink = "VACUUM" if service.database.is_sqlite else "VACUUM FULL"
    note(f"new jobs reuse the room; to shrink the files, stop the workers and run {shrink}")


def _may_delete(what: str, *, yes: bool, dry_run: bool) -> bool:
    if dry_run:
        note(f"would delete {what}")
    elif not yes and not _confirmed(safe_text(f"Delete {what} for good?")):
        note("nothing was deleted")
        raise typer.Exit(1)
    return not dry_run


def _confirmed(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer or not sys.stdin.isatty():
        print(file=sys.stderr)
    if not answer:
        raise InputError("nothing was deleted: there was no answer; --yes deletes without asking")
    return answer.strip().lower() in ("y", "yes")
