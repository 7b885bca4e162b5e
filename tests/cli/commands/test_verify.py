import csv
import random
from dataclasses import replace
from decimal import Decimal

import pandas as pd
import pytest

from stackmst import Instance, solve
from stackmst.core.numeric import jsontext
from stackmst.db.queue import checkpoints
from support import jobs
from support.cli import stackmst
from support.games import random_game, revenue_by_definition
from support.samples import DECIMAL, LOOSE, STAR, TINY, network, saved, solved_batch

# Each offers STAR's edge 3 (a – b) at 9.5 and edge 5 (c – d) at 3, which earns 12.5.
SHAPES = {
    "by position": "edge,price\n3,9.5\n4,\n5,3\n",
    "by ends": "From,To,Price (EUR)\nb,a,€9.50\nc,d,3\n",
    "from a spreadsheet": "\ufeffOffer\r\nsource;target;price;\r\na;b;9,5;\r\n;;;\r\nc;d;3;\r\n",
    "ends of two conventions": "source,to,price\na,b,9.5\nc,d,3\n",
    "tabs": "price\tedge\n9.5\t3\ninf\t4\n3\t5.0\n",
    "in the network": "source,target,color,cost,price\na,b,red,10,\na,b,blue,,9.5\nc,d,blue,,3\n",
    "as costs": "source,target,color,cost\na,b,red,10\na,b,blue,9.5\nc,d,blue,3\n",
    "positions called ids": "edge_id,price\n3,9.5\n5,3\n",
    "beside row numbers": "id,u,v,our price\n1,a,b,9.5\n2,c,d,3\n",
    "a map": '{"3": 9.5, "4": null, "5": 3}',
    "a list": "[9.5, null, 3]",
    "a list of all edges": "[0, 0, 0, 9.5, null, 3]",
    "triples": '[["a", "b", 9.5], ["d", "c", 3]]',
    "objects": '{"edge": 3, "price": 9.5}\n{"source": "c", "target": "d", "price": "3"}\n',
    "a record": '{"name": "other", "prices": {"3": 9.5, "5": 3}, "revenue": 12.5}',
    "a graph": '{"edges": [{"source": "a", "target": "b", "color": "red", "cost": 10},'
    '{"source": "a", "target": "b", "price": 9.5}, {"source": "c", "target": "d", "price": 3}]}',
}


NAMED_STAR = replace(STAR, edge_ids=["", "", "", "L1", "=L2", "L3"])


def without_edge(instance, edge):
    edges = [each for at, each in enumerate(instance.edges()) if at != edge]
    ids = instance.edge_ids and instance.edge_ids[:edge] + instance.edge_ids[edge + 1 :]
    return replace(Instance.from_edges(edges, name=instance.name), edge_ids=ids)


def verified(tmp_path, text, *instances, flags=()):
    (tmp_path / "prices").write_text(text, "utf-8")
    path = saved(tmp_path / "network.jsonl", *(instances or [STAR]))
    return stackmst("verify", path, "--prices", tmp_path / "prices", "--format", "json", *flags)


@pytest.mark.parametrize("shape", SHAPES)
def test_own_prices_in_any_usual_shape(tmp_path, shape):
    outcome = verified(tmp_path, SHAPES[shape])
    (row,) = outcome.json()
    assert (outcome.code, row["revenue"], row["witness"]) == (0, Decimal("12.5"), [3, 5])


def test_own_prices_in_a_workbook(tmp_path):
    pd.DataFrame({"edge": [3, 5], "price": [1.125, 3]}).to_excel(tmp_path / "p.xlsx", index=False)
    path = saved(tmp_path / "star.csv", STAR)
    assert "4.125" in stackmst("verify", path, "--prices", tmp_path / "p.xlsx").out


def test_any_prices_earn_what_the_definition_says(tmp_path):
    rng, games = random.Random(0), [random_game(seed) for seed in range(40)]
    offers = [
        {
            edge: rng.choice([None, 0, 1, Decimal("1.5"), 2, 3, 4])
            for edge in game.blue.nonzero()[0].tolist()
        }
        for game in games
    ]
    records = [
        {"name": game.name, "prices": prices} for game, prices in zip(games, offers, strict=True)
    ]
    rows = verified(tmp_path, jsontext.dumps(records[::-1]), *games).json()
    assert [row["revenue"] for row in rows] == list(map(revenue_by_definition, games, offers))


def test_own_prices_in_parquet_and_in_an_archive(tmp_path):
    frame, path = pd.DataFrame({"edge": [3, 5], "price": [1.125, 3]}), tmp_path / "star.csv"
    frame.to_parquet(tmp_path / "p.parquet")
    frame.to_csv(tmp_path / "p.csv.zip")
    for name in "p.parquet", "p.csv.zip":
        assert "4.125" in stackmst("verify", saved(path, STAR), "--prices", tmp_path / name).out


def test_prices_by_id_come_back_with_their_ids(tmp_path):
    (row,) = verified(tmp_path, "Link ID,price\nL3,3\nL1,9\n", NAMED_STAR).json()
    assert [(each["id"], each["price"]) for each in row["prices"]] == [
        ("L1", 9),
        ("=L2", None),
        ("L3", 3),
    ]
    for text, message in (
        ("id,price\nL9,1\n", "no blue edge has the id 'L9'"),
        ("id,u,v,price\nL1,c,d,1\n", "ids belong to edges with other ends"),
    ):
        assert message in verified(tmp_path, text, NAMED_STAR).err


@pytest.mark.parametrize("flags", [["json"], ["csv", "--prices"]])
@pytest.mark.parametrize(("game", "how"), [(STAR, "their ends"), (NAMED_STAR, "id")])
def test_prices_follow_their_edges_when_a_row_is_deleted(tmp_path, game, how, flags):
    prices = stackmst("solve", saved(tmp_path / "star.json", game), "-f", *flags).out
    fewer_red = verified(tmp_path, prices, without_edge(game, 0))
    assert (fewer_red.code, fewer_red.json()[0]["revenue"]) == (0, 16)
    assert f"matched by {how}" in fewer_red.err
    fewer_blue = verified(tmp_path, prices, without_edge(game, 3))
    assert fewer_blue.json()[0]["revenue"] == 6
    assert "so that price is skipped" in fewer_blue.err


@pytest.mark.parametrize("flags", [["json"], ["csv", "--full"], ["csv", "--prices"]])
@pytest.mark.parametrize("power", [60, 400])
def test_results_for_the_widest_range_of_costs_verify(tmp_path, power, flags):
    red = [("a", "b", f"1e{power}"), ("b", "c", f"1e-{power}")]
    games = network("wide", red, ["ab", "bc"]), network("loose", red, ["cd"])
    prices = stackmst("solve", saved(tmp_path / "wide.json", *games), "-f", *flags).out
    outcome = verified(tmp_path, prices, *games)
    assert outcome.code == 0, outcome.err
    assert outcome.json()[0]["revenue"] >= 10**power


def test_long_cells_are_read_without_raising_the_limit_of_the_process(tmp_path):
    limit, pairs = csv.field_size_limit(), [(at, at + 1) for at in range(4000)]
    game = network("long", [(*pair, 2) for pair in pairs], pairs)
    table = stackmst("solve", saved(tmp_path / "long.json", game), "-f", "csv", "--full").out
    assert len(table) > limit
    assert verified(tmp_path, table, game).json()[0]["revenue"] == 8000
    assert csv.field_size_limit() == limit


def test_a_huge_price_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(5_000_000_000)
    outcome = stackmst("verify", saved(tmp_path / "star.csv", STAR), "--prices", tmp_path / "huge")
    assert "limit of 4,000,000,000 bytes" in outcome.err


def test_an_accent_matches_however_it_is_encoded(tmp_path):
    (row,) = verified(tmp_path, "source,target,price\n<i>,Ko\u0308ln,0.15\n", DECIMAL).json()
    assert row["revenue"] == Decimal("0.15")


def test_parallel_edges_take_their_prices_in_order(tmp_path):
    twins = network("twins", [(1, 2, 9)], [(1, 2), (2, 1)])
    (row,) = verified(tmp_path, "source,target,price\n1,2,8\n1,2,6\n", twins).json()
    assert (row["revenue"], row["witness"]) == (6, [2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("edge,price\n0,1\n", "line 2: edge 0 is not a blue edge"),
        ("edge,price\n3,1\n3,2\n", "line 3: edge 3 has a price already"),
        ("edge,source,target,price\n4,a,d,1\n", "line 2: no blue edge joins 'a' and 'd'"),
        ("link_id,price\nL7,1\n", "the prices name edges by id, but these have none"),
        ("source,target,price\na,d,1\n", "line 2: no blue edge joins 'a' and 'd'"),
        ("edge,price\n3,-1\n", "line 2: price -1 is negative"),
        ("edge,price\n3,cheap\n", "line 2: price 'cheap' is not a number"),
        ("edge;price\n3;1,234\n", "could be 1.234"),
        ("edge,price\n3,9,5\n", "line 2: there are more values than the 2 columns"),
        ("3,9.5\n", "no header names the columns"),
        ("[1, 2]", "2 prices for 3 blue edges"),
        ('[{"name": "star", "revenue": 16, "max_price": 9}]', "there is no price among"),
        ('{"prices": [1, 2, 3], "tree": 4}', "tree is not a list"),
        ("edge,price\n", "it holds no prices"),
    ],
)
def test_bad_prices_are_refused_with_their_place(tmp_path, text, message):
    code, out, err = verified(tmp_path, text)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    "flags", [["json"], ["jsonl"], ["csv", "--full"], ["csv", "--prices"], ["json", "--prices"]]
)
def test_our_own_output_verifies(tmp_path, flags):
    path = saved(tmp_path / "all.jsonl", TINY, DECIMAL, STAR)
    outcome = verified(tmp_path, stackmst("solve", path, "-f", *flags).out, TINY, DECIMAL, STAR)
    assert outcome.code == 0
    assert [row["revenue"] for row in outcome.json()] == [7, Decimal("0.3"), 16]


@pytest.mark.parametrize(
    ("claims", "problem"),
    [
        ({"revenue": 17}, "the prices earn 16, not 17"),
        ({"witness": [3, 4]}, "the follower buys another witness"),
        ({"tree": [0, 4, 5]}, "the follower buys another tree"),
        ({"upper_bound": 15}, "the prices earn more than the upper bound 15"),
        ({"status": "optimal", "upper_bound": 17}, "it is called optimal below its upper bound 17"),
        ({"status": "unbounded", "unbounded_edge": 3}, "a red path joins the ends of edge 3"),
    ],
)
def test_a_false_claim_does_not_hold(tmp_path, claims, problem):
    outcome = verified(tmp_path, jsontext.dumps({"prices": [10, 3, 3], **claims}))
    assert outcome.code == 1
    assert outcome.json()[0]["problem"].endswith(problem)


def test_a_price_above_the_maximum_does_not_hold(tmp_path):
    outcome = verified(tmp_path, "[10, 3, 3]", flags=["--max-price", "9"])
    assert (outcome.code, outcome.json()[0]["problem"]) == (1, "edge 3 costs more than 9")


def test_stored_results_hold_until_they_are_tampered_with(service, tmp_path):
    solved_batch(service, [TINY, DECIMAL, LOOSE, STAR])
    code, _, err = stackmst("verify", "last")
    assert (code, err) == (0, "the follower confirms 4 results\n")
    (tmp_path / "prices.json").write_text("[1, 1, 1]")
    own = stackmst("verify", "--job", 4, "--prices", tmp_path / "prices.json", "-f", "json")
    assert own.json()[0]["revenue"] == 3

    with service.database.write() as connection:
        connection.exec_driver_sql("UPDATE results SET prices = replace(prices, ':10', ':11')")
    outcome = stackmst("verify", 1, "--format", "json")
    assert outcome.code == 1
    assert [row["holds"] for row in outcome.json()] == [True, True, True, False]
    assert stackmst("verify", "--job", 1).code == 0

    service.store([TINY], jobs.OPTIONS, force=True)
    code, _, err = stackmst("verify", "last")
    assert code == 1
    assert "skipped 1 job without a result" in err


def test_the_best_answer_of_a_job_that_is_not_done(service, tmp_path):
    service.store([NAMED_STAR], jobs.OPTIONS)
    claimed, answer = (
        jobs.claim(service),
        checkpoints.StoredAnswer.of(solve(NAMED_STAR, "single-price")),
    )
    holder = checkpoints.Holder(claimed.chunk, "worker", claimed.moment)
    with service.database.write() as connection:
        assert checkpoints.save(connection, 1, holder, answer, 16, [])
    running = stackmst("verify", "last", "-f", "json")
    assert (running.code, running.json()[0]["revenue"]) == (0, 10)
    stackmst("cancel", "last")
    assert stackmst("verify", "last", "-f", "json") == running
    shown = stackmst("show", 1, "-f", "json").out
    assert verified(tmp_path, shown, NAMED_STAR).json()[0]["claimed"] == 10

    with service.database.write() as connection:
        connection.exec_driver_sql("UPDATE checkpoints SET prices = replace(prices, ':10', ':9')")
    assert stackmst("verify", "last").code == 1
