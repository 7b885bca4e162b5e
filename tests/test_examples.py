"""The pair of carriers is what examples/README.md says it is."""

import json
from pathlib import Path

import topohub
from pyproj import Geod

from stackmst import read_instances
from support.cli import stackmst

EARTH = Geod(ellps="WGS84")
ROOT = Path(__file__).parent.parent
(FINLAND,) = read_instances(ROOT / "examples/finland.json")


def carrier(number):
    path = Path(topohub.__file__).with_name("data") / f"caida/2024-08/{number}.json"
    graph = json.loads(path.read_bytes())
    return {node["id"]: node for node in graph["nodes"]}, graph["edges"]


def test_the_links_are_those_of_the_two_carriers():
    (sites, theirs), (cities, ours) = carrier(1741), carrier(16086)

    def site_near(city):
        km, name = min(
            (EARTH.inv(*cities[city]["pos"], *site["pos"])[2] / 1000, site["name"])
            for site in sites.values()
        )
        return name if km <= 40 else None

    red = [
        (sites[e["source"]]["name"], sites[e["target"]]["name"], round(e["dist"])) for e in theirs
    ]
    blue = [({site_near(e["source"]), site_near(e["target"])}, round(e["dist"])) for e in ours]
    quarters = [(*sorted(ends), (km + 2) // 4) for ends, km in blue if len(ends - {None}) == 2]
    costs = FINLAND.operating_costs
    found = [(s, t, costs.get(at, cost)) for at, (s, t, _, cost) in enumerate(FINLAND.edges())]
    assert found == red + sorted(quarters)


def test_the_two_files_of_the_guide_join_into_the_example(tmp_path):
    folder, joined = ROOT / "docs/how-to/finland", tmp_path / "joined.json"
    files = "--red-file", folder / "theirs.geojson", "--blue-file", folder / "ours.csv"
    assert stackmst("convert", *files, "--operating-cost-attr", "upkeep", "-o", joined).code == 0
    (game,) = read_instances(joined)
    assert list(game.edges()) == list(FINLAND.edges())
    assert game.operating_costs == FINLAND.operating_costs
