"""Compile the kernels once for all processes, or load them. Importing this loads no Numba."""

import fcntl
from functools import cache

from .kernel_cache import cache_folder

COMPILING_NOTE = "compiling the solvers; this happens once and takes about a minute"


def is_compiled() -> bool:
    return _run_kernels.cache_info().currsize > 0 or (cache_folder() / "ready").exists()


@cache
def warm_up() -> None:
    """Make every kernel ready to run. Call it before forking, and before starting a clock."""
    if is_compiled():
        _run_kernels()
        return
    # Processes that start together wait for one of them to compile.
    with (cache_folder() / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        _run_kernels()
        (cache_folder() / "ready").touch()


@cache
def _run_kernels() -> None:
    from .budget import StopFlag
    from .instance import Instance
    from .options import Method, Options
    from .solver import solve_unwarmed

    # A red path within a clique: small, but no shortcut settles it.
    red_ends = [(vertex, vertex + 1) for vertex in range(4)]
    blue_ends = [(0, 2), (0, 3), (0, 4), (1, 3), (1, 4), (2, 4)]
    game = Instance.from_arrays(red_ends, [7, 2, 5, 3], blue_ends)
    for method in Method.AUTO, Method.LOCAL_SEARCH, Method.SINGLE_PRICE:
        solve_unwarmed(game, Options.parse(method, time_limit=1e6), StopFlag())
