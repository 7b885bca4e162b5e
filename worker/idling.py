"""End a worker that has had no work for some time, as suits one that a scheduler started."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from ..db.database import Database
from ..db.errors import UnavailableError
from ..db.queue import workers
from ..db.queue.chunks import any_waiting
from .context import Context
from .events import log

_POLL_SECONDS = 0.25


def exit_when_idle(
    context: Context,
    database: Database,
    seconds: float,
    database_lock: AbstractContextManager[object],
    leave: Callable[[], object],
) -> None:
    """Start a thread that calls ``leave`` once no job was held or waiting for ``seconds``.

    While the database is away the worker stays, since it may hold answers that are not stored.
    """

    def is_due() -> bool:
        return context.last_work.age() >= seconds

    def is_idle() -> bool:
        with suppress(UnavailableError), database_lock, database.read() as connection:
            waiting = any_waiting(connection, context.profile.batch_id)
            return not waiting and not workers.held_chunks(connection, context.profile.name)
        return False

    def watch() -> None:
        context.last_work.touch()
        while not context.stopping.is_set():
            # A short job may come and go during the queries, so the clock is read again.
            if is_due() and is_idle() and is_due():
                log("idle", seconds=seconds)
                leave()
                return
            time.sleep(_POLL_SECONDS)

    threading.Thread(target=watch, daemon=True).start()
