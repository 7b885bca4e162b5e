"""How the solvers' benchmark measures time and memory, and words what it finds."""

import math
import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

import stackmst
from stackmst.core.generators.families import generate
from stackmst.core.solving.warmup import warm_up


def best_of(call, seconds=3.0):
    """Return the shortest time of as many calls as fit into ``seconds``, and the last result."""
    times = []
    while not times or (sum(times) < seconds and len(times) < 300):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def timed(game, seconds=3.0, **options):
    arrays = game.ends[~game.blue], game.units[~game.blue], game.ends[game.blue]
    operating = None if game.operating_units is None else game.operating_units[game.blue]
    build = partial(stackmst.Instance.from_arrays, *arrays, operating_costs=operating)
    return best_of(lambda: stackmst.solve(build(), **options), seconds)


def floor(game):
    # A matrix holds one edge for each pair, which only makes the floor lower.
    weights = np.where(game.blue, np.median(game.units[~game.blue]), game.units) + 1.0
    matrix = csr_matrix((weights, np.sort(game.ends).T), shape=(game.vertex_count,) * 2)
    return best_of(lambda: minimum_spanning_tree(matrix), 1.0)[0]


def growth(smaller, larger, rounds=9, **options):
    """Return the median ratio of their times, taken in turns of equal length.

    The best of many short runs would find quieter moments than the best of a few long ones.
    """
    ratios = []
    for _ in range(rounds):
        short = statistics.mean(timed(smaller, 0, **options)[0] for _ in range(10))
        ratios.append(timed(larger, 0, **options)[0] / short)
    return statistics.median(ratios)


def in_turns(one, other, rounds=9):
    """Return the shortest time of each game."""
    times = [[timed(game, 0)[0] for game in (one, other)] for _ in range(rounds)]
    return np.min(times, axis=0)


def peak_bytes():
    if Path("/proc/self/status").exists():  # ru_maxrss would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_fresh_process(function, argument):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=load_everything) as fresh:
        return fresh.submit(function, argument).result()


def load_everything():
    warm_up()
    stackmst.solve(generate("planar", size=200))  # which imports HiGHS


def outcome(solution):
    return "optimal" if solution.status == "optimal" else f"gap {solution.gap:.3%}"


def shown(seconds):
    if seconds is None:
        return ""
    amount, unit = (seconds, "s") if seconds >= 1 else (1000 * seconds, "ms")
    return f"{amount:.{max(0, 1 - math.floor(math.log10(amount)))}f} {unit}"
