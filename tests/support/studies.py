"""Random studies, and what a ranking may never say."""

import random
from dataclasses import replace
from decimal import Decimal

from stackmst import solve
from stackmst.core.checking.follower import follow
from stackmst.core.options import Options
from stackmst.core.scenarios.departure import Departure
from stackmst.core.scenarios.variants import (
    Edits,
    NewEdge,
    edited,
    scaled,
    tagged,
    unchanged,
    with_ids,
)

GAMES = {}, {}, {"undercut": "10%"}, {"undercut": 1}, {"max_price": 2}, {"max_price": 40}


def random_study(network, seed, count):
    """Return the unchanged network and scenarios of one to three changes of any kind."""
    rng, network = random.Random(seed), with_ids(network)
    scenarios = (replace(_random_scenario(network, rng), name=network.name) for _ in range(count))
    return [unchanged(network), *(tagged(each, str(at), {}) for at, each in enumerate(scenarios))]


def _random_scenario(network, rng):
    if rng.random() < 0.15:
        return scaled(network, Decimal(rng.choice(["0.5", "0.9", "1", "1.1", "3"])))
    edits, costs = Edits(), [edge.cost for edge in network.edges() if edge.color == "red"]
    has_costs = network.operating_units is not None
    for edge in rng.sample(range(network.edge_count), rng.choice([1, 1, 1, 2, 3])):
        action, cost = rng.choice(["remove", "remove", "set", "add"]), rng.choice(costs)
        if action == "remove":
            edits.removed.add(edge)
        elif action == "set" and network.blue[edge]:
            edits.operating_costs[edge] = Decimal(cost) / 2 * rng.randint(0, 2) * has_costs
        elif action == "set":
            edits.costs[edge] = cost * rng.randint(0, 2)
        else:
            ends = rng.choices([*network.labels, "new"], k=2)
            ours = NewEdge(*ends, None, operating_cost=Decimal(cost) / 4 * has_costs)
            edits.added.append(ours if network.blue[edge] else NewEdge(*ends, cost))
    return edited(network, edits)


def faults_of_ranking(study, rows, base_prices=None, **game):
    """Hold the rows, which are in the study's order, against each network solved from nothing."""
    base, *others = (solve(each, **game) for each in study)
    assert base.status == "optimal"
    for row, other in zip(rows, others, strict=True):
        name, departure = other.instance.name, Departure(base.instance, other.instance)
        if (row["status"] == "unbounded") != (other.status == "unbounded"):
            yield f"{name}: it is {row['status']}, and alone {other.status}"
        if other.profit is None:
            continue
        assert other.status == "optimal"
        change, options = other.profit - base.profit, Options.parse(**game)
        gain, loss = departure.most_gain(options), departure.most_loss(options)
        if not row["profit"] <= other.profit <= row["upper_bound"]:
            yield f"{name}: {other.profit} is not within {row['profit']} and {row['upper_bound']}"
        for amount in change, row["change"]:
            if not row["least_change"] <= amount <= row["most_change"]:
                yield f"{name}: the change {amount} is outside its range"
            if (gain is not None and amount > gain) or (loss is not None and -amount > loss):
                yield f"{name}: the rules forbid a change of {amount}"
        if not game.get("undercut") and row["at_base_prices"] > row["profit"]:
            yield f"{name}: it earns more without reacting"
        if base_prices:
            earned = follow(other.instance, departure.carried(base_prices)).profit
            if earned != row["at_base_prices"]:
                yield f"{name}: the unchanged prices earn {earned}, not {row['at_base_prices']}"
