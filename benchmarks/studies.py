"""Measure what-if studies, and check what their scenarios learn from the unchanged network.

    python benchmarks/studies.py reach --against OLD/bin/stackmst
    python benchmarks/studies.py room
    python benchmarks/studies.py rules --networks 2000

reach  the time and the database of `--drop-each blue`, beside an older release's if one is named
room   the database of that study, for ten times the edges
rules  random scenarios of mid-sized networks, against each solved from nothing by `treewidth`.
       It exits with 1 if an answer, a bound, a range or `at_base_prices` is wrong.
"""

import argparse
import os
import platform
import random
import resource
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from machine import processor

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from stackmst import solve
from stackmst.core.formats.writing import write_instances
from stackmst.core.generators.families import generate
from stackmst.core.scenarios.study import rank
from support.cluster import STACKMST
from support.games import random_game, side_by_side, with_operating_costs
from support.studies import GAMES, faults_of_ranking, random_study

ROOT = Path(__file__).parents[1]
DROP = "--drop-each", "blue"
FAMILIES = {
    "grid": {"width": 4},
    "planar": {},
    "series-parallel": {},
    "2-tree": {},
    "ladder": {},
}
SCENARIOS_EACH = 5


def processor_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def study(command, network, *flags, piped):
    """Return the seconds of a whole study, its database's megabytes, and a line of other facts."""
    with TemporaryDirectory(prefix="stackmst-") as home:
        settings = {"STACKMST_HOME": home, "STACKMST_DATABASE_URL": "", "STACKMST_BROKER_URL": ""}
        quiet = {"env": os.environ | settings, "stderr": subprocess.PIPE, "text": True}
        ran = {**quiet, "stdout": subprocess.DEVNULL, "check": True}
        subprocess.run([*command, "run", ROOT / "examples" / "tiny.csv"], **ran)  # to compile
        start, spent = time.perf_counter(), processor_seconds()
        if piped:
            varying = [*command, "vary", network, *DROP]
            with subprocess.Popen(varying, stdout=subprocess.PIPE, **quiet) as vary:
                ended = subprocess.run([*command, "run", "-", *flags], stdin=vary.stdout, **ran)
        else:
            ended = subprocess.run([*command, "run", network, *DROP, *flags], **ran)
        seconds, spent = time.perf_counter() - start, processor_seconds() - spent
        size = sum(file.stat().st_size for file in Path(home).glob("stackmst.db*"))
    summary = next(line for line in ended.stderr.splitlines() if " jobs in " in line)
    return seconds, size / 1e6, f"{spent:.0f} processor seconds; {summary.rpartition(': ')[2]}"


def reach(options):
    flags = "--time-limit", options.time_limit
    old = options.against and study([options.against], options.network, *flags, piped=True)
    if old:
        print(f"older release, vary | run: {old[0]:.1f} s, {old[1]:.1f} MB; {old[2]}")
    for title, piped in ("vary | run", True), ("run --drop-each", False):
        seconds, megabytes, summary = study(STACKMST, options.network, *flags, piped=piped)
        shares = (
            old and f"; {seconds / old[0]:.2f} of its time, {megabytes / old[1]:.3f} of its room"
        )
        print(f"{title}: {seconds:.1f} s, {megabytes:.1f} MB; {summary}{shares or ''}")


def room(_):
    sizes = []
    for vertices in 150, 1500:
        network = generate("series-parallel", size=vertices)
        with TemporaryDirectory(prefix="stackmst-") as folder:
            write_instances([network], path := Path(folder, "network.json"))
            sizes.append(study(STACKMST, path, piped=False)[1])
        print(f"{network.edge_count:,} edges, {network.blue_count:,} scenarios: {sizes[-1]:.2f} MB")
    print(f"ten times the edges take {sizes[1] / sizes[0]:.1f} times the room")


def rules(options):
    """Each study is ranked twice: with proofs, and with the first guesses of `local-search`."""
    counts = Counter()
    for seed in range(options.networks):
        rng = random.Random(seed)
        family, game = rng.choice(list(FAMILIES)), rng.choice(GAMES)
        settings = {"size": rng.randint(15, 45), "blue_share": rng.choice([0, 0.3, 0.7])}
        network = generate(family, seed=seed, **settings, **FAMILIES[family])
        if seed % 3 == 0:  # for many blocks
            network = side_by_side(network, *(random_game(seed + more) for more in range(4)))
        network = with_operating_costs(network, seed) if seed % 2 else network
        scenarios = random_study(network, seed, SCENARIOS_EACH)
        guesses = [solve(each, "local-search", 1e-9, **game) for each in scenarios]
        learnt = rank(scenarios, method=options.method, **game)
        for kind, rows in ("learnt", learnt), ("guessed", rank(guesses)):
            rows.sort(key=lambda row: row["job"])
            for fault in faults_of_ranking(scenarios, rows, method="treewidth", **game):
                print(f"seed {seed}, {kind}, {game}: {fault}")
                counts["FAULTS"] += 1
            counts.update(f"{kind} {row['status']}" for row in rows)
            counts["lifted"] += sum(row["profit"] != row["solution"].profit for row in rows)
    print(f"{options.networks:,} networks:", ", ".join(f"{n:,} {k}" for k, n in counts.items()))
    if counts["FAULTS"]:
        sys.exit(1)


FIGURES = {figure.__name__: figure for figure in (reach, room, rules)}

if __name__ == "__main__":
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("figure", choices=FIGURES)
    parser.add_argument("--against", metavar="COMMAND", help="an older release's stackmst")
    parser.add_argument("--network", default=ROOT / "examples" / "us-as7018.json")
    parser.add_argument("--time-limit", default="60", help="for each job of reach")
    parser.add_argument("--networks", type=int, default=2000, help="for rules")
    parser.add_argument("--method", default="auto", help="that learns, in rules")
    arguments = parser.parse_args()
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    FIGURES[arguments.figure](arguments)
