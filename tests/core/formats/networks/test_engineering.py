from decimal import Decimal

import pytest

from support.files import links, read, refusal
from support.network_texts import CASE, MAINS, ROADS


def test_matpower_says_what_became_of_each_branch():
    found, notes = links("case", CASE)
    assert found == [(10, 20, Decimal("0.125")), (30, 10, Decimal("0.2"))]
    for part in "reactances x", "out of service: 1", "negative", "direct-current lines: 1":
        assert part in notes
    assert [cost for *_, cost in links("case", CASE, cost_attr="rateA")[0]] == [90, 70]


def test_branches_out_of_service_can_be_the_blue_ones():
    instance = read("case.m", CASE, color_attr="status", blue="0").instance
    assert (instance.blue.tolist(), instance.edge_ids) == ([False, True, False], [1, 2, 3])
    assert instance.labels == [10, 20, 30, 40]


def test_epanet_keeps_every_link_with_its_id_and_course():
    found, notes = links("mains", MAINS)
    assert found == [("R", "J1", 0), ("J1", "J#2", Decimal("120.5")), ("J#2", "J1", 80)]
    for part in "lengths in metres", "so they cost 0", "closed at the start":
        assert part in notes
    assert "in feet" in links("mains", MAINS.replace("LPS", "GPM"))[1]
    instance = read("mains.inp", MAINS, color_attr="status", blue="closed").instance
    assert (instance.edge_ids, instance.blue.tolist()) == (["U", "P1", "P2"], [False, False, True])
    assert instance.edge_paths == [None, None, [[4, 0], [2, 1], [0, 0]]]


def test_tntp_merges_the_directions_of_a_road_if_they_cost_the_same():
    found, notes = links("roads", ROADS)
    assert found == [(1, 2, 6), (2, 3, 4), (3, 2, 5), (3, 1, 9)]
    assert "read as one edge (1 pair" in notes
    assert "stay two edges (1 pair" in notes
    timed = read("roads", ROADS, cost_attr="free flow time", color_attr="link_type", blue="2")
    assert (timed.costs, timed.instance.edge_ids) == (["2", "3", "1", "None"], [1, 2, 3, 5])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.m", CASE[: CASE.index("  20 30")], "the file ends before the ']'"),
        ("a.m", CASE.replace("0.5   0", "0.5"), "line 13: a branch needs"),
        ("a.m", CASE.replace("20 30", "20 3.5"), "line 13: '3.5' is not the number of a bus"),
        ("a.m", "x = 1;\n", "there is no 'mpc.branch"),
        ("a.inp", MAINS.replace(" 80 200 100 0 Closed", ""), "line 13: 'P2 J#2 J1' is too short"),
        ("a.inp", MAINS.replace("J1 0 0", "J1 0 x"), "line 17: 'J1 0 x' is not an id, x and y"),
        ("a.inp", "*HEADING\n", "there are no [PIPES]"),
        ("a.inp", "[PIPES]\nRATE CL2 -k*CL2\n[TANKS]\nRATE CL2 0\n", "there are no [JUNCTIONS]"),
        ("a.tntp", ROADS.replace("LINKS> 5", "LINKS> 6"), "it announces 6 links, but lists 5"),
        ("a.tntp", "<NUMBER OF ZONES> 2\nOrigin 1\n", "there is no <NUMBER OF LINKS>"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_its_line_and_cause(name, text, message):
    assert refusal(name, text).startswith(f"{name}: {message}")


def test_the_branches_of_an_isolated_bus_are_left_out():
    found, notes = links("case", CASE.replace("30 1 0;", "30 4 0;"))
    assert (found, "isolated buses, of type 4: 1" in notes) == ([(10, 20, Decimal("0.125"))], True)


@pytest.mark.parametrize(
    "code", ["] / 100;", "]; mpc.branch(:, 4) = 1;", "];\nmpc.branch = 2 * b;"]
)
def test_code_that_rescales_the_branches_voids_their_unit(code):
    assert "per unit" in links("case", CASE)[1]
    notes = links("case", CASE.replace("0,0,1];", f"0,0,1{code}"))[1]
    assert ("is not run" in notes, "per unit" in notes) == (True, False)


@pytest.mark.parametrize(
    ("status", "closed"),
    [
        ("U 0", ["U", "P2"]),
        ("U closed\nU 1.2\nP1 0\nP2 OPENED", []),
        ("P1 P9 Closed", ["P1", "P2"]),
        ("2 10 Closed", ["9", "P2"]),
        ("10 99 Closed", ["11", "P2"]),
    ],
)
def test_epanet_sets_states_as_epanet_does(status, closed):
    pipes = "[PIPES]\n9 R J1 1 1 1\n11 R J1 1 1 1\n12 R J1 1 1 1 0 CV\n"
    text = MAINS.replace("[PIPES]\n", pipes).replace("[END]", f"[STATUS]\n{status}")
    game = read("mains.inp", text, color_attr="status", blue="closed").instance
    assert [id for id, blue in zip(game.edge_ids, game.blue, strict=True) if blue] == closed


def test_epanet_knows_a_keyword_by_its_beginning_and_splits_at_plain_spaces():
    found, notes = links("mains", MAINS.replace("Units", "UNIT").replace("J#2", "J\xa02"))
    assert (found[1], "in metres" in notes) == (("J1", "J\xa02", Decimal("120.5")), True)


def roads(header, *rows, through=1):
    lines = (f"\t{row.replace(' ', chr(9)).replace('_', '')}\t;" for row in rows)
    head = f"<NUMBER OF LINKS> {len(rows)}\n<FIRST THRU NODE> {through}\n~ {header} ;"
    return "\n".join([head, *lines])


def test_tntp_goes_by_its_header():
    text = roads(
        "tail node head node length (km) capacity lanes fftt(min)", "1 2 7 900 2 _", "2 3 8 900 _ 5"
    )
    assert [cost for *_, cost in links("roads", text)[0]] == [7, 8]
    assert "no 'toll'" in refusal("roads", text, cost_attr="toll")
    flags = {"color_attr": "capacity", "blue": "0"}
    assert "edge 1: cost is missing" in refusal("roads", text, cost_attr="lanes", **flags)


def test_no_route_passes_through_a_zone():
    text = roads("", "1 3 9 0", "1 4 9 0", "2 3 9 1", "3 4 9 50", through=3)
    found, notes = links("roads", text)
    assert (found, "--keep-zones" in notes) == ([(2, 3, 1), (3, 4, 50)], True)
    assert len(links("roads", text, keep_zones=True)[0]) == 4


def test_a_case_may_have_no_branch_left():
    assert read("case.m", CASE.replace("10 3 0", "10 4 0")).edges == []
