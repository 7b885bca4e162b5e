"""The work on a chunk without jobs: make the stored answers of a study agree with each other."""

from datetime import datetime

from ..core.instance import Instance
from ..core.scenarios.reconciling import Member, Reconciled, Revision
from ..db.encoding.answers import Baseline, StoredAnswer, answer_lists
from ..db.errors import UnavailableError
from ..db.queue import claims, studies
from ..db.queue.claims import Claim
from .events import ERROR, log
from .turn import Process


def reconcile(claim: Claim, process: Process) -> None:
    """Each result improves in a transaction of its own, so the work may end anywhere and recur."""
    assert claim.reconciles
    try:
        is_over = _improve_all(claim.reconciles, process)
    except (UnavailableError, studies.JobDeletedError):
        is_over = False
    except Exception as error:  # such as a contradiction, which `rank` meets and reports too
        log("error", ERROR, job=claim.reconciles, error=process.describe(error))
        is_over = True
    if is_over:
        process.transact(lambda db: claims.drop(db, claim.chunk, claim.batch))
    else:  # settling the chunk asks for another
        process.transact(lambda db: claims.settle(db, claim.chunk))


def _improve_all(base_job: int, process: Process) -> bool:
    """Return False if the worker is stopping."""
    done = list(studies.Members(process.database.read).done(base_job))
    if not done or done[0][0].job != base_job:
        return True
    (base, finished), *scenarios = done
    study = Reconciled(base, (member for member, _ in scenarios))
    improved = [base.job] * _store(process, base, finished, study.instance, study.revision, None)
    with process.database.read() as connection:
        answer = studies.best_answer(connection, base_job)
    lists = answer and answer.lists.whole()
    for member, finished in scenarios:
        if process.context.stopping.is_set():
            return False
        if member.is_open and study.is_comparable(member):
            departure = study.departure(member)
            revision = study.revise(member, departure)
            baseline = Baseline(lists, member.removed or []) if lists else None
            if _store(process, member, finished, departure.scenario, revision, baseline):
                improved.append(member.job)
    log("reconciled", job=base_job, improved=len(improved))
    return True


def _store(
    process: Process,
    member: Member,
    finished: datetime,
    instance: Instance,
    revision: Revision,
    baseline: Baseline | None,
) -> bool:
    profit, bound, sales, _ = revision
    if (profit, bound) == (member.profit, member.upper_bound):
        return False
    answer = sales and StoredAnswer(
        sales.revenue, profit, None, answer_lists(instance, sales, baseline)
    )
    with process.database.write() as connection:
        return studies.improve(connection, member.job, finished, answer, bound)
