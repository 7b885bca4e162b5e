"""Solve so that the bound comes with a certificate: by ``detours`` on every open block.

The bound of the result is the one that the independent checker finds in that certificate.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from ..budget import Budget, StopFlag
from ..certificates.checker import describe, proved_bound
from ..certificates.document import FORMAT, VERSION, CertificateError
from ..certificates.game import game_of
from ..errors import VerificationError
from ..instance import Instance
from ..methods.detours.attempt import Detours
from ..methods.detours.record import Record
from ..numeric.arrays import Values
from ..numeric.exact import to_number
from ..options import Options
from ..reduce.block import Answer
from ..reduce.reduction import Reduction
from ..registry import Method
from .dispatch import offer_quick_witnesses, search_blocks
from .ledger import BlockOutcome, Ledger
from .standing import Standing

_FIRST_EFFORT, _GROWTH = 0.1, 1.5
_ROUNDED_TERMS_PER_VERTEX = 3  # a red edge, a loss and an arc
_NO_PROOF = "the search has proved these prices in a way that a certificate cannot show"


class Prover:
    """For one solve, after which it holds the ``certificate``. An unbounded game has none."""

    def __init__(self) -> None:
        self.certificate: dict[str, Any] | None = None
        self._proofs: dict[int, dict[str, Any]] = {}

    def reopened(self, found: Ledger, method: Method, budget: Budget, stop: StopFlag) -> Ledger:
        """Keep the prices of the method that was asked for, and forget its bounds."""
        if method not in (Method.AUTO, Method.DETOURS):
            search_blocks(found, method, budget.within(budget.seconds_left() / 2), stop)
        ledger = found.copy()
        ledger.one_level, ledger.obstacles = None, {}
        ledger.sold, ledger.profits = found.reduction.priced(found.sold)
        ledger.bounds = _first_bounds(found.reduction)
        if ledger.is_open:
            offer_quick_witnesses(ledger)
        return ledger

    def search(self, ledger: Ledger, budget: Budget) -> None:
        """The open blocks take turns of growing length, the smallest first."""
        reduction, effort = ledger.reduction, _FIRST_EFFORT
        by_size = np.diff(reduction.minor.blue_starts).argsort(kind="stable")
        queue = dict.fromkeys(by_size[ledger.open_blocks[by_size]].tolist())
        begun: dict[int, Detours] = {}
        while queue and not budget.expired():
            for index in queue.copy():
                if budget.expired():
                    break
                held = sum(each.bytes_held for other, each in begun.items() if other != index)
                own = budget._replace(memory=budget.memory - held)
                if index not in begun:
                    begun[index] = Detours(reduction.block(index), own)
                    begun[index].record = Record()
                if begun[index].obstacle or _take_turn(ledger, index, begun[index], own, effort):
                    self._finish(ledger, index, begun.pop(index))
                    del queue[index]
            effort *= _GROWTH
        for index, attempt in begun.items():
            self._finish(ledger, index, attempt)

    def certified(self, best: Standing, instance: Instance, options: Options) -> Standing:
        reduction = best.ledger.reduction
        game = game_of(instance, options.max_price, options.undercut)
        of_groups = np.zeros(instance.vertex_count, np.int64)
        of_groups[reduction.origins.groups[game.vertices]] = np.arange(len(game.vertices))
        blocks = []
        for index, proof in sorted(self._proofs.items()):
            groups = reduction.origins.vertex_groups[reduction.minor.vertex_starts[index] :]
            unit = Fraction(*proof["unit"]) * reduction.scale / 10**reduction.decimals
            vertices = of_groups[groups[proof["vertices"]]].tolist()
            blocks.append(proof | {"vertices": vertices, "unit": list(unit.as_integer_ratio())})
        try:
            proved = proved_bound(blocks, game)
        except CertificateError as error:
            raise VerificationError(f"the checker refuses the certificate: {error}") from None
        bound = int(Fraction(proved) * 10**reduction.decimals)
        if bound > best.bound + _ROUNDED_TERMS_PER_VERTEX * reduction.vertex_count * (
            reduction.scale - 1
        ):
            claimed = to_number(best.bound, reduction.decimals)
            raise VerificationError(f"the checker finds the bound {proved}, and not {claimed}")
        self.certificate = {
            "format": FORMAT,
            "version": VERSION,
            "name": instance.name,
            "upper_bound": proved,
            "game": game.digest(),
            **describe(options.max_price, options.undercut),
            "blocks": blocks,
        }
        return best._replace(bound=bound)

    def _finish(self, ledger: Ledger, index: int, attempt: Detours) -> None:
        answer, obstacle = ledger.answer(index), attempt.obstacle
        if proof := attempt.proof_of(answer.bound):
            self._proofs[index] = proof
        if attempt.record and attempt.record.unproved == answer.bound:
            obstacle = _NO_PROOF
        ledger.record(index, BlockOutcome(answer, None, obstacle=obstacle))


def _first_bounds(reduction: Reduction) -> Values:
    """These need no certificate: the red tree, less the lowest operating cost for each edge."""
    minor = reduction.minor
    least = np.minimum.reduceat(reduction.operating, minor.blue_starts[:-1])
    bounds: Values = reduction.red_tree_weights() - least * (np.diff(minor.vertex_starts) - 1)
    return bounds


def _take_turn(ledger: Ledger, index: int, attempt: Detours, budget: Budget, effort: float) -> bool:
    """Tell whether the block needs no further turn."""
    start = ledger.answer(index)

    def report(answer: Answer) -> None:
        bound = max(answer.bound, attempt.record.unproved if attempt.record else 0)
        credit = Method.DETOURS if answer.proved or answer.profit > start.profit else None
        ledger.record(index, BlockOutcome(answer._replace(bound=bound), credit))

    report(last := attempt.run(budget, start, report, effort))
    return last.proved or attempt.has_ended
