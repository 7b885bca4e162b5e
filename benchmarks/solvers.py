"""Time the solvers against the floor, the peers and the paper's forms, and print one table.

The floor is one call of SciPy's minimum_spanning_tree on the same graph. Our time is all of
stackmst.solve, from arrays to checked solution. Short runs are repeated and the best one counts.

    python benchmarks/solvers.py                     # everything; about half an hour
    python benchmarks/solvers.py series-parallel grids --plot scaling.svg
"""

import argparse
import platform
from pathlib import Path

from machine import processor
from solver_parts.growth import grids, planar, plot, profit, series_parallel, threads
from solver_parts.methods import paper, peers, reach
from solver_parts.networks import backbones, carriers, certificates, files
from solver_parts.timing import load_everything, shown


def main():
    parts = carriers, backbones, files, certificates, series_parallel, grids, planar, profit
    parts += threads, reach, paper, peers
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--cases", type=Path, help="backbones to use instead of seeded ones")
    parser.add_argument("--files", type=Path, nargs="+", default=[], help="more instances to solve")
    parser.add_argument("--plot", type=Path, help="draw time against size into this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(by_name):
        parser.error(f"no such part: {', '.join(unknown)}")
    load_everything()
    print(f"{processor()}, Python {platform.python_version()}\n")
    line = "| {:<48} | {:>8} | {:<44} |".format
    print(line("Work", "Time", "Result"), line(*("-" * n for n in (48, 8, 44))), sep="\n")
    for name in arguments.parts or by_name:
        for work, seconds, result in by_name[name](arguments):
            print(line(work, shown(seconds), result), flush=True)
    if arguments.plot:
        plot(arguments.plot)


if __name__ == "__main__":
    main()
