"""What a worker has to tell, with repeated errors counted. ``logs`` writes it out."""

import json
import logging
import math
import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging import ERROR, INFO, WARNING

from ..core.numeric import jsontext
from ..db.errors import UnavailableError
from ..db.settings import Settings

__all__ = [
    "ERROR",
    "INFO",
    "LOGGER",
    "WARNING",
    "Event",
    "Outage",
    "count_repeats",
    "log",
    "log_repeats",
    "printable_json",
]

LOGGER = logging.getLogger("stackmst")

_BARE = re.compile(r"[\w.:/*@+,\[\]-]+")
_REMIND_SECONDS = 60
_MOST_REMEMBERED = 1000


class Event:
    """A log message that is only turned into text if it is shown."""

    def __init__(self, name: str, fields: dict[str, object]) -> None:
        self.name = name
        self.fields = {key: value for key, value in fields.items() if value is not None}

    def __str__(self) -> str:
        pairs = (f"{key}={_field_text(value)}" for key, value in self.fields.items())
        return " ".join((self.name, *pairs))


def log(event: str, level: int = INFO, /, **fields: object) -> None:
    if LOGGER.isEnabledFor(level):
        # Logger.log would first search the stack for its caller, which is always this line.
        message = Event(event, fields)
        LOGGER.handle(LOGGER.makeRecord(LOGGER.name, level, __file__, 0, message, (), None))


class Outage:
    """Logs when a server goes away, once a minute while it is, and when it is back."""

    def __init__(self) -> None:
        self._failures = 0
        self._logged_at: dict[str, float] = {}

    @contextmanager
    def tolerated(self) -> Iterator[None]:
        """Swallow an ``UnavailableError``, for a caller that will try again."""
        try:
            yield
        except UnavailableError as error:
            self._failures += 1
            kind, moment = _without_numbers(str(error)), time.monotonic()
            if moment >= self._logged_at.get(kind, -math.inf) + _REMIND_SECONDS:
                log("unavailable", WARNING, error=f"{error}; trying again", failures=self._failures)
                self._logged_at[kind] = moment
        else:
            if self._failures:
                log("recovered", failures=self._failures)
                self._failures, self._logged_at = 0, {}


@dataclass
class _Streak:
    latest: logging.LogRecord
    since: float
    repeats: int = 0


class _RepeatFilter(logging.Filter):
    """Lets a library's complaint or an unexpected error pass once, and counts its repeats."""

    def __init__(self) -> None:
        super().__init__()
        self._forget()
        os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._streaks: dict[tuple[str, str], _Streak] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        is_job_or_outage = isinstance(record.msg, Event) and record.msg.name != "error"
        if is_job_or_outage or record.levelno < WARNING:
            return True
        kind = record.name, _without_numbers(record.getMessage())
        with self._lock:
            if streak := self._streaks.get(kind):
                streak.latest = record
                streak.repeats += 1
            elif len(self._streaks) < _MOST_REMEMBERED:
                self._streaks[kind] = _Streak(record, time.monotonic())
        return streak is None

    def take_counts(self, older_than: float) -> list[_Streak]:
        """Return the streaks that are due. One without repeats is over, and the rest go on."""
        moment, counted = time.monotonic(), []
        with self._lock:
            for kind, streak in list(self._streaks.items()):
                if moment >= streak.since + older_than:
                    del self._streaks[kind]
                    if streak.repeats:
                        counted.append(streak)
                        self._streaks[kind] = _Streak(streak.latest, moment)
        return counted


_repeats = _RepeatFilter()


def count_repeats(handler: logging.Handler) -> None:
    """Make a handler hold back repeated errors, which :func:`log_repeats` then counts."""
    handler.addFilter(_repeats)


def log_repeats(settings: Settings, *, final: bool = False) -> None:
    """Say how often each error was held back: once a minute, and at the end."""
    for streak in _repeats.take_counts(0 if final else _REMIND_SECONDS):
        message = settings.hide_passwords(streak.latest.getMessage().strip())
        log("repeated", streak.latest.levelno, times=streak.repeats, message=message)


def _without_numbers(message: str) -> str:
    """Repeats differ in process ids, delays and counts."""
    return re.sub(r"\d+", "", message)


def _field_text(value: object) -> str:
    text = value if isinstance(value, str) else jsontext.dumps_plain(value)
    return text if _BARE.fullmatch(text) else printable_json(text)


def printable_json(value: object) -> str:
    text = jsontext.dumps_plain(value)
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)
