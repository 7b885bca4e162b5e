from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from sqlalchemy import select

from stackmst.core.errors import InputError
from stackmst.core.generators.families import generate
from stackmst.core.instance import Instance
from stackmst.core.options import Options
from stackmst.db.encoding import entries
from stackmst.db.instances import load_instance
from stackmst.db.models import Job, Result, Tag
from stackmst.db.queue import deletion
from stackmst.db.queue.chunks import MOST_JOBS
from support.cluster import small_games
from support.jobs import OPTIONS, claim, column, work_off

ODD_TEXTS = [
    "nul\x00",
    "lone\ud800",
    "\uffff0000",
    "\\u0000",
    "'); DROP TABLE jobs; --",
    "%s :x",
    "\\N",
    "\t\n\\.",
]
HUGE_TEXT = "".join(map(chr, np.random.default_rng(0).integers(0x10000, 0x20000, 20_000)))


def doubled_edge(cost, source="a", target="b", name=""):
    edges = [(source, target, "red", cost), (source, target, "blue", None)]
    return Instance.from_edges(edges, name=name)


def rows(service, *columns):
    with service.database.read() as connection:
        return connection.execute(select(*columns).order_by(columns[0])).all()


def test_an_instance_comes_back_whole(service):
    labels = ["007", 7, (1, ("x", 2.5)), 0.1, Decimal("0.12345678901234567890123"), "alone"]
    edges = [(labels[0], other, "red", Decimal("0.25")) for other in labels[:5]]
    game = replace(
        Instance.from_edges([*edges, (7, 0.1, "blue", None)], vertices=labels, name="whole"),
        metadata={"nested": {"list": [1, Decimal("1.50"), None]}, "long": "x" * 300},
        coordinates=np.array([[0.1, -2e-30]] * 5 + [[np.nan, np.nan]]),
        elimination_order=np.array([5, 3, 1, 0, 2, 4], np.int32),
    )
    service.store([game, Instance.from_edges([])], OPTIONS)
    with service.database.read() as connection:
        stored = load_instance(connection, 1)
        assert load_instance(connection, 2).edge_count == 0
    assert (stored.name, stored.labels, stored.metadata) == ("whole", labels, game.metadata)
    assert list(stored.edges()) == list(game.edges())
    np.testing.assert_array_equal(stored.coordinates, game.coordinates)
    np.testing.assert_array_equal(stored.elimination_order, game.elimination_order)


def test_odd_text_survives_everywhere(service):
    texts = [*ODD_TEXTS, HUGE_TEXT]
    games = [replace(doubled_edge(1, text, name=text), metadata={text: text}) for text in texts]
    batch = service.store(games, OPTIONS, name=ODD_TEXTS[0] + ODD_TEXTS[1])
    work_off(service)
    assert service.find_batch(ODD_TEXTS[0] + ODD_TEXTS[1]) == batch
    jobs = rows(service, Job.id, Job.name, Job.instance_metadata)
    assert [job[1:] for job in jobs] == [(text, {text: text}) for text in texts]
    results = rows(service, Result.job_id, Result.prices)
    assert [prices[0]["source"] for _, prices in results] == texts
    assert [value for _, value in rows(service, Tag.job_id, Tag.value)] == ODD_TEXTS
    assert column(service, "SELECT price FROM prices") == [1] * len(texts)


def test_numbers_keep_every_digit(service):
    costs = [Decimal("1e-400"), Decimal("0." + "123456789" * 11), 2**53 + 1, 2**64, 10**400]
    service.store(map(doubled_edge, costs), OPTIONS)
    service.store([doubled_edge(9)], Options.parse(max_price="0.1000000000000000000001"))
    work_off(service)
    expected = [*costs, Decimal("0.1000000000000000000001")]
    results = rows(service, Result.job_id, Result.revenue, Result.prices)
    assert [(row.revenue, row.prices[0]["price"]) for row in results] == [(x, x) for x in expected]
    assert column(service, "SELECT id FROM jobs ORDER BY revenue") == [1, 6, 2, 3, 4, 5]


def test_one_graph_under_two_names_is_stored_once_and_keeps_both(service):
    service.store([doubled_edge(1, name="first"), doubled_edge(1, name="second")], OPTIONS)
    service.store([doubled_edge(1, name="third"), doubled_edge(1, source="z", name="z")], OPTIONS)
    jobs = rows(service, Job.id, Job.name, Job.instance_id)
    assert [job.name for job in jobs] == ["first", "second", "third", "z"]
    assert jobs[0].instance_id == jobs[1].instance_id == jobs[2].instance_id != jobs[3].instance_id


def test_a_batchs_tag_outranks_metadata(service):
    game = replace(doubled_edge(1), metadata={"site": "own", "year": 2011, "real": True})
    service.store([game], OPTIONS, tags={"site": "given"})
    assert dict(rows(service, Tag.key, Tag.value)) == {
        "real": "true",
        "site": "given",
        "year": "2011",
    }


def test_jobs_and_tags_stay_matched_across_slices(service):
    count = entries._SLICE_ENTRIES + 100
    games = (replace(doubled_edge(n), name=str(n), metadata={"n": n}) for n in range(count))
    service.store(games, OPTIONS)
    matched = "SELECT name FROM jobs JOIN tags ON job_id = id AND value = name ORDER BY id"
    assert column(service, matched) == list(map(str, range(count)))


def test_an_error_among_the_instances_stores_nothing(service):
    def games():
        yield from [doubled_edge(1)] * 3000
        raise InputError("bad line")

    with pytest.raises(InputError, match="bad line"):
        service.store(games(), OPTIONS)
    assert column(service, "SELECT id FROM batches UNION SELECT id FROM instances") == []


def test_small_jobs_share_a_chunk_and_a_large_one_is_alone(service):
    many = small_games(MOST_JOBS + 2, first_seed=3)
    service.store([*small_games(3), generate("ladder", size=6000), *many], OPTIONS)
    assert [len(claim(service).jobs) for _ in range(4)] == [3, 1, MOST_JOBS, 2]


def test_every_job_of_a_long_batch_gets_its_own_graph_method_and_tags(service, monkeypatch):
    monkeypatch.setattr(entries, "_SLICE_ENTRIES", 70)
    service.store([doubled_edge(5), doubled_edge(999)], OPTIONS)
    service.store([doubled_edge(1000)], OPTIONS)
    deletion.delete_jobs(service.database, service.select(2))  # SQLite then gives this id out again
    costs = [*range(1, 121), *range(100, 160)]
    games = [replace(doubled_edge(cost), metadata={"cost": cost}) for cost in costs]
    service.store(games, [Options.parse("sp"), Options.parse("milp")])
    work_off(service)
    rows = column(
        service,
        "SELECT requested_method || ' ' || value || ' ' || results.revenue FROM jobs "
        "JOIN tags ON tags.job_id = id JOIN results ON results.job_id = id ORDER BY id",
    )
    assert rows == [f"{method} {cost} {cost}" for cost in costs for method in ("sp", "milp")]


def test_a_proof_is_reused_only_with_the_same_options(service):
    service.store([doubled_edge(5)], OPTIONS)
    waiting = service.store([doubled_edge(5)], OPTIONS)
    work_off(service)
    at_once = service.store([doubled_edge(5)], OPTIONS)
    assert service.progress(waiting).optimal == service.progress(at_once).optimal == 1
    service.store([doubled_edge(5)], Options.parse(max_price=2))
    service.store([doubled_edge(5)], OPTIONS, force=True)
    work_off(service)
    assert column(service, "SELECT reused_from FROM jobs ORDER BY id") == [None, 1, 1, None, None]
    assert column(service, "SELECT attempts FROM jobs ORDER BY id") == [1, 0, 0, 1, 1]
    assert column(service, "SELECT price FROM prices ORDER BY job_id") == [5, 5, 5, 2, 5]


def test_an_unproved_result_is_not_reused(service):
    game, options = generate("dense", size=30), Options.parse(method="single-price")
    first = service.store([game], options)
    work_off(service)
    assert service.progress(first).feasible == 1
    assert service.progress(service.store([game], options)).queued == 1


def test_a_batch_is_found_by_id_name_or_last(service):
    with pytest.raises(InputError, match="no batch yet"):
        service.find_batch("last")
    for name in ("nightly", "nightly", None):
        service.store([doubled_edge(1)], OPTIONS, name=name)
    assert [service.find_batch(each) for each in (1, "2", "nightly", "last")] == [1, 2, 2, 3]
    for unknown in ("4", "weekly", "9" * 5000, "-1", "²", ""):
        with pytest.raises(InputError, match="there is no batch"):
            service.find_batch(unknown)


def test_edge_ids_and_paths_come_back_and_stand_in_the_view(service):
    edges = [(0, edge, color, 1) for edge in range(1, 301) for color in ("red", "blue")]
    ids = [f"link-{edge}" for edge in range(600)]
    paths = [[[0.1, 2.0], [3.0, -4e-9]], *[None] * 599]
    service.store([replace(Instance.from_edges(edges), edge_ids=ids, edge_paths=paths)], OPTIONS)
    work_off(service)
    with service.database.read() as connection:
        stored = load_instance(connection, 1)
    assert (stored.edge_ids, stored.edge_paths) == (ids, paths)
    assert column(service, "SELECT edge_id FROM prices ORDER BY edge") == ids[1::2]
