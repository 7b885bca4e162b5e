"""When to go on with the rounds, to look for cuts, or to branch. No bound rests on this."""

import math
from typing import NamedTuple

from ...reduce.block import Answer
from .tuning import Tuning

_IDLE_ROUNDS, _ROUNDS_PER_EXTRA = 5, 20


def patience(rounds: int) -> int:
    """For how many rounds an idle row or column stays. It grows, so the rounds cannot circle."""
    return _IDLE_ROUNDS + rounds // _ROUNDS_PER_EXTRA


class Findings(NamedTuple):
    """What one round has shown."""

    relaxed_profit: float
    """What the program's solution earns. No further column can bring the bound below it."""
    has_new_columns: bool
    has_new_rows: bool
    is_fractional: bool
    used_first_order: bool


class StoppingRule:
    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self.is_far_off = False
        """Whether many more rounds will follow."""
        self._last_profit, self._profit_at_last_cuts = 0.0, math.inf

    def goes_on(self, best: Answer, found: Findings) -> bool:
        gap, relaxed = best.bound - best.profit, found.relaxed_profit
        self.is_far_off = found.has_new_columns and best.bound - relaxed > self._tuning.tail * gap
        is_stuck = abs(relaxed - self._last_profit) < self._tuning.stuck * gap
        can_branch = found.is_fractional and is_stuck
        self._last_profit = relaxed
        return found.used_first_order or self.is_far_off or (found.has_new_rows and not can_branch)

    def tries_cuts(self, best: Answer) -> bool:
        """Ask this when the rounds would otherwise end."""
        gap = best.bound - best.profit
        gain = abs(self._last_profit - self._profit_at_last_cuts)
        if not gap or gain <= self._tuning.cuts_pay * gap:
            return False
        self._profit_at_last_cuts = self._last_profit
        return True
