"""Play a worker's part in the test's own process, one transition at a time."""

from stackmst.core.errors import MethodError
from stackmst.core.options import Options
from stackmst.db.encoding.content import decode
from stackmst.db.queue import claims, losses, outcomes
from stackmst.db.queue.checkpoints import extend_trace

OPTIONS = Options.parse()


def claim(service, worker="worker", lease=30, batch=None):
    with service.database.write() as connection:
        return claims.claim(connection, worker, 1, lease, batch)


def answers(claimed, jobs=None):
    return [_outcome(job, claimed.moment) for job in jobs or claimed.jobs]


def _outcome(job, moment):
    from stackmst.core.solver import solve_instance

    start = job.checkpoint and job.checkpoint.start()
    try:
        solution = solve_instance(decode(job.content, "", {}), job.options, start=start)
    except MethodError as error:
        return outcomes.failure(job.id, moment, moment, str(error))
    trace = start and extend_trace(job.checkpoint.trace, solution.trace)
    return outcomes.success(job.id, moment, moment, solution, trace)


def settle(service, claimed, found=(), **options):
    with service.database.write() as connection:
        return claims.settle(connection, claimed.chunk, found, **options)


def lose(service, claimed, reason="it died"):
    with service.database.write() as connection:
        return losses.lose(connection, claimed.chunk, reason)


def work_off(service):
    while claimed := claim(service):
        settle(service, claimed, answers(claimed))


def column(service, sql):
    with service.database.read() as connection:
        return connection.exec_driver_sql(sql).scalars().all()
