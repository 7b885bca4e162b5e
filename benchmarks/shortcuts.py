"""Show the worth of each second path that exists only for speed, by switching it off.

    python benchmarks/shortcuts.py
    python benchmarks/shortcuts.py --compiling    # Numba's internals too, which takes a minute

Each is timed on the whole call that a user would make, in turns. One that saves under a twentieth
should be deleted.
"""

import argparse
import math
import os
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path
from unittest import mock

import starting
from machine import processor

import stackmst
from stackmst.core.attributes import fields
from stackmst.core.checking import follower
from stackmst.core.formats.graphs import usual_json
from stackmst.core.formats.options import ReadOptions
from stackmst.core.formats.writing import write_instances
from stackmst.core.generators.families import generate
from stackmst.core.numeric import jsontext
from stackmst.core.solving import ledger
from stackmst.db.encoding.entries import Encoder
from stackmst.worker.intake import ParallelReading

ROUNDS = 15


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def slowdown(call, switch_off, rounds):
    ratios = []
    for _ in range(rounds):
        usual = seconds(call)
        with switch_off:
            ratios.append(seconds(call) / usual)
    return statistics.median(ratios)


def shortcuts(folder):
    """Yield each one's name, the work that it serves, a call of that, and its switch."""
    small = [generate("series-parallel", size=14, seed=seed) for seed in range(1000)]
    ladder, few, many = generate("ladder", size=100_000), folder / "a.jsonl", folder / "b.jsonl"
    write_instances(small, few)
    many.write_bytes(10 * few.read_bytes())

    def read_many():
        with closing(ParallelReading(many, ReadOptions())) as reading:
            return [*reading.entries()] or [*map(Encoder().entry, stackmst.read_instances(many))]

    solving = "solving 30 edges", lambda: [*map(stackmst.solve, small)]
    large = "solving a ladder of 245,000 edges", lambda: stackmst.solve(ladder)
    reading = "reading 30 edges", lambda: [*stackmst.read_instances(few)]
    encoding = "encoding 30 edges to be stored", lambda: [*map(Encoder().entry, small)]
    off = mock.patch.object
    yield "reports: listing few blocks", *solving, off(ledger, "_FEW_BLOCKS", 0)
    yield "reports: grouping many blocks", *large, off(ledger, "_FEW_BLOCKS", math.inf)
    yield "follower: argsort for few", *solving, off(follower, "_FEW_EDGES", 0)
    yield "follower: sorting packed keys", *large, off(follower, "_FEW_EDGES", math.inf)
    yield "a quick test of the arrays", *solving, off(fields, "_USUAL_TYPES", ())
    yield "the usual JSON line", *reading, off(usual_json, "applies", lambda _: False)
    yield "JSON through msgspec", *encoding, off(jsontext, "dumps_plain", jsontext.dumps)
    one_core = off(os, "sched_getaffinity", lambda _: {0})
    yield "reading on every core", "reading and encoding 10,000 lines", read_many, one_core


def main():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("--compiling", action="store_true")
    arguments = parser.parse_args()
    print(processor(), "\n\n| Shortcut | Work | Time without it |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for name, work, call, switch_off in shortcuts(Path(folder)):
            call()
            print(f"| {name} | {work} | {slowdown(call, switch_off, ROUNDS):.2f} × |", flush=True)
        if arguments.compiling:
            public = mock.patch.dict(os.environ, STACKMST_NUMBA_INTERNALS="0")
            ratio = slowdown(lambda: starting.timed(starting.SOLVE, folder), public, rounds=1)
            print(f"| Numba's internals | the first solve on a machine | {ratio:.2f} × |")


if __name__ == "__main__":
    main()
