"""What all the processes of one worker know in common."""

import mmap
import time
from dataclasses import dataclass, field

from ..db.queue.workers import Profile
from ..db.settings import Settings


class SharedFlag:
    """A flag that forked processes share. It takes no lock, which a killed one could keep."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, 1)

    def set(self) -> None:
        self._memory[0] = 1

    def is_set(self) -> bool:
        return bool(self._memory[0])


class SharedClock:
    """The time of something's last occurrence in any of the forked processes."""

    def __init__(self) -> None:
        self._moment = memoryview(mmap.mmap(-1, 8)).cast("d")

    def touch(self) -> None:
        self._moment[0] = time.monotonic()

    def age(self) -> float:
        return time.monotonic() - self._moment[0]


@dataclass(frozen=True)
class Context:
    settings: Settings
    identity: str
    """The database's."""
    profile: Profile
    cores: int = 1
    stopping: SharedFlag = field(default_factory=SharedFlag)
    last_work: SharedClock = field(default_factory=SharedClock)
