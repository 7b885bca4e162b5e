"""Whether a worker can work, from what its threads last found. Asking it touches no server."""

import time
from collections.abc import Callable, Iterable

from .upkeep import Heartbeat, Sweeper, process_state

_ROUND_SECONDS = 2  # a chore's pause and its work, with room to spare


class Health:
    def __init__(
        self, heartbeat: Heartbeat, sweeper: Sweeper, pool: Callable[[], Iterable[int]]
    ) -> None:
        self._heartbeat, self._sweeper, self._pool = heartbeat, sweeper, pool
        heartbeat.worked_at = sweeper.worked_at = self._listened_at = time.monotonic()

    def note_listening(self) -> None:
        """Celery's loop calls this, which turns only while it is connected to the broker."""
        self._listened_at = time.monotonic()

    def trouble(self) -> str | None:
        """Name what is wrong, with no address or error text, since anyone may ask."""
        context = self._heartbeat.context
        recently = time.monotonic() - context.settings.stall_seconds - _ROUND_SECONDS
        if context.stopping.is_set():
            return "stopping"
        if self._heartbeat.worked_at < recently:
            return "cannot use the database"
        if "frozen" in map(process_state, self._pool()):
            return "a pool process is frozen"
        # A job that has begun needs no broker, and a restart would only set it back.
        is_cut_off = min(self._sweeper.worked_at, self._listened_at) < recently
        return "cannot take jobs" if is_cut_off and not self._heartbeat.has_jobs else None
