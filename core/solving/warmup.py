"""Compile or load all the kernels ahead of time. Importing this loads no Numba.

A solve needs no warm-up: it compiles the kernels that it meets. Numba does that on one core, so
other processes help, and hand over their work through the cache.
"""

import fcntl
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import IO

from ..jit.kernel_cache import cache_folder, fingerprint_of_all, kernel_folder
from ..jit.notices import once_for_each_part, watching_compilation
from ..registry import Kind, Method

_loaded = _has_solved = False


def is_compiled() -> bool:
    """Tell whether a warm-up has finished for this source, this Numba and this processor."""
    return _loaded or _ready_mark().exists()


def warm_up(tell: Callable[[str], object] = lambda _line: None) -> None:
    """Make every kernel ready to run. ``tell`` gets a line for each part that is compiled."""
    global _loaded
    if _loaded:
        return
    from .precompile import precompile

    with watching_compilation(once_for_each_part(tell)), _with_help_if_cold():
        precompile()
    _loaded = True


def warm_up_basics() -> None:
    """Make ready what every solve needs, which is all that a series-parallel one does."""
    from .precompile import precompile_first_steps

    with helping_first_solve():
        precompile_first_steps()


def compile_ahead(method: Method, cores: int) -> None:
    """Start to compile, on so many cores, all that a solve by this method may call on.

    The helpers end with this process. None starts while those of another process are at work.
    """
    if cores < 2 or method.entry.kind not in (Kind.COMBINATION, Kind.PRACTICAL):
        return
    exact = [each for each in Method if each.entry.in_auto] if method is Method.AUTO else [method]
    wanted = list(dict.fromkeys([Method.LOCAL_SEARCH, *exact]))
    with suppress(OSError), (cache_folder() / f"ahead-{method}").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for first in range(min(cores, len(wanted))):
            helper = _start_compiler(*wanted[first::cores], holding=lock)
            threading.Thread(target=helper.wait, daemon=True).start()


def count_kernels() -> tuple[int, int]:
    """Return how many kernels are in the cache, and how many there are."""
    counts = _kernels_by_module()
    cached = (len([*kernel_folder(module).rglob("*.nbi")]) for module in counts)
    return sum(map(min, cached, counts.values())), sum(counts.values())


@cache
def _kernels_by_module() -> dict[Path, int]:
    modules = Path(__file__).parents[1].rglob("*.py")
    return {path: count for path in modules if (count := path.read_bytes().count(b"\n@kernel"))}


def helping_first_solve() -> AbstractContextManager[None]:
    """On an empty cache, compile the later steps of every solve beside its reductions."""
    global _has_solved
    if _has_solved:
        return nullcontext()
    _has_solved = True
    is_cold = not kernel_folder(Path(__file__).parents[1] / "reduce" / "minor.py").exists()
    return _second_compiler("basics") if is_cold and os.cpu_count() != 1 else nullcontext()


@cache
def _ready_mark() -> Path:
    return cache_folder() / f"ready-{fingerprint_of_all()}"


@contextmanager
def _with_help_if_cold() -> Iterator[None]:
    if not is_compiled():
        # Processes that start together wait for one of them to compile.
        with (cache_folder() / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_compiled():
                with _second_compiler("methods"):
                    yield
                _ready_mark().touch()
                return
    yield


@contextmanager
def _second_compiler(share: str) -> Iterator[None]:
    """If the second process fails, the first does its share too."""
    try:
        child = _start_compiler(share)
    except OSError:
        yield
        return
    with child:
        try:
            yield
        finally:
            child.kill()


def _start_compiler(*shares: str, holding: IO[str] | None = None) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.precompile", *shares],
        stdin=subprocess.PIPE,
        stdout=holding or subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
