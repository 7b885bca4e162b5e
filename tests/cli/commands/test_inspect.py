"""``stackmst inspect``."""

import json

import pytest

from stackmst import Instance, solve
from stackmst.cli.main import main
from stackmst.core.formats.writing import write_instances
from stackmst.core.generators.families import generate
from support.games import with_orphans


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(games, *flags):
        write_instances(games, tmp_path / "games.jsonl")
        with pytest.raises(SystemExit) as ended:
            main(["inspect", str(tmp_path / "games.jsonl"), *flags])
        assert ended.value.code == 0
        return capsys.readouterr().out

    return run


def test_facts_and_forecasts_hold(inspect):
    games = [generate("ladder", size=40), with_orphans("k-tree", size=60, width=3)]
    games.append(generate("dense", size=14, density=0.9, costs=3, blue_share=1))
    rows = json.loads(inspect(games, "--format", "json"))
    assert [row["auto"] for row in rows] == [solve(game).method for game in games]
    assert (rows[0]["auto"], rows[2]["auto"]) == ("sp", "detours")
    assert (rows[0]["planar"], rows[2]["planar"]) == (True, False)
    assert (rows[2]["orphans"], rows[2]["lower_bound"]) == (0, rows[2]["upper_bound"])
    assert [row["width"] for row in rows[:2]] == [2, 3]
    assert rows[2]["distinct_costs"] == 3
    for game, row in zip(games, rows, strict=True):
        assert 0 < row["lower_bound"] <= solve(game).revenue <= row["upper_bound"]
        assert sum(group["blue_edges"] for group in row["plan"]) == row["reduced_blue_edges"]
        assert row["reduced_red_edges"] == row["reduced_vertices"] - 1 < row["vertices"]


def test_one_instance_is_shown_in_detail(inspect):
    assert "treewidth, then " in inspect([with_orphans("k-tree", size=30, width=3)])


@pytest.mark.parametrize("count", [1, 2])
def test_markdown_has_the_cells_of_the_table(inspect, count):
    games = [generate("ladder", size=10)] * count
    markdown = inspect(games, "--format", "markdown")
    assert markdown.startswith("|")
    assert "orphans" in markdown
    assert "{" not in markdown


def test_the_orphans_and_the_red_tree_of_a_worked_example(inspect):
    game = Instance.from_arrays([(0, 1), (1, 2), (2, 3)], [3, 4, 9], [(0, 2), (1, 2), (2, 3)])
    (row,) = json.loads(inspect([game], "--format", "json"))
    assert (row["orphans"], row["lower_bound"], row["upper_bound"]) == (1, 15, 16)


def test_an_unbounded_instance_names_its_edge(inspect):
    game = Instance.from_edges([(0, 1, "red", 1), (1, 2, "blue", None)])
    (row,) = json.loads(inspect([game], "--format", "json"))
    assert (row["unbounded_edge"], row["upper_bound"]) == (1, None)
    (row,) = json.loads(inspect([game], "--format", "json", "--max-price", "7"))
    assert (row["unbounded_edge"], row["upper_bound"]) == (None, 7)


def test_components_and_operating_costs(inspect):
    game = Instance.from_arrays([(0, 1), (2, 3), (5, 6)], [3, 4, 9], [(0, 1), (1, 2)])
    games = [game, game.with_operating_costs([1, 0.5])]
    plain, row = json.loads(inspect(games, "--format", "json", "--max-price", "5"))
    assert (row["components"], row["red_components"]) == (3, 4)
    assert (plain["objective"], plain["total_operating_cost"]) == ("revenue", None)
    assert (row["objective"], row["total_operating_cost"]) == ("profit", 1.5)
    assert row["lower_bound"] <= 6.5 <= row["upper_bound"] < plain["lower_bound"]
