"""Ends and owners that are objects, paths into them, and owners that resemble us."""

import json

import pytest

from support.files import collection, feature, read, refusal


def span(start, end, owner, **more):
    sites = {"start": {"id": start, "name": start.upper()}, "end": {"id": end, "name": end.upper()}}
    company = {"id": f"org-{owner[0]}", "name": owner}
    return sites | {"provider": company, "users": [company], "details": {"fee": 3}, **more}


SPANS = [span("a", "b", "Norda"), span("b", "a", "Sudo")]
FORMS = {
    "map.geojson": collection(*(feature([[0, 0], [1, 0]], **each) for each in SPANS)),
    "net.json": json.dumps({"edges": SPANS}),
    "rows.jsonl": "\n".join(map(json.dumps, SPANS)),
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(
    ("color", "blue"),
    [
        *[("provider", "Sudo"), ("provider", "org-S"), ("provider.name", "Sudo")],
        *[("users", "Sudo"), ("users.name", "Sudo"), ("users.0.id", "org-S")],
    ],
)
def test_an_object_stands_for_its_id_or_name(name, color, blue):
    reading = read(name, FORMS[name], color_attr=color, blue=blue, cost_attr="details.fee")
    assert reading.edges == [("a", "b", "red", 3), ("b", "a", "blue", None)]


@pytest.mark.parametrize("name", FORMS)
def test_a_path_names_the_ends(name):
    flags = {"color_attr": "provider", "blue": ["Sudo", "Norda"], "source_attr": "start.name"}
    assert read(name, FORMS[name], target_attr="end.name", **flags).instance.labels == ["A", "B"]
    assert "no 'end.code'" in refusal(name, FORMS[name], target_attr="end.code", **flags)


@pytest.mark.parametrize(
    ("blue", "noted"),
    [("Sudo", "'Sudo Ltd', 'Norda;SUDO', 'Sudonet';"), ("us", "'us too';"), ("1", "")],
)
def test_red_owners_that_contain_our_name_are_noted(blue, noted):
    owners = "Sudo", "Sudo Ltd", "Norda;SUDO", "Sudonet", "us", "us too", "Russel", "1", "1 2"
    text = "u,v,owner,cost\n" + "".join(f"a,b,{owner},1\n" for owner in owners)
    notes = read("a.csv", text, blue=blue).notes
    assert f"contains {blue!r}: {noted}" in notes if noted else "contains" not in notes


def test_an_empty_column_of_costs_points_to_a_filled_one():
    assert "--cost-attr km takes" in refusal("a.csv", "u,v,color,cost,km\na,b,red,,4\n")
