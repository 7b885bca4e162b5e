"""Time `solve` in this installation and in an older one, in turns, on the same instances.

    python benchmarks/releases.py OLD/bin/python                  # real pairs of carriers
    python benchmarks/releases.py OLD/bin/python FILE... --time-limit 20 --rounds 1

Each instance counts with its shortest time. Exits with 1 if one side's revenue beats the other's
bound.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from machine import processor
from solver_parts.carriers import carrier_pairs

import stackmst
from stackmst.core.formats.options import FileFormat
from stackmst.core.formats.writing import write_instances

SOLVER = """
import json, sys, time, stackmst
from stackmst.core.solving.warmup import warm_up
warm_up()
games, limit = [*stackmst.read_instances(sys.argv[1])], float(sys.argv[2])
for line in sys.stdin:
    began = time.perf_counter()
    found = stackmst.solve(games[int(line)], time_limit=limit)
    seconds = time.perf_counter() - began
    print(json.dumps([seconds, float(found.revenue), float(found.upper_bound)]), flush=True)
"""


def solved(side, index):
    print(index, file=side.stdin, flush=True)
    return json.loads(side.stdout.readline())


def compare(path, arguments):
    """Print both sides' figures, and return whether they agree."""
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = "-P", "-c", SOLVER, path, str(arguments.time_limit)
        pythons = sys.executable, arguments.python
        sides = [stack.enter_context(subprocess.Popen([p, *command], **pipes)) for p in pythons]
        pairs = []
        for index, _ in enumerate(stackmst.read_instances(path)):
            rounds = [[solved(side, index) for side in sides] for _ in range(arguments.rounds)]
            pairs.append([min(runs) for runs in zip(*rounds, strict=True)])
    totals = []
    for name, runs in zip(("ours", "older"), zip(*pairs, strict=True), strict=True):
        totals.append(sum(seconds for seconds, *_ in runs))
        gaps = [1 - revenue / bound for _, revenue, bound in runs if revenue < bound]
        proved = f"{len(runs) - len(gaps)} of {len(runs)} proved"
        print(f"{name:6}{totals[-1]:8.2f} s, {proved}, widest gap {max(gaps, default=0):.4%}")
    print(f"{path.name}: {totals[0] / totals[1]:.2f} of the older one's time\n", flush=True)
    return all(ours[1] <= older[2] and older[1] <= ours[2] for ours, older in pairs)


def main():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("python", help="of the older installation")
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(processor(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        if not arguments.files:
            arguments.files = [Path(folder, "carriers.jsonl")]
            write_instances(carrier_pairs(), arguments.files[0], FileFormat.JSONL)
        verdicts = [compare(path, arguments) for path in arguments.files]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
