from dataclasses import replace
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from sqlalchemy import insert

from stackmst import Instance, plot, solve
from stackmst.cli.plotting.layout import folded, map_layout
from stackmst.cli.plotting.stress import graph_layout
from stackmst.core.generators.networks import grid
from stackmst.db.models import Checkpoint
from stackmst.worker.service import Service
from support import jobs
from support.cli import stackmst
from support.samples import DECIMAL, HOSTILE, LOOSE, STAR, TINY, network, saved, solved_batch

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def plotted(tmp_path, *instances, flags=()):
    output = tmp_path / "plot.svg"
    outcome = stackmst("plot", saved(tmp_path / "in.jsonl", *instances), "-o", output, *flags)
    return outcome, output.read_text() if output.exists() else None


def test_a_plot_has_each_edge_apart_and_reads_without_colour(tmp_path):
    _, svg = plotted(tmp_path, TINY)
    groups = ElementTree.fromstring(svg).iter(f"{SVG}g")
    edges = [path for g in groups if g.get("id", "").startswith("LineCollection") for path in g]
    assert len({path.get("d") for path in edges}) == TINY.edge_count
    dashed = ["dasharray" in path.get("style") for path in edges]
    bold = ["stroke-width: 3.2" in path.get("style") for path in edges]
    assert (sum(dashed), sum(bold)) == (3, 3)
    assert {"tiny", "revenue 7, proved optimal", "a", "d", "5", "2"} <= set(texts(svg))


def test_names_in_a_plot_stay_text(tmp_path):
    _, svg = plotted(tmp_path, DECIMAL)
    assert {"<i>", "Köln", "0.1"} <= set(texts(svg))
    assert any(text.startswith(HOSTILE[:40]) for text in texts(svg))


def test_a_job_is_drawn_in_every_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Service() as service:
        solved_batch(service, [STAR, LOOSE])
        service.store([TINY], jobs.OPTIONS)
    for name, start in ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"):
        assert stackmst("plot", 1, "--output", name).code == 0
        assert (tmp_path / name).read_bytes().startswith(start)
    for job, caption in (2, "unbounded: no red path"), (3, "not solved"):
        assert stackmst("plot", job).code == 0
        assert caption in (tmp_path / f"job-{job}.svg").read_text()


def test_a_cancelled_job_is_drawn_with_its_best_answer(tmp_path):
    with Service() as service:
        service.store([STAR], jobs.OPTIONS)
        answer = solve(STAR, method="single-price").to_dict()
        parts = "revenue", "upper_bound", "prices", "witness", "tree"
        best = {name: answer[name] for name in parts} | {"rounded_revenue": 10, "trace": []}
        with service.database.write() as connection:
            connection.execute(insert(Checkpoint).values(job_id=1, **best))
    assert stackmst("cancel", 1).code == 0
    assert stackmst("plot", 1, "-o", tmp_path / "best.svg", "--labels", "prices").code == 0
    caption = "revenue 10, of at most 16; the best so far of a cancelled job"
    assert {caption, "10"} <= set(texts((tmp_path / "best.svg").read_text()))


def test_odd_networks_are_drawn(tmp_path):
    bend = [[(0.5, 0.5), (1, 3), (2.5, 0.5)], *[None] * 5]
    places = np.array([(0.5, 0.5), (2.5, 0.5), (4, 1), (5, 2)])
    for odd in (
        network("a loop", [("a", "a", 1)], []),
        network("huge", [("a", "b", "1e380"), ("c", "d", 1)], ["ab", "cd"]),
        replace(TINY, coordinates=places, edge_paths=bend),
    ):
        outcome, svg = plotted(tmp_path, odd)
        assert outcome.code == 0
        assert odd.name in texts(svg)
        assert "nan" not in svg


def test_a_plot_says_why_it_cannot_be_drawn(tmp_path):
    outcome, _ = plotted(tmp_path, TINY, STAR)
    assert "choose with --name" in outcome.err
    path = Instance.from_arrays([(v, v + 1) for v in range(100_000)], [1] * 100_000, [])
    outcome, svg = plotted(tmp_path, path)
    assert (outcome.code, svg) == (2, None)
    assert "100,001 vertices; without coordinates a legible plot has at most 100,000" in outcome.err
    assert "star" in texts(plotted(tmp_path, TINY, STAR, flags=["--name", "s*"])[1])


def test_a_map_keeps_its_shape_and_places_the_unknown():
    known = np.array([(0, 0), (np.nan, np.nan), (400, 0), (400, 200)])
    a, b, c, d = map_layout(replace(TINY, coordinates=known))
    assert (c - a, d - c) == (pytest.approx([1, 0]), pytest.approx([0, 0.5]))
    assert a[0] < b[0] < c[0]


def test_no_two_vertices_share_a_spot():
    twins = network("", [("hub", leaf, 1) for leaf in "abc"] + [("x", "y", 1)], ["zz"])
    stacked = replace(
        twins, coordinates=np.array([(0.0, 0), *[(9, 9)] * 3, (0, 5), (5, 0), (3, 3)])
    )
    for points in graph_layout(twins), map_layout(stacked):
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        assert np.sort(distances)[:, 1].min() > distances.max() / 100


def test_prices_and_the_tree_are_shown_apart(tmp_path):
    def shown(*flags):
        found = set(texts(plotted(tmp_path, STAR, flags=flags)[1]))
        return "10" in found, "blue, sold" in found, "a" in found

    assert shown("--labels", "prices") == (True, True, False)
    assert shown("--labels", "prices,names", "--no-prices") == (False, True, True)
    assert shown("--labels", "prices", "--no-tree") == (True, False, False)
    assert {"price 3", "price 10"} <= set(
        texts(plotted(tmp_path, STAR, flags=["--labels", "none"])[1])
    )
    assert plotted(tmp_path, STAR, flags=["--labels", "price"])[0].code == 2


def test_a_large_network_is_a_map_without_labels_at_page_size(tmp_path):
    network = stackmst("generate", "grid", "--size", 300).out
    assert stackmst("plot", "-", "-o", tmp_path / "map.svg", stdin=network).code == 0
    svg = (tmp_path / "map.svg").read_text()
    width, height = map(float, ElementTree.fromstring(svg).get("viewBox").split()[2:])
    assert width / 2 < height < width <= 842
    assert len(texts(svg)) == 10  # the title, the caption and the legend
    assert sum(text.startswith("price ") for text in texts(svg)) == 5


@pytest.mark.parametrize(("size", "pixels"), [("4x3", (300, 400)), ("500x250px", (250, 500))])
def test_a_picture_has_the_size_asked_for(tmp_path, size, pixels):
    path, picture = saved(tmp_path / "in.json", TINY), tmp_path / "plot.png"
    assert stackmst("plot", path, "-o", picture, "--size", size, "--dpi", 100).code == 0
    assert matplotlib.image.imread(picture).shape[:2] == pixels
    assert "for pixels add px" in stackmst("plot", path, "--size", "1600x1200").err


def test_an_interrupt_leaves_the_old_picture(tmp_path, monkeypatch):
    def interrupted(_, stream, **options):
        stream.write(b"<svg")
        raise KeyboardInterrupt

    _, before = plotted(tmp_path, TINY)
    monkeypatch.setattr(Figure, "savefig", interrupted)
    outcome, after = plotted(tmp_path, STAR)
    assert (outcome.code, after) == (130, before)


def test_a_large_grid_without_coordinates_is_laid_out_flat():
    square = grid(30, 30)
    points = graph_layout(Instance.from_arrays(square.links, [1] * len(square.links), []))
    others = np.random.default_rng(0).permutation(len(points))
    found, true = (np.hypot(*(at - at[others]).T) for at in (points, square.coordinates))
    assert np.corrcoef(found, true)[0, 1] > 0.97


def test_folding_keeps_neighbours_near_and_others_apart():
    strip = grid(3, 100)
    points = folded(strip.coordinates, strip.links)
    assert np.hypot(*(points[strip.links[:, 0]] - points[strip.links[:, 1]]).T).max() < 1.6
    assert np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1].min() > 0.4
    assert folded(grid(10, 30).coordinates, grid(10, 30).links) is None


def test_python_draws_on_given_axes_or_on_new_ones():
    figure = Figure(figsize=(12, 5))
    left, right = figure.subplots(1, 2)
    assert plot(solve(TINY), ax=left) is left
    plot(STAR.to_networkx(), {3: 11, 4: 2}, ax=right, labels="prices")
    assert {"revenue 7, proved optimal", "5", "a"} <= {text.get_text() for text in left.texts}
    assert {text.get_text() for text in right.texts} == {"star", "revenue 2", "11", "2"}
    assert len(figure.axes) == 2

    unsolved = plot(TINY)
    assert "blue, to be priced" in {text.get_text() for text in unsolved.get_legend().texts}
    assert pyplot.gcf() is unsolved.figure
    pyplot.close(unsolved.figure)
