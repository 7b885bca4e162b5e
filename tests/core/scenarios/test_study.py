"""Scenarios that learn from their unchanged network, against solving each from nothing."""

import random
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from stackmst import InputError, Instance, read_instances, solve
from stackmst.core.checking.follower import follow
from stackmst.core.errors import VerificationError
from stackmst.core.generators.families import generate
from stackmst.core.scenarios import learning
from stackmst.core.scenarios.departure import Departure
from stackmst.core.scenarios.study import rank, vary
from support.games import random_game, side_by_side, with_operating_costs
from support.jobs import OPTIONS
from support.samples import STAR, TINY
from support.studies import GAMES, faults_of_ranking, random_study

(POLSKA,) = read_instances(Path(__file__).parents[3] / "examples" / "polska.json")


def in_order(rows):
    return sorted(rows, key=lambda row: row["job"])


def small_study(seed):
    game = random_game(seed, vertices=7, blue=9, extra_red=4, costs=(0, 1, 2, 3, 5, 8))
    if seed % 3 == 0:
        game = side_by_side(game, *(random_game(seed + more) for more in range(4)))
    return random_study(with_operating_costs(game, seed) if seed % 2 else game, seed, 8)


@pytest.mark.parametrize("game", GAMES[1:])
def test_learning_finds_the_optima(game):
    for seed in range(30):
        study = small_study(seed)
        rows = in_order(rank(study, **game))
        assert list(faults_of_ranking(study, rows, solve(study[0], **game).prices, **game)) == []
        assert {row["status"] for row in rows} <= {"optimal", "unbounded"}


@pytest.mark.parametrize("game", GAMES[1:])
def test_poor_answers_are_ranked_within_the_rules(game):
    lifted = 0
    for seed in range(0, 60, 2):
        study, rng = small_study(seed), random.Random(seed)
        answers = [solve(each, rng.choice(["single-price", "auto"]), **game) for each in study]
        rows = in_order(rank(answers))
        assert list(faults_of_ranking(study, rows, **game)) == []
        lifted += sum(row["profit"] != row["solution"].profit for row in rows)
    assert lifted


@pytest.mark.parametrize(
    ("row", "gain", "loss"),
    [
        ({"action": "remove", "edge": 3}, 0, 8),
        ({"action": "remove", "edge": 0}, None, 0),
        ({"action": "add", "source": "a", "target": "d", "color": "red", "cost": 1}, 0, None),
        ({"action": "add", "source": "a", "target": "z", "color": "blue", "opex": 1}, None, 0),
        ({"action": "add", "source": "b", "target": "d", "color": "blue", "opex": 0.5}, 2.5, 0),
        ({"action": "add", "source": "b", "target": "d", "color": "blue", "opex": 4}, 0, 0),
        ({"edge": 0, "cost": 11}, None, 0),
        ({"edge": 0, "cost": 9.5}, 0, None),
        ({"edge": 0, "cost": 10}, 0, 0),
        ({"edge": 3, "operating_cost": 3}, 0, None),
        ({"edge": 3, "operating_cost": 0}, None, 0),
    ],
)
def test_what_each_kind_of_change_allows_in_any_order_of_edges(row, gain, loss):
    base, scenario = vary(STAR.with_operating_costs([2, 1, 1]), changes=[row])
    edges, costs = list(scenario.edges())[::-1], list(scenario.operating_costs.values())[::-1]
    for each in scenario, Instance.from_edges(edges).with_operating_costs(costs):
        departure = Departure(base, each)
        assert (departure.most_gain(OPTIONS), departure.most_loss(OPTIONS)) == (gain, loss)


def test_there_is_no_search_where_the_rules_settle_a_scenario(monkeypatch):
    searched, solve_instance = [], learning.solve_instance

    def counting(instance, *arguments, **named):
        searched.append(instance.metadata["edge"])
        return solve_instance(instance, *arguments, **named)

    monkeypatch.setattr(learning, "solve_instance", counting)
    rows = rank(vary(POLSKA, drop_each="blue", scale_costs="0.9,2"))
    assert {*searched} <= {*solve(POLSKA).witness}
    assert [row["change"] for row in rows[:2]] == [1878, Decimal("-187.8")]

    # Nor is the large block searched again for a change in a small one.
    searched.clear()
    rank(vary(side_by_side(TINY, generate("grid", size=25)), drop_each="blue"))
    assert min(searched) >= TINY.edge_count


def test_prices_stay_where_nothing_earns_more():
    building = {"action": "add", "source": "Lodz", "target": "Poznan", "color": "blue"}
    base, scenario = vary(POLSKA, changes=[building])
    (row,) = rank([base, scenario])
    assert (row["change"], row["at_base_prices"]) == (0, 1878)
    assert row["solution"].prices == solve(base).prices | {scenario.edge_count - 1: None}


def test_a_change_in_one_place_leaves_the_prices_of_another():
    moved_alone = 0
    for seed in range(8):
        mesh = generate("grid", size=25, seed=seed, costs=3)
        game = side_by_side(STAR, mesh)
        base, scenario = vary(game, changes=[{"edge": 0, "cost": 1}])
        old = solve(base, "milp")
        (row,) = rank([old, scenario], method="treewidth")
        far = [edge for edge in old.prices if edge >= STAR.edge_count]
        assert row["change"] == -9
        assert all(row["solution"].prices[edge] == old.prices[edge] for edge in far)
        alone = solve(scenario, "treewidth").prices
        moved_alone += any(alone[edge] != old.prices[edge] for edge in far)
    assert moved_alone


def test_a_lost_sale_is_replaced_before_any_search(monkeypatch):
    started = {}

    def only_start(instance, options, stop, *, start, on_progress):
        started[instance.metadata["edge"]] = follow(instance, start.prices).profit
        return solve(instance)

    monkeypatch.setattr(learning, "solve_instance", only_start)
    rows = rank(vary(generate("grid", size=40, blue_share=0), drop_each="blue"))
    assert any(started.get(row["edge"], 0) > row["at_base_prices"] + 1 for row in rows)
    assert any(row["edge"] not in started and row["at_base_prices"] < row["profit"] for row in rows)


def test_single_price_stays_a_single_price():
    for row in rank(vary(TINY, drop_each="blue"), method="single-price"):
        assert len(set(row["solution"].prices.values()) - {None}) == 1


def test_answers_that_contradict_each_other_are_an_error():
    base, scenario = map(solve, vary(STAR, changes=[{"edge": 0, "cost": 9}]))
    wrong = replace(solve(base.instance, "single-price"), upper_bound=10, status="optimal")
    with pytest.raises(VerificationError, match=r"jobs 0 and 1 contradict .* 15, above .* 10"):
        rank([wrong, scenario])
    with pytest.raises(VerificationError, match="15, above the stored bound of 10"):
        rank([wrong, scenario.instance])


def test_vary_takes_a_graph_and_rows_as_pandas_gives_them():
    rows = [
        {"action": "remove", "edge": 3.0, "cost": np.nan},
        {"action": "set", "edge": 0.0, "cost": 2.5},
    ]
    _, without, cheaper = vary(STAR, changes=rows)
    assert (without.blue_count, next(cheaper.edges()).cost) == (2, Decimal("2.5"))
    assert len(list(vary(STAR.to_networkx(), drop_each=["red"], scale_costs=[0.5, "50%"]))) == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vary(STAR), "say what to vary"),
        (lambda: vary(STAR, drop_each="green"), "red or blue"),
        (lambda: vary(STAR, changes=[("remove", 3)]), "dictionaries"),
        (lambda: vary(STAR, changes=[{"action": "remove", "edge": 9}]), "row 0: .* position 9"),
        (lambda: rank([STAR]), "what vary gives"),
        (lambda: rank(STAR), "what vary gives"),
        (lambda: rank([3]), "not 3"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
