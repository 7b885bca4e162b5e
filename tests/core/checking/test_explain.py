from dataclasses import replace
from decimal import Decimal

import networkx as nx
import pytest

from stackmst import InputError, Instance, explain, solve, verify
from stackmst.core.checking.follower import follow
from support.games import random_game, revenue_by_definition, with_operating_costs
from support.samples import LOOSE, TINY, network


def explained(instance, max_price=None):
    return explain(solve(instance, max_price=max_price))


def test_the_red_trees_cost_is_accounted_for():
    spur = network("", [("a", "b", 1), ("b", "c", 5), ("c", "d", "2.5")], ["ac"])
    found = explained(replace(spur, edge_ids=["ab", "bc", "cd", "ours"]))
    assert found["red_tree"] == {
        "cost": Decimal("8.5"),
        "revenue": 5,
        "unrivalled": Decimal("2.5"),
        "conceded": 1,
        "saved": 0,
        "profit": 5,
        "operating_costs": 0,
    }
    assert [(loss["id"], loss["rival_edge"]) for loss in found["losses"]] == [
        ("cd", None),
        ("ab", 3),
    ]
    assert [(cap["id"], cap["cap_id"]) for cap in found["caps"]] == [("ours", "bc")]


def test_a_link_that_red_edges_lack_counts_at_the_maximum_price():
    found = explained(LOOSE, Decimal("4.5"))
    assert list(found["red_tree"].values())[:5] == [Decimal("5.5"), Decimal("4.5"), 1, 0, 0]
    cap = Decimal("4.5")
    assert found["single_price"] == {"price": cap, "sold": 1, "revenue": cap, "profit": cap}
    assert explained(TINY, 3)["red_tree"]["saved"] == 2


@pytest.mark.parametrize("seed", range(60))
def test_an_explanation_holds_by_the_games_definition(seed):
    game = random_game(seed, vertices=8, blue=seed % 7, extra_red=3, costs=(0, 1, 2, 3, 7))
    edges, best = list(game.edges()), solve(game)
    found, blue = explained(game), list(best.prices)

    red = nx.MultiGraph([(s, t, {"weight": cost}) for s, t, _, cost in edges if cost is not None])
    assert found["red_tree"]["cost"] == nx.minimum_spanning_tree(red).size("weight")
    assert min(found["red_tree"].values()) >= 0

    single = found["single_price"]
    earnings = [revenue_by_definition(game, dict.fromkeys(blue, price)) for price in range(8)]
    assert single["revenue"] == max(earnings) == earnings[single["price"]]

    free = follow(game, dict.fromkeys(blue, 0), best.tree).tree
    assert {loss["edge"] for loss in found["losses"]} == set(best.tree) - set(best.witness)
    for loss in found["losses"]:
        if loss["rival_edge"] is None and loss["cost"]:
            assert loss["edge"] in free
            twin = Instance.from_edges([*edges, (loss["source"], loss["target"], "blue", None)])
            assert solve(twin).revenue == best.revenue + loss["cost"]


@pytest.mark.parametrize("seed", range(60))
def test_an_explanation_of_profit_holds_by_the_follower(seed):
    plain = random_game(seed, vertices=9, blue=3 + seed % 9, extra_red=3, costs=range(12))
    game, max_price = with_operating_costs(plain, seed), [None, 6][seed % 2]
    best = solve(game, "brute-force", max_price=max_price)
    found, costs = explain(best), dict.fromkeys(best.prices, 0) | game.operating_costs

    account = found["red_tree"]
    assert (account["profit"], account["revenue"]) == (best.profit, best.revenue)
    assert account["operating_costs"] == sum(costs[edge] for edge in best.witness)

    def at_one_price(price):
        return follow(game, {edge: price for edge in costs if costs[edge] < price})

    single = found["single_price"]
    assert single["profit"] == max(
        at_one_price(price).profit for price in range((max_price or 11) + 1)
    )
    purchase = at_one_price(single["price"])
    assert (purchase.profit, purchase.revenue) == (single["profit"], single["revenue"])

    cut = verify(best, undercut="0.01%")
    assert found["ties"]["revenue"] == best.revenue - cut["revenue_after_cut"]
    assert found["ties"]["profit"] == best.profit - cut["profit_after_cut"]


def test_undercut_prices_are_capped_by_the_lowest_costs_and_rest_on_no_tie():
    found = explain(solve(TINY, undercut="10%"))
    caps = [(cap["price"], cap["cap_edge"]) for cap in found["caps"]]
    assert caps == [(Decimal("4.5"), 1), (Decimal("1.8"), 2)]
    assert found["ties"] == {"edges": 0, "revenue": 0, "profit": 0}
    assert (found["red_tree"]["cost"], found["red_tree"]["saved"]) == (8, Decimal("0.7"))
    assert found["single_price"]["price"] == Decimal("4.5")


def test_an_unbounded_game_has_no_explanation():
    with pytest.raises(InputError, match="unbounded"):
        explain(solve(LOOSE))
