import subprocess
import sys
from dataclasses import replace

import pytest

from stackmst import Instance
from stackmst.db.encoding.content import Content, decode, encode
from stackmst.db.encoding.text import from_json, to_json

# Older versions of msgspec misread some numbers just above 2 ** 64.
LARGE = [2**63 - 1, 2**63, 2**64 - 1, 2**64, 19933688932870350000, 2**65, 10**99]


@pytest.mark.parametrize("label", [-(2**64), 'ö "\\\n\x1f\x7f\u2028😀', "\x00\ud800\uffff", 1e-7])
def test_a_graph_has_the_text_and_so_the_digest_that_the_standard_library_writes(label):
    instance = Instance.from_edges([("hub", label, "red", cost) for cost in LARGE])
    content = {"labels": ["hub", label], "ends": [0, 1] * len(LARGE), "blue": []}
    assert encode(instance) == to_json(content | {"units": LARGE, "decimals": 0})
    assert list(decode(Content(encode(instance)), "", {}).edges()) == list(instance.edges())


def test_a_coordinate_keeps_the_spelling_of_the_first_release():
    line = Instance.from_edges([(0, 1, "red", 1)])
    text = encode(replace(line, coordinates=[[1e-7, 1e16], [0.00001, 2]]))
    assert text.endswith('"coordinates":[[1e-07,1e+16],[1e-05,2.0]]}')


def test_what_is_not_strictly_json_is_read_back_too():
    assert from_json(to_json([float("inf"), "\udfff"])) == [float("inf"), "\udfff"]


def test_reading_a_batch_does_not_wait_for_sqlalchemy():
    script = "import sys, stackmst.worker.intake; sys.exit('sqlalchemy' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", script]).returncode == 0
