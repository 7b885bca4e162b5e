"""The shortcut gives what the general reader gives, whatever is done to a line."""

import random
import re
from dataclasses import astuple
from unittest.mock import Mock

import pytest

from stackmst.core.formats.graphs import usual_json
from stackmst.core.formats.options import FileFormat, ReadOptions
from stackmst.core.formats.reading import read_paths
from stackmst.core.formats.registry import writer_for
from stackmst.core.generators.families import generate

MANUAL = (
    '{"name": "triangle", "edges": [{"source": "a", "target": "b", "color": "red", "cost": 3}, '
    '{"source": "b", "target": "c", "color": "red", "cost": 0.50}, '
    '{"source": "a", "target": "c", "color": "blue"}]}'
)
GENERATED = "".join(
    writer_for(FileFormat.JSONL).write(generate("2-tree", size=4), FileFormat.JSONL)
).strip()
SCENARIO = (
    '{"name":"net: drop 7","objective":"profit","graph":{"of":{"a:b":1}},"nodes":[{"id":"a:1",'
    '"pos":[6.9,50]},{"id":"b"}],"edges":[{"source":"a:1","target":"b","color":"red","cost":3},'
    '{"source":"a:1","target":"b","color":"blue","operating_cost":0.5,"id":"L:7"}]}'
)
VALUES = [
    *['"profit"', '"\\u003a"', "[1e999,0]", "[0.1,-2]", '[1,"2"]', "[1,2,3]"],
    *["0", "1", "-0", "-3", "2.0", "1e2", "1e999", "1e99999999999999999999", "NaN", "null", "true"],
    *[str(2**63), str(2**64), "19933688932870350000", "9" * 200, "9" * 5000, "[]", "[1,2]", "{}"],
    *['""', '"1"', '"a"', '"A"', '" a"', '"1,5"', '"x:y"', '"\\u0000"', '"\\ud800"', '"ö"'],
    *['"red"', '"blue"', '"Blau"', '"green"', '{"a":1,"a":2}', '{"name":"inner"}'],
    *['[{"source":1,"target":2}]', "[" * 200 + "]" * 200],
]
KEYS = "source target color cost id name graph nodes edges links directed multigraph pos seed"
KEYS += " objective operating_cost"
_MEMBER = re.compile(r'"\w+": ?("[^"]*"|[\w.]+)')


def mutated(line, chance):
    member = chance.choice(list(_MEMBER.finditer(line)))
    key, value = f'"{chance.choice(KEYS.split())}"', chance.choice(VALUES)
    before, after = line[: member.start()], line[member.end() :]
    return chance.choice(
        [
            line[: member.start(1)] + value + after,
            line[: member.start(1)] + value + after,
            f"{before}{key}:{value},{member[0]}{after}",
            f"{before}{key}:{member[1]}{after}",
            before + after.lstrip(", "),
            before.rstrip(", ") + after,
        ]
    )


def everything_read(path, options):
    notes, faults = [], []
    instances = [repr(astuple(each)) for each in read_paths([path], options, notes.append, faults)]
    return instances, notes, faults


@pytest.mark.parametrize("line", [MANUAL, GENERATED, SCENARIO], ids=["manual", "made", "scenario"])
@pytest.mark.parametrize("flags", [{}, {"blue": "red", "decimal": ","}, {"cost_attr": "source"}])
def test_it_changes_no_instance_note_or_fault(tmp_path, monkeypatch, line, flags):
    assert usual_json.read_line(line)
    chance, options = random.Random(0), ReadOptions.parse(**flags)
    changed = [mutated(line, chance) for _ in range(1500)]
    changed += [mutated(each, chance) for each in changed[:500]]
    changed += [
        line.replace('"directed":false', '"directed":true'),
        line.replace('"graph":{', '"graph":{"elimination_order":[3,1,2,0],'),
    ]
    assert 100 < sum(map(bool, map(usual_json.read_line, changed))) < 1900
    contents = ["\n".join([line, *changed]), *changed[:150]]
    paths = [tmp_path / f"{number}.json{'l' * (number % 2)}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content)

    with_it = [everything_read(path, options) for path in paths]
    monkeypatch.setattr(usual_json, "applies", never := Mock(return_value=False))
    assert with_it == [everything_read(path, options) for path in paths]
    assert never.called
