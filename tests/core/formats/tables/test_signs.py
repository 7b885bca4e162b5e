"""Unusual separators and quotes, and rows that list each link in both directions."""

import pytest

from stackmst import InputError
from support.files import TRIANGLE, links, read, refusal

ROWS = [("source", "target", "color", "cost"), *[(*edge[:3], edge[3] or "") for edge in TRIANGLE]]
BOTH_WAYS = "id,u,v,color,km\n1,a,b,red,3\n1,b,a,red,3.0\n2,b,c,blue,5\n3,c,b,blue,6\n"


def table(separator, quote=""):
    return "\n".join(separator.join(f"{quote}{cell}{quote}" for cell in row) for row in ROWS)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (table("#"), {}),
        (table(",", "'"), {}),
        (table(";", "'"), {}),
        (table("~"), {"separator": "~"}),
        (table("\t", "`"), {"separator": "tab", "quote": "`"}),
    ],
)
def test_other_signs_are_detected_or_named(text, flags):
    assert read("a.csv", text, **flags).edges == TRIANGLE


def test_single_quotes_count_where_they_hold_a_separator():
    text = "u,v,color,cost\n'Bonn, Mitte',b,red,1\nb,c,red,2\n"
    assert read("a.csv", text).instance.labels == ["Bonn, Mitte", "b", "c"]
    text = "u,v,color,cost\n's-Hertogenbosch,Land's End,red,1\n'x',y',red,2\n"
    assert read("a.csv", text).instance.labels == ["'s-Hertogenbosch", "Land's End", "'x'", "y'"]


def test_an_unknown_separator_gets_a_hint_and_a_bad_one_is_refused():
    assert "--separator" in refusal("a.csv", table("~"))
    with pytest.raises(InputError, match="not a single sign"):
        read("a.csv", "", separator="::")


def test_reversed_rows_get_a_note_and_merge_on_request():
    assert "4 of 4 edges also stand reversed, such as line 2" in read("a.csv", BOTH_WAYS).notes
    merged = read("a.csv", BOTH_WAYS, merge_reversed=True)
    assert merged.edges == [("a", "b", "red", 3), ("b", "c", "blue", None)]
    assert (merged.instance.edge_ids, "reversed" in merged.notes) == ([1, 2], False)
    uncoloured = BOTH_WAYS.replace(",color", "").replace(",red", "").replace(",blue", "")
    assert [cost for *_, cost in links("a.csv", uncoloured, merge_reversed=True)[0]] == [3, 5, 6]


def test_a_rival_of_the_other_colour_is_no_reverse():
    text = "u,v,color,cost\na,b,red,3\nb,a,blue,\nb,c,red,3\nc,b,blue,\n"
    assert read("a.csv", text).notes == ""
    assert len(read("a.csv", text, merge_reversed=True).edges) == 4
