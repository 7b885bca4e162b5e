import copy
import json
import random
import re
from decimal import Decimal
from pathlib import Path

import pytest

from stackmst import Instance, VerificationError, solve
from stackmst.core.certificates.checker import check_certificate, proved_bound
from stackmst.core.certificates.document import CertificateError
from stackmst.core.certificates.game import game_of
from stackmst.core.generators.families import generate
from stackmst.core.methods.detours import relaxation
from stackmst.core.options import Undercut
from support.detours import certified, mid_sized_game
from support.games import optimum_by_definition, random_game, recosted, with_operating_costs

PATH, BLUE = [[0, 1], [1, 2], [2, 3]], [[0, 2], [1, 2], [2, 3]]
EXAMPLE = Instance.from_arrays(PATH, [3, 4, 9], BLUE)
# Its one open block is the triangle, in which c is the youngest and a the eldest.
PROOF = {
    "vertices": [1, 2, 0],
    "unit": [1, 1],
    "plain": True,
    "orphans": [{"step": 0, "extensions": [[1, 0, [1]]]}],
    "rows": [["chain", 1, [[1, 0]]]],
    "cases": [{"multipliers": [[0, 1]]}],
}


def bound_of(game=EXAMPLE, **changes):
    return proved_bound([PROOF | changes], game_of(game, None, None))


def test_the_manuals_certificate_proves_its_example():
    page = (Path(__file__).parents[3] / "docs" / "certificates.md").read_text(encoding="utf-8")
    certificate = json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    assert check_certificate(certificate, EXAMPLE) == 15 == bound_of()


@pytest.mark.parametrize(
    ("changes", "bound"),
    [
        ({"cases": [{}]}, 16),
        ({"orphans": []}, 16),
        ({"cases": [{"multipliers": [[0, 2]]}]}, 15),
        ({"cases": [{"multipliers": [[0, 9]]}]}, 16),
        ({"unit": [1, 2]}, 15),  # 15½, rounded down
    ],
)
def test_poor_multipliers_give_a_weak_bound_and_no_wrong_one(changes, bound):
    assert bound_of(**changes) == bound


def extended(*extensions):
    return {"orphans": [{"step": 0, "extensions": list(extensions)}]}


def split(*halves):
    return {"split": {"step": 0, "forbidden": list(halves)}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vertices": [1, 2]}, "not those of a block"),
        ({"vertices": [1, 2, 0, 0]}, "not those of a block"),
        ({"vertices": [1, 2, -1]}, "is -1, not a whole number from 0 to 3"),
        ({"unit": [-1, 1]}, "the unit is -1"),
        ({"unit": [1, 0]}, "the unit is 0"),
        ({"orphans": [{"step": 1}]}, "a step that is no orphan"),
        (extended([1, 0, []]), r"no option covers the detours through \[0, 1, 2\]"),
        (extended([1, 0, []]) | {"plain": False}, "no option covers"),
        (extended([1, 1, []]), "1 is not an open option's tip"),
        (extended([1, 0, [2]]), "not its neighbour"),
        (extended([0, 0, []]), "an extended option is 0"),
        (extended([1, 0, [1]], [1, 0, []]), "extended twice"),
        (extended([1, 0, [1]], [2, 1, []]), "a whole detour is extended"),
        (extended([1, 0, [1]], [2, 1, []]) | {"plain": False}, "no option covers"),
        (extended([1, 0, [1]], [2, 1, [2]], [3, 2, []]) | {"plain": False}, "not an open option"),
        ({"orphans": [{"step": 1, "hops": [[0, 1]]}], "plain": False}, "not both clusters"),
        ({"rows": [["chain", 2, [[1, 0]]]]}, "row 0: a cluster has ended"),
        ({"rows": [["chain", 0, [[0, 0], [1, 0]]]]}, "not the eldest"),
        ({"rows": [["chain", 1, [[1, 0], [1, 0]]]]}, "not distinct"),
        ({"rows": [["chain", 1, []]]}, "not distinct"),
        ({"rows": [["chain", 1, [[2, 0]]]]}, "is 2, not a whole number from 0 to 1"),
        ({"rows": [["chain", 1, [[1, 1]]]]}, "step 1 is no orphan"),
        ({"rows": [["subtour", [0]]]}, "'subtour' is not one of chain, cut"),
        ({"rows": [["subtour", [0, 1, 2]]], "plain": False}, "is 2, not a whole number"),
        ({"rows": [["subtour", []]], "plain": False}, "it has no vertex"),
        ({"rows": [*PROOF["rows"], ["cut", 1, [], [], [], []]]}, "the modulus is 1"),
        ({"rows": [*PROOF["rows"], ["cut", 2, [[0, -1]], [], [], []]]}, "is -1"),
        ({"rows": [*PROOF["rows"], ["cut", 2, [[1, 1]], [], [], []]]}, "is 1, not"),
        ({"rows": [*PROOF["rows"], ["cut", 2, [[0, 1]], [[0, 2]], [], []]]}, "is 2, not"),
        ({"rows": [["cut", 2, [], [], [], []], ["cut", 2, [[0, 1]], [], [], []]]}, "is a cut"),
        ({"cases": []}, "do not cover every solution"),
        ({"cases": [split([0], [1]), {}]}, "do not cover every solution"),
        ({"cases": [{}, {}]}, "case 1: all cases were settled"),
        ({"cases": [split([0], [0]), {}, {}]}, "both sides forbid"),
        ({"cases": [split([1], [2]), {}, {}]}, "both sides forbid"),
        ({"cases": [split([2], [1]), {}, {}]}, "both sides forbid"),
        ({"cases": [{"split": {"edge": [0, 2], "blue": True}}], "plain": False}, "no such edge"),
        ({"cases": [{"multipliers": [[0, -1]]}]}, "is -1"),
        ({"cases": [{"multipliers": [[0, Decimal("0.5")]]}]}, "not a whole number"),
        ({"cases": [{"multipliers": [[0, True]]}]}, "not a whole number"),
        ({"cases": [{"multipliers": [], "penalty": -1}]}, "its penalty is -1"),
    ],
)
def test_each_kind_of_forgery_is_refused(changes, message):
    with pytest.raises(CertificateError, match=f"^block 0: .*{message}"):
        bound_of(**changes)


def test_the_highest_case_counts_and_an_empty_one_does_not():
    priced = {"multipliers": []}
    assert bound_of(cases=[split([1], [0]), priced, priced]) == 16
    assert bound_of(cases=[split([1], [0]), priced, PROOF["cases"][0]]) == 15
    assert bound_of(cases=[split([0, 1], []), priced, PROOF["cases"][0]]) == 15
    assert bound_of(cases=[split([0], [1]) | PROOF["cases"][0], {}, {}]) == 15


def test_a_block_counts_once():
    with pytest.raises(CertificateError, match=r"block 1: .* still to be proved"):
        proved_bound([PROOF, PROOF], game_of(EXAMPLE, None, None))


def test_an_unbounded_game_has_no_bound():
    game = Instance.from_arrays([[0, 1]], [3], [[0, 1], [1, 2]])
    with pytest.raises(CertificateError, match="unbounded"):
        proved_bound([], game_of(game, None, None))
    assert proved_bound([], game_of(game, 2, None)) == 4


def test_it_holds_only_for_its_own_game_and_bound():
    _, certificate = certified(EXAMPLE)
    renamed = Instance.from_edges((-u, -v, color, cost) for u, v, color, cost in EXAMPLE.edges())
    assert check_certificate(certificate | {"upper_bound": 17}, renamed) == 17
    for changes, terms, message in [
        ({"upper_bound": Decimal("14.99")}, [EXAMPLE], "it proves 15, and not 14.99"),
        ({"upper_bound": "15"}, [EXAMPLE], "not a number"),
        ({"upper_bound": Decimal("1e99999999")}, [EXAMPLE], "exponent"),
        ({"version": 2}, [EXAMPLE], "version 2"),
        ({"format": "vipr"}, [EXAMPLE], "not a stackmst certificate"),
        ({}, [recosted(EXAMPLE, lambda cost: cost + (cost == 9))], "another instance"),
        ({}, [EXAMPLE.with_operating_costs([0, 0, 1])], "another instance"),
        ({}, [EXAMPLE, 5], "made with no --max-price"),
        ({"max_price": "0"}, [EXAMPLE], "made with --max-price '0'"),
        ({}, [EXAMPLE, None, Undercut.parse("1%")], "made with no --undercut"),
    ]:
        with pytest.raises(CertificateError, match=message):
            check_certificate(certificate | changes, *terms)


@pytest.mark.parametrize(
    "terms", [{}, {"max_price": "2.5"}, {"undercut": "12.5%"}, {"undercut": "1.5", "max_price": 3}]
)
def test_its_reductions_keep_the_optimum_with_ties_loops_and_parallel_edges(terms):
    for seed in range(60):
        game = random_game(
            seed, vertices=7, blue=12, extra_red=3, costs=(0, 2, 4, 4, Decimal("7.5"))
        )
        game = with_operating_costs(game, seed, (0, 1, 2, 4)) if seed % 2 else game
        solution, _ = certified(game, **terms)
        assert solution.profit == solution.upper_bound == solve(game, "treewidth", **terms).profit


@pytest.mark.parametrize("method", ["auto", "treewidth", "local-search", "single-price"])
def test_any_method_can_come_with_a_certificate(method):
    game = random_game(3, vertices=5, blue=6)
    assert certified(game, method)[0].upper_bound == optimum_by_definition(game)


@pytest.mark.parametrize(
    "limit", [{"time_limit": 1e-9}, {"gap_limit": "3%"}, {"memory_limit": "1MB"}]
)
@pytest.mark.parametrize("costs", [None, "10%-60%"])
def test_a_bound_that_is_not_tight_has_a_certificate(limit, costs):
    game = generate("planar", size=1500, blue_share=0, operating_cost=costs)
    solution, _ = certified(game, "auto", **limit)
    assert solution.status == "feasible"
    assert next(iter(limit)).replace("_", " ") in solution.note


def test_a_wrong_bound_in_a_branch_is_caught_when_the_certificate_is_made(monkeypatch):
    original, wrong = relaxation.proved_bound, []

    def proved_bound(pool, proof):
        wrong.append(pool.is_restricted)
        return 0 if pool.is_restricted else original(pool, proof)

    monkeypatch.setattr(relaxation, "broken_cuts", lambda *_: [])
    monkeypatch.setattr(relaxation, "proved_bound", proved_bound)
    with pytest.raises(VerificationError, match="the checker finds the bound"):
        certified(generate("planar", size=300, blue_share=0, costs=10, seed=1))
    assert any(wrong)


def altered(blocks, rng):
    """Change, drop, repeat or move one value, each kind of place about as often as another."""
    blocks = holder = copy.deepcopy(blocks)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        value = holder[key]
        if not (isinstance(value, list | dict) and value) or rng.random() < 0.15:
            break
        holder = value
    kind = rng.random()
    if type(value) is int and kind < 0.8:
        holder[key] = rng.choice([value + 1, value - 1, 2 * value, value // 2, rng.randrange(30)])
    elif isinstance(holder, dict) or kind > 0.9:
        holder[key] = rng.choice([None, True, False, "chain", [], {}, -1, 10**30, [[0, 0]]])
    elif kind < 0.4:
        del holder[key]
    else:
        holder.insert(rng.randrange(len(holder)), holder.pop(key) if kind < 0.7 else value)
    return blocks


@pytest.mark.parametrize("for_profit", [False, True])
def test_no_alteration_proves_a_bound_below_the_optimum(for_profit, monkeypatch):
    """Harmless alterations are kept, so that they pile up."""
    rng, kinds, refused, weakened = random.Random(0), set(), 0, 0
    for seed in range(400):
        game = mid_sized_game(seed, for_profit)
        with monkeypatch.context() as patch:
            if seed % 2:
                patch.setattr(relaxation, "broken_cuts", lambda *_: [])
            solution, certificate = certified(game)
        blocks, plain_game = certificate["blocks"], game_of(game, None, None)
        features = {row[0] for block in blocks for row in block["rows"]}
        features |= {"split" for block in blocks if len(block["cases"]) > 1}
        if not features & {"cut", "split"} - kinds or len(str(blocks)) > 6000:
            continue
        kinds |= features
        for _ in range(700):
            try:
                bound = proved_bound(other := altered(blocks, rng), plain_game)
            except CertificateError:
                refused += 1
                continue
            assert bound >= solution.profit
            weakened += bound > solution.profit
            blocks = other if bound == solution.profit else blocks
        if {"cut", "split"} <= kinds:
            break
    assert {"chain", "cut", "split"} <= kinds
    assert min(refused, weakened) > 30
