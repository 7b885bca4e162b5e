"""``stackmst cancel``"""

from ..flags.selecting import SelectedBatch, SelectedJobs
from ..render.output import note
from ..render.text import counted


def cancel(batch: SelectedBatch = None, jobs: SelectedJobs = None) -> None:
    """Stop the queued and running jobs of a batch, or single jobs.

    Finished jobs keep their results, and running ones their best prices so far, for
    'stackmst show'. 'stackmst retry' goes on from there.

    Examples:
        stackmst cancel last
        stackmst cancel --job 17 --job 18
    """
    from ...db.queue import control
    from ...worker.service import Service

    with Service() as service:
        selection = service.select(batch, jobs or ())
        which = service.describe(selection.batches)
        count = control.cancel(service.database, selection)
    done = f"cancelled {counted(count, 'job')}" if count else "nothing to cancel among the jobs"
    note(f"{done} of {which}")
