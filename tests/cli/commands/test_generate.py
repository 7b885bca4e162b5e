from decimal import Decimal
from pathlib import Path

import pytest

from stackmst.core.formats import read_instances
from stackmst.core.generators.families import generate
from support.cli import stackmst
from support.games import optimum_by_definition

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_writes_a_named_line_for_each_seed():
    lines = stackmst("generate", "grid", "-n", 12, "--costs", 4, "--count", 2, "--seed", 7).lines()
    assert [line["name"] for line in lines] == ["grid-n12-w3-k4-s7", "grid-n12-w3-k4-s8"]
    settings = {"family": "grid", "size": 12, "width": 3, "costs": 4, "seed": 8}
    assert lines[1]["graph"] == settings | {"blue_share": Decimal("0.7")}


@pytest.mark.parametrize("family", ["harmonic", "set-cover", "vertex-cover"])
def test_solve_reaches_the_recorded_optimum(family):
    made = stackmst("generate", family, "--size", 6, "--count", 2)
    results = stackmst("solve", "-", "--format", "jsonl", stdin=made.out).lines()
    assert [each["revenue"] for each in results] == [i["graph"]["optimum"] for i in made.lines()]


def test_writes_a_file_or_a_folder(tmp_path):
    assert stackmst("generate", "fan", "-o", tmp_path / "fan.csv").code == 0
    (game,) = read_instances(tmp_path / "fan.csv")
    assert [edge.cost for edge in game.edges()] == [edge.cost for edge in generate("fan").edges()]
    stackmst("generate", "fan", "--count", 2, "-o", f"{tmp_path}/all/")
    assert sorted(path.name for path in (tmp_path / "all").iterdir()) == [
        "fan-n20-s0.json",
        "fan-n20-s1.json",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tree", "family 'tree' is not one of series-parallel, "),
        ("fan --width 3", "fan takes no width, only size, costs, blue share"),
        ("fan --size 2", "size 2 is too small; it must be at least 3"),
        ("k-tree --width 20", "size 20 is too small; it must be at least 21"),
        ("fan --costs 0", "costs 0 is too small"),
        ("dense --size 100000", "the limit is 5,000,000"),
        ("dense --density nan", "density nan is not between 0 and 1"),
        ("fan --blue-share 70", "blue share 70.0 is not between 0 and 1"),
        ("fan --count 0", "count 0 is not positive"),
        ("fan --seed -1", "seed -1 is negative"),
        ("backbone --network ../x", "network '../x' is not in topohub"),
    ],
)
def test_bad_settings_get_one_line(arguments, message):
    outcome = stackmst("generate", *arguments.split())
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_the_tiny_example_earns_what_its_page_says():
    (game,) = read_instances(EXAMPLES / "tiny.csv")
    assert optimum_by_definition(game) == 7


@pytest.mark.parametrize(
    "path",
    sorted({*EXAMPLES.glob("*.json")} - {EXAMPLES / "finland.json"}),
    ids=lambda path: path.stem,
)
def test_each_example_is_the_backbone_that_it_names(path):
    (game,) = read_instances(path)
    assert list(game.edges()) == list(
        generate("backbone", network=game.metadata["network"]).edges()
    )
    assert game.metadata["network"].split("/")[0] in game.metadata["credit"].lower()


@pytest.mark.parametrize("family", [["planar"], ["backbone", "--network", "polska"]])
def test_operating_costs_are_shares_of_the_lengths_on_the_same_network(family):
    plain = stackmst("generate", *family).json()
    game = stackmst("generate", *family, "--operating-cost", "10%-60%").json()
    assert (game["objective"], game["name"]) == ("profit", plain["name"][:-2] + "o10to60-s0")
    costs = [edge.pop("operating_cost", None) for edge in game["edges"]]
    assert game["edges"] == plain["edges"]
    red = {(e["source"], e["target"]): e["cost"] for e in plain["edges"] if e["color"] == "red"}
    shares = [
        cost / red[edge["source"], edge["target"]]
        for edge, cost in zip(plain["edges"], costs, strict=True)
        if edge["color"] == "blue" and red.get((edge["source"], edge["target"]), 0) > 50
    ]
    assert 0.09 < min(shares) < 0.3 < max(shares) < 0.61


@pytest.mark.parametrize("arguments", ["fan 40", "fan 60%-10%", "fan -5%", "harmonic 25%"])
def test_other_operating_costs_are_refused(arguments):
    family, cost = arguments.split()
    outcome = stackmst("generate", family, "--operating-cost", cost)
    assert (outcome.code, "operating cost" in outcome.err) == (2, True)
