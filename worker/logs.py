"""Write a worker's log: one line for each event, as text or JSON, and never a password."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from select import PIPE_BUF
from typing import TextIO

from ..core.errors import StackmstError
from ..db.settings import Settings
from .events import ERROR, LOGGER, WARNING, Event, count_repeats, printable_json


class _Held(threading.local):
    is_holding = False
    text = ""
    size = 0


_held = _Held()


def log_to_stderr(settings: Settings, level: int, *, as_json: bool = False) -> None:
    """Send the worker's events, and all else that it would print, to standard error."""
    handler = _Handler(sys.stderr)
    handler.setFormatter(_Formatter(settings, as_json))
    count_repeats(handler)
    logging.basicConfig(level=max(level, WARNING), handlers=[handler], force=True)
    logging.captureWarnings(True)
    LOGGER.setLevel(level)
    pool_logger = logging.getLogger("multiprocessing")  # billiard cuts it off from the root
    pool_logger.handlers, pool_logger.propagate = [handler], False
    sys.excepthook = lambda _, error, __: _log_uncaught(logging.CRITICAL, error)
    threading.excepthook = lambda raised: _log_uncaught(ERROR, raised.exc_value)
    sys.unraisablehook = lambda raised: _log_uncaught(WARNING, raised.exc_value)


@contextmanager
def written_together() -> Iterator[None]:
    """Hold this thread's lines until the end, so that whoever reads them is woken less often."""
    _held.is_holding = True
    try:
        yield
    finally:
        _held.is_holding = False
        for handler in logging.root.handlers:
            if isinstance(handler, _Handler):
                handler.write_held()


def _log_uncaught(level: int, error: BaseException | None) -> None:
    if isinstance(error, StackmstError):
        logging.getLogger("python").log(level, "%s", error)
    elif not isinstance(error, SystemExit):
        logging.getLogger("python").log(level, "%r", error, exc_info=error)


class _Handler(logging.StreamHandler[TextIO]):
    def emit(self, record: logging.LogRecord) -> None:
        if not _held.is_holding:
            super().emit(record)
            return
        line = self.format(record) + self.terminator
        size = len(line.encode(errors="backslashreplace"))
        if _held.size + size > PIPE_BUF:  # a pipe could mix more with another process's lines
            self.write_held()
        _held.text, _held.size = _held.text + line, _held.size + size

    def write_held(self) -> None:
        text, _held.text, _held.size = _held.text, "", 0
        assert self.lock
        with self.lock, suppress(OSError, ValueError):  # a log that is full or closed stops no job
            self.stream.write(text)
            self.stream.flush()


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings, as_json: bool) -> None:
        super().__init__()
        self._settings, self._as_json = settings, as_json

    def format(self, record: logging.LogRecord) -> str:
        event = record.msg
        if not isinstance(event, Event):
            text = self._settings.hide_passwords(super().format(record).strip())
            event = Event("library", {"logger": record.name, "message": text})
        moment = f"{_second_text(int(record.created))}.{int(record.msecs):03d}Z"
        level = record.levelname.lower()
        if not self._as_json:
            return f"{moment} {level:<7} [{record.process}] {event}"
        head = {"time": moment, "level": level, "process": record.process, "event": event.name}
        return printable_json(head | event.fields)


@lru_cache(1)
def _second_text(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))
