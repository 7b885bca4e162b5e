"""vary and rank."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from stackmst import InputError, read_instances, solve
from stackmst.core.formats.options import ReadOptions
from stackmst.core.scenarios.changes import from_changes, read_changes
from stackmst.core.scenarios.variants import dropping_each, scaled
from stackmst.db.queue import checkpoints
from support import jobs
from support.cli import stackmst
from support.samples import LOOSE, STAR, TINY, network, saved, solved_batch

NAMED = replace(STAR, edge_ids=["R1", "R2", "R3", "B1", "B2", "B3"])


@pytest.fixture
def vary(tmp_path):
    def run(network, *flags, changes=None):
        if changes:
            (tmp_path / "changes.csv").write_text(changes)
            flags += "--changes", tmp_path / "changes.csv"
        output = tmp_path / "scenarios.jsonl"
        outcome = stackmst("vary", saved(tmp_path / "in.json", network), *flags, "-o", output)
        return outcome.err if outcome.code else list(read_instances(output))

    return run


def ranking(*flags):
    return stackmst("rank", *flags, "--format", "json").json()


def test_dropping_each_edge_keeps_the_others_ids_and_no_stale_optimum(vary):
    first, *others = vary(
        replace(TINY, metadata={"optimum": 7, "team": "x"}), "--drop-each", "blue"
    )
    assert (first.name, list(first.edges())) == ("tiny", list(TINY.edges()))
    assert [each.edge_ids[3:] for each in others] == [[4, 5], [3, 5], [3, 4]]
    assert others[0].metadata == {
        "team": "x",
        "base": "tiny",
        "scenario": "drop blue 3 (a – c)",
        "change": "drop-blue",
        "edge": 3,
        "edge_id": 3,
        "source": "a",
        "target": "c",
    }


def test_costs_are_scaled_exactly(vary):
    _, lower, higher = vary(STAR, "--scale-costs", "0.7,110%")
    assert [edge.cost for edge in lower.edges()][:3] == [7, Decimal("2.1"), Decimal("2.1")]
    assert next(higher.edges()).cost == 11
    assert "write decimals with a point" in vary(STAR, "--scale-costs", "0,8")
    assert "say what to vary" in vary(STAR)


def test_rows_of_one_name_make_one_scenario(vary):
    table = """Scenario;Action;Link ID;From;To;Colour;Cost;New cost
        war;set;R1;;;;10;7,5
        build;add;;d;e;blue;;
        war;remove;;c;b;blue;;
        build;add;R9;e;a;red;;4
    """
    _, war, build = vary(replace(NAMED, coordinates=np.ones((4, 2))), changes=table)
    assert war.name == "star: war"
    assert war.metadata["change"] == "red R1 (a – b) costs 7.5; drop blue B2 (b – c)"
    assert (next(war.edges()).cost, war.edge_ids[3:]) == (Decimal("7.5"), ["B1", "B3"])
    assert list(build.edges())[6:] == [("d", "e", "blue", None), ("e", "a", "red", 4)]
    assert build.edge_ids[6:] == ["new-1", "R9"]


def test_scenarios_keep_and_set_operating_costs():
    network = NAMED.with_operating_costs([2, 1, "0.5"])
    cheaper = scaled(network, Decimal("0.25"))
    assert cheaper.operating_costs == network.operating_costs
    assert next(dropping_each(network, "blue")).operating_costs == {3: 1, 4: Decimal("0.5")}


def changed(tmp_path, network, table, **options):
    (path := tmp_path / "changes.csv").write_text(table)
    rows = read_changes(path, ReadOptions(), (notes := []).append)
    return list(from_changes(network, rows, notes.append, **options)), notes


def test_a_table_sets_operating_costs(tmp_path):
    table = "action,source,target,color,cost,Operating cost\n,b,a,,,0.25\nadd,a,d,blue,,7\n"
    (dearer, built), notes = changed(tmp_path, NAMED, table)
    assert dearer.name == "star: blue B1 (a – b) costs us 0.25"
    assert (dearer.operating_costs[3], built.operating_costs[6]) == (Decimal("0.25"), 7)
    assert notes == []


def test_a_plain_network_takes_a_new_edges_operating_cost_only_when_asked(tmp_path):
    table = "action,source,target,color,cost,operating_cost\nadd,a,d,blue,,7\n"
    (plain,), (note,) = changed(tmp_path, NAMED, table)
    assert (plain.operating_costs, "--operating-cost 0" in note) == ({}, True)
    assert changed(tmp_path, NAMED, table, for_profit=True)[0][0].operating_costs[6] == 7


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("add,a,d,blue,,", "needs an operating_cost"),
        ("add,a,d,red,1,2", "belongs on a blue edge"),
        ("set,a,b,red,,2", "each in its row"),
        ("set,a,b,,1,2", "each in its row"),
        ("set,a,b,,,-2", "operating cost .*negative"),
    ],
)
def test_a_bad_operating_cost_is_named_by_its_line(tmp_path, row, message):
    table = f"action,source,target,color,cost,operating_cost\n{row}\n"
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        changed(tmp_path, NAMED.with_operating_costs([2, 1, 1]), table)


def test_without_names_each_row_is_a_scenario(vary):
    _, *others = vary(STAR, changes="source,target,cost\nb,a,1\nc,d,2\n")
    assert [[edge.cost for edge in each.edges()][:3] for each in others] == [[1, 3, 3], [10, 3, 2]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,remove,,a,b,,", "could be red R1 (a – b) or blue B1 (a – b)"),
        ("x,set,B1,,,,4", "star has no red edge with the id 'B1'"),
        ("x,set,R1,c,d,,4", "no red edge with the id 'R1' and the ends"),
        ("x,set,R1,,,,", "the new cost of red R1 (a – b) is missing"),
        ("x,set,R1,,,,-1", "is negative"),
        ("x,set,R3,,,,1", "already changed red R3"),
        ("x,add,,a,d,,4", "needs a source, a target and a color"),
        ("x,add,,a,d,red,", "a new red edge needs a cost"),
        ("x,add,B1,a,d,blue,", "another edge has the id 'B1'"),
        ("x,paint,R1,,,,", "the action is 'paint'"),
        (",remove,R1,,,,", "each row needs a scenario"),
    ],
)
def test_a_bad_change_is_named_by_its_line(vary, row, message):
    error = vary(
        NAMED, changes=f"scenario,action,id,source,target,color,cost\nx,remove,R3,,,,\n{row}"
    )
    assert "changes.csv" in error
    assert "line 3" in error
    assert message in error


def test_the_link_that_is_worth_most_comes_first(service, vary):
    solved_batch(service, vary(NAMED, "--drop-each", "blue"))
    assert [(row["rank"], row["edge_id"], row["change"]) for row in ranking()] == [
        (1, "B1", -10),
        (2, "B2", -3),
        (2, "B3", -3),
    ]
    outcome = stackmst("rank", "-n", 1)
    assert outcome.out.splitlines()[1].split()[-4:] == ["6", "-10", "-62.5%", "6"]
    assert outcome.err == "against job 1 (star): revenue 16, optimal\n"


def test_unproved_scenarios_have_a_range_and_unbounded_ones_say_so(service, vary):
    table = "action,id,cost\nset,R1,20\nremove,R2,\n"
    solved_batch(service, vary(NAMED, changes=table), method="single-price")
    loose, dearer = ranking()
    assert (loose["status"], loose["change"]) == ("unbounded", None)
    assert "no red path" in loose["note"]
    # One price earns 10 of at most 16, and then 20 of at most 26.
    assert [dearer[name] for name in ("change", "least_change", "most_change")] == [10, 4, 16]
    assert "+4 to +16" in stackmst("rank").out


def test_each_network_is_its_own_base_even_with_one_name(service, vary):
    twins = (replace(each, name="net") for each in (STAR, TINY))
    solved_batch(service, [each for twin in twins for each in vary(twin, "--scale-costs", "2")])
    assert [(row["base_job"], row["change"]) for row in ranking()] == [(1, 16), (3, 7)]


def test_any_batch_is_ranked_against_a_job(service):
    solved_batch(service, [TINY, STAR, LOOSE])
    assert "--base" in stackmst("rank").err
    assert [(row["scenario"], row["change"]) for row in ranking("--base", 1)] == [
        ("loose", None),
        ("star", 9),
    ]


def test_a_table_ranks_by_profit_and_shows_what_is_left_without_a_reaction(service, vary):
    solved_batch(service, vary(STAR.with_operating_costs([4, 1, 5]), "--scale-costs", "0.9"))
    outcome = stackmst("rank")
    header, line = (each.split()[-4:] for each in outcome.out.splitlines())
    assert dict(zip(header, line, strict=True)) == {
        "profit": "6.7",
        "change": "-1.3",
        "share": "-16.2%",
        "at_base_prices": "0",
    }
    assert outcome.err == "against job 1 (star): profit 8, optimal\n"


def test_a_cancelled_job_is_ranked_by_its_best_answer(service):
    dearer = network("dearer", [(1, 2, 20), (2, 3, 6), (3, 4, 6)], [(1, 2), (2, 3), (3, 4)])
    solved_batch(service, [STAR])
    service.store([dearer], jobs.OPTIONS)
    claimed, answer = (
        jobs.claim(service),
        checkpoints.StoredAnswer.of(solve(dearer, "single-price")),
    )
    with service.database.write() as connection:
        holder = checkpoints.Holder(claimed.chunk, "worker", claimed.moment)
        assert checkpoints.save(connection, 2, holder, answer, 32, [])
    stackmst("cancel", "last")
    cells = stackmst("rank", "--base", 1).out.splitlines()[1].split()
    assert cells[3:] == ["cancelled", "20", "+4", "25%", "+4", "to", "+16", "0"]
