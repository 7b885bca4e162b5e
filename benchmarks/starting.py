"""Time the wait for a first answer, with an empty kernel cache and then with what that run left.

    python benchmarks/starting.py solve
    python benchmarks/starting.py run --against OLD/bin/python

solve  `solve examples/tiny.csv`. Exits with 1 if the first takes over a third of a full
       compilation, or a warm one over 1.4 times a script that calls one cached Numba function, or
       `--help` longer than importing Celery, SQLAlchemy and Typer.
run    `run examples/`, each time with a new database, so that no proof is reused. With another
       Python that has release e7e91fe, it exits with 1 if the first takes over 0.6 of that one's
       time, or a later one over half.

The caches are temporary folders, unless --warm-only lets `run` use the usual ones.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MOST_OF_A_COMPILATION, MOST_OF_A_SCRIPT = 1 / 3, 1.4
MOST_OF_A_FIRST_RUN, MOST_OF_A_LATER_RUN = 0.6, 0.5
EXAMPLES = Path(__file__).parents[1] / "examples"
SOLVE = "-m", "stackmst", "solve", str(EXAMPLES / "tiny.csv")
RUN = "-m", "stackmst", "run", str(EXAMPLES)
WARM_UP = "-c", "from stackmst.core.solving.warmup import warm_up; warm_up()"
HELP, IMPORTS = ("-m", "stackmst", "--help"), ("-c", "import celery, sqlalchemy, typer")
ONE_FUNCTION = """
import numba
import numpy as np

@numba.njit(cache=True)
def total(values):
    return values.sum()

print(total(np.arange(10)))
"""


class Seconds(NamedTuple):
    wall: float
    processor: float


def timed(arguments, cache, python=sys.executable):
    """Processor time leaves out the helpers and pool processes that nobody waits for."""
    with tempfile.TemporaryDirectory(prefix="stackmst-") as home:
        settings = {"STACKMST_HOME": home, "STACKMST_DATABASE_URL": "", "STACKMST_BROKER_URL": ""}
        environment = os.environ | settings | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
        before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run([python, "-P", *arguments], env=environment, check=True, capture_output=True)
        wall, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    return Seconds(wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def medians(repeats, *sides):
    """Time the sides in turns, so that a slow spell of the machine hits all."""
    rounds = [[timed(*side) for side in sides] for _ in range(repeats)]
    return [
        Seconds(*map(statistics.median, zip(*runs, strict=True)))
        for runs in zip(*rounds, strict=True)
    ]


def holds(name, other_name, most, ours, theirs=None):
    rows = {name: ours}
    if theirs:
        ratio = Seconds(*(one / other for one, other in zip(ours, theirs, strict=True)))
        rows |= {other_name: theirs, f"ratio, at most {most:.2f}": ratio}
    for label, row in rows.items():
        print(f"{label:28}{row.wall:>8.2f}{row.processor:>11.2f}", flush=True)
    return not theirs or ratio.wall <= most


def solve(folder, settings):
    script = folder / "one_function.py"
    script.write_text(ONE_FUNCTION)
    ours, peer = (SOLVE, folder / "solve"), ([script], folder / "script")
    timed(*peer)  # which also brings Numba into the file cache
    first = timed(*ours)
    if not settings.warm_only:
        full = timed(WARM_UP, folder / "full")
        yield holds("first solve", "full compilation", MOST_OF_A_COMPILATION, first, full)
    warm = medians(settings.repeats, ours, peer)
    yield holds("warm solve", "one cached function", MOST_OF_A_SCRIPT, *warm)
    helping = medians(settings.repeats, (HELP, None), (IMPORTS, None))
    yield holds("--help", "importing the packages", 1, *helping)


def run(folder, settings):
    pythons = {"ours": sys.executable} | ({"theirs": settings.against} if settings.against else {})
    sides = [
        (RUN, None if settings.warm_only else folder / name, python)
        for name, python in pythons.items()
    ]
    first = medians(1, *sides)
    if not settings.warm_only:
        yield holds("first run", "the other Python's", MOST_OF_A_FIRST_RUN, *first)
    later = medians(settings.repeats, *sides)
    yield holds("later run", "the other Python's", MOST_OF_A_LATER_RUN, *later)


FIGURES = {figure.__name__: figure for figure in (solve, run)}


def main():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("figure", nargs="?", choices=FIGURES, help="both, if left out")
    parser.add_argument("--against", metavar="PYTHON", help="one with an older release, for run")
    parser.add_argument("--repeats", type=int, default=15, help="of the warm runs")
    parser.add_argument("--warm-only", action="store_true", help="skip the long compilations")
    settings = parser.parse_args()
    print(f"{'seconds':28}{'wall':>8}{'processor':>11}")
    figures = [FIGURES[settings.figure]] if settings.figure else FIGURES.values()
    with tempfile.TemporaryDirectory() as name:
        verdicts = [held for figure in figures for held in figure(Path(name), settings)]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
