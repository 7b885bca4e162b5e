"""Time the readers: is CSV linear, and how does it compare with networkx's read_edgelist?

Exits with 1 if ten times the edges take more than 12 times as long, or networkx is faster.
"""

import argparse
import gc
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np

import stackmst
from stackmst.core.formats.options import FileFormat
from stackmst.core.formats.writing import write_instances

MOST_GROWTH = 12
STYLES = {"whole numbers": ("{}", "{}"), "names, decimals": ("site-{}", "{}.25")}


def write_csv(path, edge_count, name, cost):
    rng = np.random.default_rng(0)
    ends = rng.integers(edge_count // 3, size=(edge_count, 2)).tolist()
    costs = rng.integers(1, 10_000, edge_count).tolist()
    with path.open("w") as stream:
        stream.write("source,target,color,cost\n")
        for position, ((source, target), amount) in enumerate(zip(ends, costs, strict=True)):
            rest = f"red,{cost.format(amount)}" if position % 3 else "blue,"
            stream.write(f"{name.format(source)},{name.format(target)},{rest}\n")


def ours(path):
    return list(stackmst.read_instances(path))


def theirs(path):
    """The cheapest call that keeps colours and costs: all text, and parallel edges merged."""
    with path.open("rb") as stream:
        next(stream)
        return nx.read_edgelist(stream, delimiter=",", data=[("color", str), ("cost", str)])


def seconds(read, path):
    gc.collect()
    start = time.process_time()
    result = read(path)
    elapsed = time.process_time() - start
    del result
    return elapsed


def compare_csv(folder, edge_count, repeats):
    small, large = folder / "small.csv", folder / "large.csv"
    held = True
    print(f"{'CSV':16}{edge_count // 10:>12,}{edge_count:>12,}{'growth':>9}{'networkx':>11}")
    for style, patterns in STYLES.items():
        write_csv(small, edge_count // 10, *patterns)
        write_csv(large, edge_count, *patterns)
        # Ten short reads make one sample, so that noise weighs on both sizes alike.
        rounds = [
            (
                np.mean([seconds(ours, small) for _ in range(10)]),
                seconds(ours, large),
                seconds(theirs, large),
            )
            for _ in range(repeats)
        ]
        short, long, peer = np.min(rounds, axis=0)
        print(f"{style:16}{short:10.3f} s{long:10.3f} s{long / short:8.1f}x{peer:9.3f} s")
        held &= long <= MOST_GROWTH * short and long <= peer
    return held


def time_formats(folder, edge_count):
    write_csv(folder / "sample.csv", edge_count, *STYLES["names, decimals"])
    instances = ours(folder / "sample.csv")
    print(f"\n{'format':16}{edge_count:>12,} edges")
    for format in FileFormat:
        path = folder / f"written.{format}"
        write_instances(instances, path)
        print(f"{format:16}{seconds(ours, path):10.3f} s")


def time_batch(folder, count):
    write_csv(folder / "tiny.csv", 30, *STYLES["whole numbers"])
    write_instances(ours(folder / "tiny.csv") * count, folder / "batch.jsonl")
    each = seconds(ours, folder / "batch.jsonl") / count
    print(f"\nJSON Lines, {count:,} instances of 30 edges: {each * 1e6:.0f} µs each")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=1_000_000, help="of the larger CSV file")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        held = compare_csv(Path(folder), arguments.edges, arguments.repeats)
        time_formats(Path(folder), arguments.edges // 10)
        time_batch(Path(folder), arguments.edges // 100)
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
