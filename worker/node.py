"""A Celery worker with all that the service adds to it, from start to stop."""

import gc
import logging
import os
import re
import signal
import threading
import time
import warnings
from contextlib import ExitStack, suppress
from typing import Any, NoReturn

import billiard
import psutil
from billiard.exceptions import WorkerLostError
from celery import Celery, bootsteps, signals
from celery.concurrency.prefork import TaskPool
from celery.exceptions import CPendingDeprecationWarning, ImproperlyConfigured, SecurityWarning
from celery.utils import sysinfo
from celery.worker.request import Request

from ..core.jit.notices import watching_compilation
from ..core.solving.warmup import is_compiled, warm_up, warm_up_basics
from ..core.version import __version__
from ..db import schema
from ..db.database import Database
from ..db.errors import UnavailableError
from ..db.queue import workers
from ..db.settings import Settings
from .broker import TASK, celery_app, queue_name
from .compiling import CompilerWatch
from .context import Context
from .embedded import EmbeddedBroker
from .events import WARNING, count_repeats, log, log_repeats
from .health import Health
from .idling import exit_when_idle
from .slot import Slot
from .upkeep import Heartbeat, Sweeper, process_state

_HAND_BACK_SECONDS = 8  # storing the best prices for a million edges takes seconds
_STOP_SECONDS = 9  # whatever the servers do; Docker would kill it after ten
_KILL_SECONDS = 3
_POOL_CHECK_SECONDS = 0.1


class Node:
    """Owns a Celery ``app``. It serves one batch if that is given, and otherwise all."""

    def __init__(
        self,
        settings: Settings,
        threads: int = 1,
        batch: int | None = None,
        idle_seconds: float | None = None,
    ) -> None:
        self._idle_seconds = idle_seconds
        self._settings, self._threads, self._batch = settings, threads, batch
        self._database = Database(settings, for_worker=True)
        self._identity = schema.prepare(self._database)
        self._database.check_privileges()
        self._resources = ExitStack()
        self._slot: Slot | None = None
        self._pool: Any = None
        self._health: Health | None = None
        self._address: str | None = None
        self._scraping = threading.RLock()
        self._cores: int = sysinfo.cpu_budget().count  # type: ignore[attr-defined]
        self._handlers: dict[signal.Signals, Any] = {}
        self.app = self._build_app()

    def listen(self, address: tuple[str, int]) -> None:
        """Serve ``/health`` and ``/metrics`` from now on. A worker that is starting is well."""
        from .monitor import Monitor

        def trouble() -> str | None:
            return self._health.trouble() if self._health else None

        self._address = str(Monitor(address, trouble, self._database, self._scraping))

    def serve(self, concurrency: int | None = None) -> int:
        """Work, with the logging as it is, until a signal ends the process or Celery fails."""
        for name in list(os.environ):  # the pool would follow these, from another Celery program
            if name.startswith("CELERY_") or name == "FORKED_BY_MULTIPROCESSING":
                del os.environ[name]
        signals.setup_logging.connect(lambda **_: None, weak=False)
        stop_signals = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
        self._handlers = dict.fromkeys(stop_signals, self._on_signal)
        if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
            self._handlers[signal.SIGHUP] = signal.SIG_IGN
        worker: Any = self.app.Worker(
            concurrency=concurrency,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        with self._resources:
            worker.start()
        return int(worker.exitcode or 0)

    def exit(self) -> NoReturn:
        """Hand the jobs back and end the process, without the seconds that Celery would take.

        Any thread but the main one may call this.
        """
        try:
            if self._pool is not None:
                threading.Timer(_STOP_SECONDS, self._give_up).start()
                self._stop()
                self._before_fork()  # so that Celery cannot replace the processes
                logging.disable()  # or mourn them
                psutil.wait_procs(self._kill_pool(), timeout=_KILL_SECONDS)
            self._resources.close()
        finally:
            os._exit(0)

    def _give_up(self) -> NoReturn:
        try:
            cause = "a server has not answered; any jobs return when their leases end"
            log("unavailable", WARNING, error=cause)
            log("stopped", worker=self._context.profile.name)
            logging.disable()
            self._kill_pool()
        finally:
            os._exit(0)

    def _on_signal(self, *_: object) -> None:
        if os.getpid() == self._context.profile.pid and not self._context.stopping.is_set():
            self._context.stopping.set()
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a further Ctrl-C does not wait
            threading.Thread(target=self.exit).start()

    def _build_app(self) -> Celery:
        node = self

        class ReportingRequest(Request):
            def on_failure(self, exc_info: Any, *arguments: Any, **options: Any) -> Any:
                error = getattr(exc_info.exception, "exc", exc_info.exception)
                if isinstance(error, WorkerLostError) and self.worker_pid:
                    how = re.sub(r"^.*?: | Job: .*$", "", str(error))
                    node._heartbeat.report_death(int(self.worker_pid), how)
                # The death is logged as an event, which needs no traceback from Celery.
                return super().on_failure(exc_info, return_ok=True)

        class Upkeep(bootsteps.StartStopStep):
            requires = ("celery.worker.components:Pool",)

            def create(self, worker: Any) -> None:
                node._prepare(worker)

            def start(self, worker: Any) -> None:
                node._start(worker.pool)

            def register_with_event_loop(self, worker: Any, hub: Any) -> None:
                # Celery may miss a death at first, and would only look again after 5 seconds.
                hub.call_repeatedly(_POOL_CHECK_SECONDS, worker.pool.maintain_pool)
                assert node._health
                hub.call_repeatedly(_POOL_CHECK_SECONDS, node._health.note_listening)

            def stop(self, worker: Any) -> None:
                node._stop()

            def terminate(self, worker: Any) -> None:
                node._stop()

        app = celery_app(self._settings, queue_name(self._identity, self._batch))
        app.conf.worker_concurrency = max(1, self._cores // self._threads)
        app.steps["worker"].add(Upkeep)

        @app.task(name=TASK, shared=False, lazy=False, Request=ReportingRequest)
        def solve_chunk() -> None:
            self._slot = self._slot or Slot(self._context)
            self._slot.work()

        # The warning about root concerns pickled messages, which this app refuses.
        warnings.filterwarnings("ignore", category=SecurityWarning)
        warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)
        return app

    def _prepare(self, worker: Any) -> None:
        """Do, once, all that the pool's processes inherit."""
        if worker.pool_cls is not TaskPool:
            raise ImproperlyConfigured("stackmst's workers need the prefork pool")
        billiard.set_start_method("fork", force=True)
        for handler in logging.getLogger().handlers[:1]:  # which may be Celery's own
            count_repeats(handler)
        profile = workers.Profile.new(worker.concurrency, self._threads, self._batch)
        self._context = Context(self._settings, self._identity, profile, self._cores)
        embedded = None
        if self._settings.broker_url is None:
            embedded = self._resources.enter_context(EmbeddedBroker(self._settings.home))
        self._heartbeat = Heartbeat(self._context, self._database)
        self._sweeper = Sweeper(self._heartbeat, embedded)
        # A method is compiled or loaded when a job needs it, unless many slots can share its code.
        with watching_compilation(CompilerWatch()):
            is_shared = profile.slots > 1 and self._batch is None and is_compiled()
            warm_up() if is_shared else warm_up_basics()
        gc.freeze()  # or each process would copy every page in its first collection
        os.register_at_fork(before=self._before_fork, after_in_parent=self._after_fork)
        signals.worker_shutting_down.connect(lambda **_: self._context.stopping.set(), weak=False)

    def _before_fork(self) -> None:
        # A child that inherits an open SQLite connection misjudges which locks it holds.
        if os.getpid() == self._context.profile.pid:
            self._scraping.acquire()
            self._heartbeat.busy.acquire()
            self._sweeper.busy.acquire()
            self._database.close()

    def _after_fork(self) -> None:
        if os.getpid() == self._context.profile.pid:
            self._sweeper.busy.release()
            self._heartbeat.busy.release()
            self._scraping.release()

    def _start(self, pool: Any) -> None:
        self._pool = pool
        for number, handler in self._handlers.items():  # in place of Celery's
            signal.signal(number, handler)
        with suppress(UnavailableError):  # the heartbeat goes on trying, and says so
            self._heartbeat.beat([])
        self._health = Health(self._heartbeat, self._sweeper, lambda: pool.info["processes"])
        self._heartbeat.start()
        self._sweeper.start()
        if self._idle_seconds is not None:
            lock = self._heartbeat.busy
            exit_when_idle(self._context, self._database, self._idle_seconds, lock, self.exit)
        profile = self._context.profile
        log(
            "ready",
            worker=profile.name,
            slots=profile.slots,
            threads=profile.threads,
            database=str(self._database),
            broker=str(self._sweeper.broker),
            version=__version__,
            http=self._address,
        )

    def _stop(self) -> None:
        self._context.stopping.set()
        name = self._context.profile.name
        try:
            if not self._await_idle():
                self._kill_pool()
            with self._heartbeat.busy, self._database.write() as connection:
                workers.sign_off(connection, name)
        except UnavailableError as error:
            log("unavailable", WARNING, error=f"{error}; its jobs return when their leases end")
            self._kill_pool()
        if self._batch is not None:
            with self._sweeper.busy:
                self._sweeper.broker.drop_queue(self._batch)
        log_repeats(self._settings, final=True)
        log("stopped", worker=name)

    def _await_idle(self) -> bool:
        """Give the pool a moment to store what it has finished and hand back the rest."""
        deadline = time.monotonic() + _HAND_BACK_SECONDS
        while time.monotonic() < deadline:
            with self._heartbeat.busy, self._database.read() as connection:
                held = workers.held_chunks(connection, self._context.profile.name)
            if all(process_state(pid) == "dead" for pid in held.values()):
                return True
            time.sleep(0.02)
        return False

    def _kill_pool(self) -> list[psutil.Process]:
        pool = set(self._pool.info["processes"])
        processes = [child for child in psutil.Process().children() if child.pid in pool]
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        return processes
