"""Convert and solve every GML, GraphML and PACE file in a folder, and account for each edge.

The edges are also listed with plain patterns that share no code with the readers. Exits with 1
if the two lists differ, or if a file does not convert or solve.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import stackmst

PACE_EDGE = r"(?m)^(?:E )?(\d+) (\d+)(?: \d+)?\s*$"
PATTERNS = {  # a vertex's id, and an edge's ends
    ".gml": (r'\bnode\s*\[\s*id\s+"?([^\s"]+)', r'source\s+"?([^\s"]+)"?\s+target\s+"?([^\s"]+)'),
    ".graphml": (r'<node\s+id="([^"]*)"', r'<edge\b[^>]*?source="([^"]*)"\s+target="([^"]*)"'),
}


def listed_edges(path):
    """Return each edge as the positions of its ends among the file's vertices."""
    text = path.read_text(encoding="latin-1")
    if path.suffix == ".gr":
        pairs = re.findall(PACE_EDGE, text.partition("END")[0])
        return [[int(end) - 1 for end in pair] for pair in pairs]
    vertex, edge = PATTERNS[path.suffix]
    positions = {name: position for position, name in enumerate(re.findall(vertex, text))}
    return [[positions[end] for end in pair] for pair in re.findall(edge, text)]


def check(path, converted, time_limit):
    """Return whether the file passed, and what became of it."""
    command = [sys.executable, "-m", "stackmst", "convert", path, "--output", converted]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        return False, done.stderr.strip()
    (instance,) = stackmst.read_instances(converted)
    expected = listed_edges(path)
    if instance.ends.tolist() != expected:
        return False, f"its {len(expected)} edges differ from the {instance.edge_count} converted"
    solution = stackmst.solve(instance, time_limit=time_limit)
    given = "given" if instance.elimination_order is not None else "-"
    counts = f"{instance.vertex_count:9}{instance.edge_count:7}{instance.blue_count:6}"
    outcome = f"{counts}{given:>7}  {solution.status:9}{solution.revenue:>12}"
    return solution.status in ("optimal", "feasible"), outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=2, help="seconds for each network")
    arguments = parser.parse_args()
    paths = sorted(
        path for path in arguments.folder.rglob("*") if path.suffix in {*PATTERNS, ".gr"}
    )
    passed = 0
    print(
        f"{'file':24}{'vertices':>9}{'edges':>7}{'blue':>6}{'.td':>7}  {'status':9}{'revenue':>12}"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for path in paths:
            good, outcome = check(path, Path(scratch, "converted.json"), arguments.time_limit)
            print(f"{path.name:24}{outcome if good else f'FAULT: {outcome}'}", flush=True)
            passed += good
    print(f"{passed} of {len(paths)} files converted with every edge in place, and solved")
    return 0 if paths and passed == len(paths) else 1


if __name__ == "__main__":
    sys.exit(main())
