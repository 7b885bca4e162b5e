"""Play a worker's part in the test's own process, one transition at a time."""

from contextlib import closing

from stackmst.core.errors import MethodError
from stackmst.core.options import Options
from stackmst.db.encoding.content import decode
from stackmst.db.queue import claims, losses, outcomes

OPTIONS = Options.parse()


def claim(service, worker="worker", lease=30, batch=None):
    with service.database.write() as connection:
        return claims.claim(connection, worker, 1, lease, batch)


def answers(claimed, jobs=None):
    return [_outcome(job, claimed.moment) for job in jobs or claimed.jobs]


def _outcome(job, moment):
    from stackmst.worker.attempt import RunningAttempt

    attempt = RunningAttempt(job, None)
    try:
        solution = attempt.solve(decode(job.content, "", {}), attempt.options, None)
    except MethodError as error:
        return outcomes.failure(job.id, moment, moment, str(error))
    trace = attempt.resumed_trace(solution)
    return outcomes.success(job.id, moment, moment, solution, trace, attempt.baseline)


def settle(service, claimed, found=(), **options):
    with service.database.write() as connection:
        return claims.settle(connection, claimed.chunk, found, **options)


def lose(service, claimed, reason="it died"):
    with service.database.write() as connection:
        return losses.lose(connection, claimed.chunk, reason)


def work_off(service):
    while claimed := claim(service):
        if claimed.reconciles:
            reconcile(service, claimed)
        else:
            settle(service, claimed, answers(claimed))


def reconcile(service, claimed):
    from stackmst.worker.context import Context
    from stackmst.worker.reconciling import reconcile
    from stackmst.worker.slot import Slot

    with closing((slot := Slot(Context(service.settings, service.identity, None))).database):
        reconcile(claimed, slot)


def column(service, sql):
    with service.database.read() as connection:
        return connection.exec_driver_sql(sql).scalars().all()
