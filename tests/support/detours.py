"""Run detours so that the independent checker sees the proof of every bound."""

import math
import random

import pytest

from stackmst import Instance
from stackmst.core.certificates.checker import check_certificate, proved_bound
from stackmst.core.certificates.game import game_of
from stackmst.core.generators.families import generate
from stackmst.core.methods.detours import rounding
from stackmst.core.methods.detours.attempt import Detours
from stackmst.core.methods.detours.record import Record
from stackmst.core.options import Options
from stackmst.core.reduce.pricing import answer_for
from stackmst.core.solver import solve_instance
from stackmst.core.solving.proving import Prover
from support.games import ample_budget, nothing_sold, with_operating_costs


@pytest.fixture
def without_annealing(monkeypatch):
    """Annealing finds a small optimum at once, which would hide a bound that cuts it off."""
    monkeypatch.setattr(rounding, "annealed", lambda _block, _budget, start, *_, **__: start)


def mid_sized_game(seed, for_profit=False):
    rng = random.Random(seed)
    family, width = rng.choice([("grid", 3), ("grid", 4), ("k-tree", 3), ("partial-k-tree", 4)])
    costs, share = rng.choice([2, 3, 5, 12, None]), rng.choice([0, 0, 0.1, 0.3])
    size = rng.randint(10, 36)
    game = generate(family, size=size, width=width, costs=costs, blue_share=share, seed=seed)
    return with_operating_costs(game, seed) if for_profit else game


def recorded(block, budget):
    attempt = Detours(block, budget)
    attempt.record = Record()
    return attempt


def check_proof(attempt, answer):
    """The checker must find the answer's bound, unless a branch was closed by trying it."""
    block = attempt.block
    red_costs = block.values[block.red_levels]
    instance = Instance.from_arrays(
        block.red_ends, red_costs, block.blue_ends, operating_costs=block.operating
    )
    game, proof = game_of(instance, None, None), attempt.proof_of(answer.bound)
    numbers = {vertex: number for number, vertex in enumerate(game.vertices)}
    proof["vertices"] = [numbers[vertex] for vertex in proof["vertices"]]
    bound = proved_bound([proof], game)
    assert answer.profit <= bound <= max(answer.bound, attempt.record.unproved)
    return bound


def searched(block, effort=math.inf, **limits):
    """Search from no witness at all."""
    budget = ample_budget(**limits)
    attempt = recorded(block, budget)
    answer = attempt.run(budget, nothing_sold(block), lambda _answer: None, effort)
    assert answer_for(block, answer.sold, 0).profit == answer.profit <= answer.bound
    check_proof(attempt, answer)
    return answer


def certified(game, method="detours", **options):
    """Return the solution and its certificate."""
    prover, options = Prover(), Options.parse(method, **options)
    solution = solve_instance(game, options, prover=prover)
    terms = options.max_price, options.undercut
    assert check_certificate(prover.certificate, game, *terms) == solution.upper_bound
    return solution, prover.certificate
