"""Where lines meet, where they only seem to, and their splitting."""

import random
import re
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
import shapely

from stackmst.core.formats.maps.nearness import leaders, nearest_within
from stackmst.core.formats.maps.space import Space
from support.files import collection, feature, read, refusal

METRE = 1 / 111_195  # in degrees, on the equator


def red(*points, **properties):
    return feature([[x * METRE, y * METRE] for x, y in points], **{"color": "red"} | properties)


def components(reading):
    return nx.number_connected_components(reading.instance.to_networkx())


@pytest.mark.parametrize("centre", [None, (20, 60), (180, -30), (0, 90)])
def test_points_join_as_comparing_them_all_would_have_it(centre):
    rng, space = np.random.default_rng(0), Space(in_degrees=centre is not None)
    points = rng.uniform(-20, 20, (600, 2))
    if centre == (0, 90):
        points = np.column_stack((points[:, 0] * 9, 90 - abs(points[:, 1]) * METRE))
    elif centre:
        points = points * METRE + centre
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    chosen, expected = list(range(30)), list(range(30))
    for at in range(30, len(points)):
        gaps = space.distances(points[chosen], np.tile(points[at], (len(chosen), 1)))
        expected.append(chosen[gaps.argmin()] if gaps.min() <= 2 else at)
        chosen += [at] * (expected[-1] == at)
    assert 100 < len(chosen) < 500
    assert leaders(space, points, 2, fixed=30).tolist() == expected
    gaps = np.array([space.distances(points[:30], np.tile(each, (30, 1))) for each in points])
    nearest = np.where(gaps.min(axis=1) <= 2, gaps.argmin(axis=1), -1)
    assert nearest_within(space, points, points[:30], 2).tolist() == nearest.tolist()


def test_the_tolerance_that_a_note_names_joins_the_map():
    gaps = [3, 40, 700, 8]
    lines = [red((at * 9000 + gap, 0), (at * 9000 + 9000, 0)) for at, gap in enumerate([0, *gaps])]
    text = collection(*lines, red((0, 90_000), (5000, 90_000)))
    apart = read("map", text)
    assert "the map has 6 components" in apart.notes
    assert "by 700 m; --tolerance 1000 joins them, which leaves 2 components" in apart.notes
    joined = read("map", text, tolerance=1000)
    assert (components(apart), components(joined), "nearly" in joined.notes) == (6, 2, False)


def test_a_slip_is_noted_although_the_map_holds_together():
    lines = red((0, 0), (5000, 0)), red((5004, 0), (0, 5000)), red((0, 5000), (0, 0))
    assert "1 component, and lines nearly meet at 2 ends" in read("map", collection(*lines)).notes


def test_an_end_that_stops_short_of_a_line_is_noted():
    text = collection(red((0, 0), (9000, 0)), red((4000, 4), (4000, 5000)))
    assert "misses feature 0 by 4 m; --split-lines --tolerance 5" in read("map", text).notes
    assert components(read("map", text, split_lines=True, tolerance=5)) == 1


def test_a_line_is_split_where_others_end_and_its_costs_are_shared_out():
    trunk = (0, 0), (1000, 0), (3000, 0)
    text = collection(
        red(*trunk, cost="100,00", id="T"),
        red((2000, 0.5), (2000, 900), cost=7, id="A"),
        red(*trunk[::-1], color="blue", upkeep=0.3),
        red((1000, 700), (1000, 0), cost=5, id="B"),
    )
    assert re.search("found 2 ends on another line: .*; --split-lines", read("map", text).notes)
    reading = read("map", text, split_lines=True, operating_cost_attr="upkeep")
    game = reading.instance
    assert game.edge_ids == [*("T#1", "T#2", "T#3", "A"), *(f"feature 2#{n}" for n in "123"), "B"]
    assert reading.costs[:4] == ["33.333", "33.334", "33.333", "7"]
    assert game.operating_costs == dict.fromkeys((4, 5, 6), Decimal("0.1"))
    assert game.ends.tolist()[:3] == [pair[::-1] for pair in game.ends.tolist()[6:3:-1]]
    assert (game.edge_paths[0], "on another line" in reading.notes) == (None, False)


def test_a_long_segment_is_straight_in_longitude_and_latitude():
    lines = [[170, 60], [-170, 60]], [[-175, 60], [-175, 61]]
    text = collection(*(feature(line, color="red") for line in lines))
    assert read("map", text, split_lines=True).instance.edge_ids == ["0#1", "0#2", 1]


def test_splitting_agrees_with_testing_every_end_against_every_line():
    rng = random.Random(0)
    for _ in range(30):
        courses = [
            [(x, rng.randrange(8)) for x in sorted(rng.sample(range(14), rng.randint(2, 12)))]
            for _ in range(8)
        ]
        text = collection(*(feature(course, color="red") for course in courses))
        game = read("map", text, crs="plane", tolerance=1e-6, split_lines=True).instance
        tips = {tip for course in courses for tip in (course[0], course[-1])}
        expected, lengths = [], []
        for line in map(shapely.LineString, courses):
            stops = sorted(tip for tip in tips if line.distance(shapely.Point(tip)) < 1e-6)
            expected += zip(stops, stops[1:], strict=False)  # noqa: RUF007
            lengths += np.diff(line.project(shapely.points(stops))).tolist()
        assert game.coordinates[game.ends].tolist() == np.array(expected).tolist()
        assert [float(edge.cost) for edge in game.edges()] == pytest.approx(lengths, abs=6e-4)


def named(*rows, keys=("from", "to")):
    return collection(*(red(*line, **dict(zip(keys, ends, strict=True))) for *ends, line in rows))


A, B, C, D = (0, 0), (8000, 0), (8000, 6000), (0, 6000)


def test_one_name_at_two_places_is_noted():
    text = named(("a", "?", (A, B)), ("?", "c", (B, C)), ("c", "?", (C, D)), ("?", "a", (D, A)))
    assert "1 name at several places: '?', an end of feature 0" in read("map", text).notes


def test_lines_drawn_backward_or_a_little_off_contradict_nothing():
    text = named(("a", "b", (B, A)), ("b", "c", ((8030, 0), C)), ("c", "a", (A, C)))
    assert "geometry" not in read("map", text).notes


def test_two_names_at_one_place_are_noted_if_the_network_falls_apart():
    text = named(("a", "b", (A, B)), ("b 2", "c", (B, C)))
    assert "has 2 components, although their lines meet; --tolerance 1" in read("map", text).notes


@pytest.mark.parametrize(("keys", "end"), [(("BEGIN_MP", "END_MP"), 8), (("from", "to"), 4.97)])
def test_mileposts_are_no_ends(keys, end):
    text = named((0, end, (A, B)), (0, 6, (B, C)), (0, 9, (C, D)), keys=keys)
    assert read("map", text).instance.ends.tolist() == [[0, 1], [1, 2], [2, 3]]
    chosen = read("map", text, source_attr=keys[0], target_attr=keys[1])
    assert chosen.instance.ends[:, 0].tolist() == [0, 0, 0]
    assert "several places" in chosen.notes


def test_lines_are_joined_by_position_if_some_lack_their_names():
    text = named(("a", "b", (A, B)), ("b", None, (B, C)))
    assert read("map", text).instance.ends.tolist() == [[0, 1], [1, 2]]
    assert "feature 1: target is missing" in refusal("map", text, source_attr="from")


def test_no_wider_tolerance_is_advised_where_splitting_joins_everything():
    teeth = (red((x, 0), (x, 5000)) for x in (1000, 1050))
    notes = read("map", collection(red((0, 0), (9000, 0)), *teeth)).notes
    assert ("found 2 ends on another line" in notes, "nearly" in notes) == (True, False)
