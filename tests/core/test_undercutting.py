from decimal import Decimal

import pytest

from stackmst import InputError, Instance, VerificationError, solve
from stackmst.core import solver
from stackmst.core.checking.follower import follow
from support.games import optimum_by_definition, random_game, recosted, with_operating_costs

CUTS = {
    "10%": lambda cost: cost * Decimal("0.9"),
    "100%": lambda cost: 0,
    "2.5": lambda cost: max(0, cost - Decimal("2.5")),
    1: lambda cost: cost - 1,
}


@pytest.mark.parametrize("undercut", CUTS)
@pytest.mark.parametrize("max_price", [None, 3])
def test_the_prices_are_the_best_that_sell_at_both_costs(undercut, max_price):
    for seed in range(15):
        plain = random_game(seed, vertices=4, blue=4, costs=(2, 4, 7))
        game = with_operating_costs(plain, seed) if seed % 2 else plain
        lowest = recosted(plain, CUTS[undercut])
        if costs := game.operating_costs:
            lowest = lowest.with_operating_costs(list(costs.values()))
        solution = solve(game, "brute-force", max_price=max_price, undercut=undercut)
        assert solution.profit == solution.upper_bound == optimum_by_definition(lowest, max_price)
        assert follow(lowest, solution.prices).witness == solution.witness
        assert follow(game, solution.prices).tree == solution.tree
        assert (solution.instance, solution.to_dict()["undercut"]) == (game, str(undercut))


def test_the_follower_checks_todays_costs_too(monkeypatch):
    game = Instance.from_arrays([[0, 1]], [3], [[0, 1]])
    monkeypatch.setattr(solver, "undercut_instance", lambda *_: recosted(game, lambda _: 4))
    with pytest.raises(VerificationError, match="does not buy edge 1"):
        solve(game, undercut=1)


@pytest.mark.parametrize("undercut", ["-1", "101%", "%", "cheap", float("nan"), True])
def test_a_bad_undercut_is_refused(undercut):
    with pytest.raises(InputError, match="undercut"):
        solve(random_game(0), undercut=undercut)
