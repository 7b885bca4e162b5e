"""Time the reading of maps, each in a process of its own that has loaded its libraries.

Exits with 1 if ten times the lines take more than 12 times as long, or if the older installation
whose Python is named takes less than twice as long.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MOST_GROWTH, LEAST_GAIN = 12, 2
STEP = 0.01  # in degrees
TIMER = """
import json, sys, time, stackmst
flags, seconds = json.loads(sys.argv[3]), []
for path in sys.argv[1:3]:
    start = time.process_time()
    (instance,) = stackmst.read_instances(path, **flags)
    seconds.append(time.process_time() - start)
print(seconds[-1])
"""
STYLES = {
    "straight": {},
    "bent, ends 20 cm off": {"bends": 4, "slop": 2e-6},
    "named ends, costs": {"named": True},
    "in 1,000s of pieces": {"slop": 3e-5},
    "branches": {"branches": True},
}


def write_map(path, count, bends=0, slop=0.0, named=False, branches=False):
    """Write a grid of streets. With ``branches``, those that run east pass every other corner."""
    rng = np.random.default_rng(0)
    side = int((count / (1.5 if branches else 2)) ** 0.5) + 3
    links = [
        ((x, y), (x + east, y + north))
        for x in range(side)
        for y in range(side)
        for east, north in ((1 + branches, 0), (0, 1))
        if not (branches and east and x % 2)
    ][:count]
    ends = np.array(links) * STEP + (5, 45) + rng.uniform(-slop, slop, (count, 2, 2))
    shares = np.linspace(0, 1, bends + 2)[None, :, None]
    courses = ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])
    courses[:, 1:-1] += rng.uniform(-0.1, 0.1, (count, bends, 2)) * STEP
    features = []
    for number, (link, course) in enumerate(zip(links, courses.round(7).tolist(), strict=True)):
        properties = {"color": "red" if number % 3 else "blue", "link_id": f"L{number}"}
        if named:
            properties |= {"source": str(link[0]), "target": str(link[1])}
            properties["cost"] = number % 1000 / 4 if number % 3 else None
        geometry = {"type": "LineString", "coordinates": course}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    lines = ",\n".join(map(json.dumps, features))
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def seconds(python, warm_up, path, flags, repeats):
    command = [python, "-P", "-c", TIMER, warm_up, path, json.dumps(flags)]
    runs = (subprocess.run(command, capture_output=True, check=True) for _ in range(repeats))
    return min(float(run.stdout) for run in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=200_000, help="of the larger map")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", metavar="PYTHON", help="that of an older installation")
    arguments = parser.parse_args()
    count, repeats, held = arguments.lines, arguments.repeats, True
    print(f"{'GeoJSON':28}{count // 10:>10,}{count:>10,}{'growth':>9}{'older':>10}{'gain':>8}")
    with tempfile.TemporaryDirectory() as folder:
        paths = tiny, _, large = [Path(folder, f"{size}.geojson") for size in "SML"]
        for style, settings in STYLES.items():
            for path, size in zip(paths, (10, count // 10, count), strict=True):
                write_map(path, size, **settings)
            for flags in {}, *[{"split_lines": True}] * ("branches" in settings):
                short, long = (seconds(sys.executable, tiny, x, flags, repeats) for x in paths[1:])
                row = f"{style + ', split' * bool(flags):28}{short:8.2f} s{long:8.2f} s"
                row += f"{long / short:8.1f}x"
                held &= long <= MOST_GROWTH * short
                if arguments.against:
                    older = seconds(arguments.against, tiny, large, {}, repeats)
                    row += f"{older:8.2f} s{older / long:7.1f}x"
                    held &= older >= LEAST_GAIN * long
                print(row, flush=True)
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
