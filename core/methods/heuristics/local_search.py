"""One run of annealing on a whole block, window by window."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Indices
from ...reduce.block import Answer, Block
from ...reduce.pricing import answer_for
from .annealing import Schedule, anneal
from .window import cut_into_windows

_WINDOW, _HOTTEST, _COLDEST = 512, 0.3, 0.01
# Only large windows hold long cycles, which operating costs reward most. They must be cool.
_LARGE_WINDOW, _LARGEST_WINDOW, _HEATS_IN_LARGE = 4096, 32_768, (0.05, 0.002)
_WINDOWS_IN_MEMORY = 8
_SHARES_PER_THREAD = 8
SECONDS_PER_MOVE = 1e-7


def annealed(
    block: Block,
    budget: Budget,
    start: Answer,
    sweeps: int,
    seed: int = 0,
    *,
    around: Indices | None = None,
    hottest: float = _HOTTEST,
    window: int = _WINDOW,
    widely: bool = False,
) -> Answer:
    """Anneal every window, or only those that hold one of the vertices ``around``.

    ``widely`` asks for large windows, which a block with operating costs always gets.
    """
    heats, threads = (hottest, _COLDEST), budget.threads
    largest = _LARGEST_WINDOW if block.operating.any() else _LARGE_WINDOW * widely
    if largest and len(block.red_ends) > window:
        fitting = math.isqrt(8 * budget.memory // _WINDOWS_IN_MEMORY)  # a bit for each pair
        window = max(window, min(largest, fitting))
        heats, threads = _HEATS_IN_LARGE, min(threads, _WINDOWS_IN_MEMORY // 2)
    seed ^= budget.seed << 20
    windows, sold = cut_into_windows(block, start.sold, window, seed), start.sold.copy()
    chosen = np.arange(len(windows.vertex_starts) - 1, dtype=np.int32)
    if around is not None:
        chosen = chosen[np.isin(chosen, windows.homes[around])]

    def take(share: Indices) -> None:
        anneal(windows, share, block, Schedule(sweeps, *heats, seed), budget, sold)

    if (threads := min(threads, len(chosen))) > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(
                pool.map(
                    take, np.array_split(chosen, min(len(chosen), _SHARES_PER_THREAD * threads))
                )
            )
    else:
        take(chosen)
    return start.combined(answer_for(block, sold, start.bound))
