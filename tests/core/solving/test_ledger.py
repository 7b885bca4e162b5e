"""The best witness and bound of each block, and their totals in exact units."""

import numpy as np
import pytest

from stackmst import Instance, VerificationError
from stackmst.core.reduce.block import Answer
from stackmst.core.reduce.reduction import Reduction
from stackmst.core.registry import Method
from stackmst.core.solving.ledger import BlockOutcome, Ledger
from stackmst.core.solving.standing import Standing, check


def triangle(unit=1, rest=0):
    """Either blue edge alone earns 5 units, and both 6, against a red tree of 8."""
    costs = [3 * unit, 5 * unit + rest]
    ledger = Ledger(
        Reduction(Instance.from_arrays([[0, 1], [1, 2]], costs, [[0, 2], [1, 2]])), "sp"
    )
    ledger.bounds = ledger.reduction.quick_bounds()
    return ledger


def selling(*flags):
    return np.array(flags, np.bool_)


def test_only_a_gain_is_announced_and_the_details_are_kept():
    ledger, changes = triangle(), []
    ledger.on_change = lambda: changes.append(ledger.totals())
    for profit, bound in (5, 8), (5, 8), (0, 7), (5, 9):
        ledger.record(0, BlockOutcome(Answer(selling(profit, 0), profit, bound), None))
    assert changes == [(5, 8), (5, 7)]
    assert ledger.obstacles == {}
    ledger.record(0, BlockOutcome(Answer(selling(0, 1), 5, 7), Method.MILP, 3, obstacle="no room"))
    assert (ledger.sold.tolist(), ledger.obstacles) == ([False, True], {0: "no room"})
    assert [(each.method, each.width) for each in ledger.reports(False)] == [("milp", 3)]


def test_an_offer_is_credited_only_for_what_it_adds():
    ledger = triangle()
    ledger.offer(selling(1, 0), "finder", proved_by="prover")
    ledger.offer(selling(0, 1), "latecomer")
    assert (ledger.credited(0), ledger.sold.tolist()) == ("finder", [True, False])
    ledger.bounds[0] = 6
    ledger.offer(selling(1, 1), "finder", proved_by="prover")
    ledger.offer(selling(1, 1), "latecomer", proved_by="latecomer")
    assert (ledger.credited(0), ledger.is_open) == ("prover", False)


def test_a_bound_below_the_profit_is_an_error_for_a_block_and_for_the_whole():
    ledger = triangle()
    ledger.offer(selling(1, 1), "sp")
    check(Standing(ledger, 6, 6))
    with pytest.raises(VerificationError, match="bound is below"):
        check(Standing(ledger, 6, 5))
    with pytest.raises(VerificationError, match="bound is below"):
        ledger.record(0, BlockOutcome(Answer(selling(0, 0), 0, 5), None))
    with pytest.raises(VerificationError, match="bound is below"):
        check(Standing(ledger, 6, 8))


def test_a_false_claim_is_quoted():
    ledger = triangle()
    ledger.offer(selling(1, 1), "sp")
    with pytest.raises(VerificationError, match="claimed 7, but is paid 6"):
        check(Standing(ledger, 7, 8))
    ledger.profits[0] = 7
    with pytest.raises(VerificationError, match="claimed 7, but its witness earns 6"):
        check(Standing.of(ledger))


@pytest.mark.parametrize(("unit", "rest"), [(2 * (2**57 + 1), 2), (10**30, 1)])
def test_a_standing_is_in_exact_units(unit, rest):
    ledger = triangle(unit, rest)
    ledger.offer(selling(1, 1), "sp")
    assert ledger.reduction.scale > 1
    assert Standing.of(ledger)[1:] == (6 * unit, 8 * unit + rest)
    ledger.bounds = ledger.profits
    assert 6 * unit <= Standing.of(ledger).bound < 6 * unit + 2 * ledger.reduction.scale
