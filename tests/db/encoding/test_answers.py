from decimal import Decimal

import pytest

from stackmst import Instance, solve
from stackmst.core.numeric import jsontext
from stackmst.db.encoding.answers import ANSWER_LISTS, AnswerLists, answer_lists
from stackmst.db.encoding.text import json_object, json_text, to_json
from support.samples import DECIMAL, LOOSE, TINY

VALUES = [7, -(10**30), True, None, 0.1, Decimal("1e-9"), 'a "b"\n\x00\ud800', (1, ("x y", 2.5))]
ODD = Instance.from_edges(
    [
        ("hub", label, color, "1e-9")
        for label in VALUES[:2] + VALUES[4:]
        for color in ("red", "blue")
    ]
)
SMALL_PRICES = [
    Instance.from_edges([(1, label, color, "1e-9") for color in ("red", "blue")])
    for label in ("b", "\x00\ud800")
]


@pytest.mark.parametrize(
    "instance", [TINY, DECIMAL, LOOSE, ODD, *SMALL_PRICES, Instance.from_edges([])]
)
def test_the_stored_lists_are_those_that_solve_prints(instance):
    solution = solve(instance)
    record = solution.to_dict()
    lists = answer_lists(instance, solution)
    assert lists == AnswerLists(*(to_json(record[name]) for name in ANSWER_LISTS))


def test_the_quick_writers_agree_with_the_general_one():
    assert list(map(json_text, VALUES)) == list(map(jsontext.dumps, VALUES))
    for members in {}, {str(value): value for value in VALUES}, {1: 2}:
        assert json_object(members) == to_json(members)
