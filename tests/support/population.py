"""Many stored jobs with made-up figures, written straight into the tables, for query work."""

import random
from datetime import UTC, datetime, timedelta
from itertools import islice

from sqlalchemy import insert, text

from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.solver import solve
from stackmst.db.bulk import insert_rows
from stackmst.db.encoding.content import encode
from stackmst.db.models import Batch, Job, Result, StoredInstance, Tag
from stackmst.db.queue.outcomes import RESULT_LISTS, success

START = datetime(2026, 3, 1, tzinfo=UTC)
BATCHES = 10
FAMILIES = "grid", "ladder", "planar", "dense"

_NO_RESULT = dict.fromkeys(("status", "method", "width", "revenue", "gap", "seconds"))


def made_up_jobs(count):
    """Yield rows of ``jobs``: a batch each day, with 1% failed and 2% feasible."""
    rng, options = random.Random(count), Options.parse()
    for job in range(1, count + 1):
        batch, family = 1 + (job - 1) * BATCHES // count, rng.choice(FAMILIES)
        edges, luck = int(10 ** rng.uniform(1, 3)), rng.random()
        submitted, name = START + timedelta(days=batch - 1), f"{family}-{rng.randrange(count)}"
        row = {
            "id": job,
            "batch_id": batch,
            "instance_id": 1,
            "name": name,
            "name_key": name,
            "vertices": edges // 2,
            "edges": edges,
            "blue_edges": edges // 3,
            "options": options,
            "attempts": 1,
            "worker": f"host-{job % 4}",
            **dict.fromkeys(("submitted_at", "queued_at", "started_at"), submitted),
            "finished_at": submitted + timedelta(seconds=rng.uniform(0, 3600)),
            "instance_metadata": {"family": family, "seed": job % 1000},
        }
        if luck < 0.01:
            yield row | _NO_RESULT | {"state": "failed", "error": "it died"}
            continue
        yield row | {
            "state": "done",
            "error": None,
            "status": "feasible" if luck < 0.03 else "optimal",
            "method": rng.choice(("sp", "sp", "treewidth", "milp")),
            "width": rng.choice((None, 1, 2, 3, 4, 5)),
            "revenue": rng.randrange(100 * edges),
            "gap": rng.uniform(0, 0.2) if luck < 0.03 else 0.0,
            "seconds": round(edges * rng.lognormvariate(-9, 1), 6),
        }


def populate(database, count):
    """Every job gets the prices of one real solution of about 30 edges."""
    solution = solve(generate("series-parallel", size=14))
    answer = success(0, START, START, solution).result
    facts = {"size": count // BATCHES, "priority": 0, "force": False, "tags": {}}
    days = [START + timedelta(days=day) for day in range(BATCHES)]
    jobs = made_up_jobs(count)
    with database.write() as connection:
        connection.execute(
            insert(StoredInstance).values(digest="", content=encode(solution.instance))
        )
        connection.execute(insert(Batch), [facts | {"submitted_at": day} for day in days])
        while rows := list(islice(jobs, 10_000)):
            connection.execute(insert(Job), rows)
            tags = [
                {"job_id": row["id"], "key": key, "value": str(value)}
                for row in rows
                for key, value in row["instance_metadata"].items()
            ]
            connection.execute(insert(Tag), tags)
            results = [
                answer | {"job_id": row["id"], **dict.fromkeys(("revenue", "upper_bound"), earned)}
                for row in rows
                if (earned := row["revenue"]) is not None
            ]
            insert_rows(connection, Result, results, written=RESULT_LISTS)
        if not database.is_sqlite:  # so that later jobs get new ids
            connection.execute(text("SELECT setval('jobs_id_seq', max(id)) FROM jobs"))
