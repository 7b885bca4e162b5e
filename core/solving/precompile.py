"""Run every kernel once on a tiny game, so that each is compiled or loaded."""

import os
import sys
import threading
from collections.abc import Iterable

import numpy as np

from ..budget import Budget, StopFlag, now
from ..checking.follower import follow
from ..instance import Instance, snapshot
from ..jit.notices import watching_compilation
from ..methods.attempt import attempt_class, solve_all_by
from ..methods.sp.program import solve_blocks
from ..reduce.block import Answer, Block
from ..reduce.minor import Minor
from ..reduce.pricing import price_levels
from ..reduce.reduction import Reduction
from ..registry import Kind, Method
from .dispatch import open_ledger
from .standing import Standing, check

_AMPLE_SECONDS, _AMPLE_BYTES = 1e6, 10**9
_BLOCK_METHODS = [each for each in Method if each.entry.kind in (Kind.PRACTICAL, Kind.REFERENCE)]

# A red path within a clique, which no shortcut settles.
_BLOCK = Block(
    red_ends=np.array([(1, 2), (3, 4), (2, 3), (0, 1)], np.int32),
    red_levels=np.array([1, 2, 3, 4], np.int32),
    blue_ends=np.array([(0, 2), (0, 3), (0, 4), (1, 3), (1, 4), (2, 4)], np.int32),
    blue_caps=np.array([4, 4, 4, 3, 3, 3], np.int32),
    values=np.array([0, 2, 3, 5, 7]),
    operating=np.zeros(6, np.int64),
)


def precompile() -> None:
    reduction = _open(Instance.from_arrays(_BLOCK.red_ends, _BLOCK.values[1:], _BLOCK.blue_ends))
    for method in Method:
        if method.entry.kind is Kind.ALL_BLOCKS:
            solve_all_by(method)(reduction, _ample_budget())
    _precompile_on_block(reversed(_BLOCK_METHODS))


def precompile_first_steps() -> None:
    _open(Instance.from_arrays([[0, 1], [1, 2]], [3, 5], [[0, 2], [0, 1]]))


def _open(game: Instance) -> Reduction:
    reduction = Reduction(snapshot(game))
    check(Standing.of(open_ledger(reduction, Method.AUTO, _ample_budget())))
    return reduction


def _precompile_basics() -> None:
    """Cover what a series-parallel solve needs after the reductions, without running those."""
    red_ends, red_levels, blue_ends, _, values, operating = _BLOCK
    starts = (np.array([0, count], np.int32) for count in (len(blue_ends), len(red_ends) + 1))
    minor, sold = (
        Minor(red_ends, red_levels, blue_ends, *starts),
        np.zeros(len(blue_ends), np.bool_),
    )
    solve_blocks(minor, values, operating, range(1), _ample_budget(), sold)
    follow(Instance.from_arrays(red_ends, values[1:], blue_ends), {})
    price_levels(_BLOCK, sold)


def _precompile_on_block(methods: Iterable[Method]) -> None:
    nothing = Answer(np.zeros(len(_BLOCK.blue_ends), np.bool_), 0, int(_BLOCK.values.sum()))
    for method in methods:
        attempt_class(method).precompile(_BLOCK, _ample_budget(), nothing)


def _ample_budget() -> Budget:
    return Budget(now() + _AMPLE_SECONDS, _AMPLE_BYTES, 1, StopFlag().cell)


def _exit_with_parent() -> None:
    os.read(0, 1)  # a pipe that closes however the parent ends
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with watching_compilation(lambda _step: None):
        if sys.argv[1] == "basics":
            _precompile_basics()
        elif sys.argv[1] == "methods":  # the first process works from the other end of the list
            _precompile_on_block(_BLOCK_METHODS)
        else:
            _precompile_on_block(map(Method, sys.argv[1:]))
