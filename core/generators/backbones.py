"""Real networks from the topohub package, with lengths in km and coordinates."""

import json
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import topohub

from ..errors import InputError
from .networks import Network

_DATA = Path(topohub.__file__).with_name("data")
_REAL_COLLECTIONS = ("sndlib/", "topozoo/")


def backbone_names(pattern: str | None) -> list[str]:
    """List the networks that match, in any letter case and with or without their collection.

    With no pattern, list those of SNDlib and the Topology Zoo.
    """
    paths = _DATA.rglob("*.json")
    names = sorted(path.relative_to(_DATA).as_posix().removesuffix(".json") for path in paths)
    if pattern is None:
        return [name for name in names if name.startswith(_REAL_COLLECTIONS)]
    for wanted in pattern.lower(), f"*/{pattern.lower()}":
        if matches := [name for name in names if fnmatchcase(name.lower(), wanted)]:
            return matches
    raise InputError(
        f"network {pattern!r} is not in topohub; try sndlib/polska or a pattern such as 'topozoo/*'"
    )


def backbone(name: str) -> Network:
    """Read a network that :func:`backbone_names` listed. Lengths are whole and at least 1."""
    graph = json.loads((_DATA / f"{name}.json").read_bytes())
    nodes, edges = graph["nodes"], graph["edges"]
    numbers = {node["id"]: number for number, node in enumerate(nodes)}
    places = [str(node.get("name") or node["id"]) for node in nodes]
    uses = Counter(places)
    labels = [
        place if uses[place] == 1 else f"{place} ({node['id']})"
        for place, node in zip(places, nodes, strict=True)
    ]
    return Network(
        labels,
        np.array([(numbers[edge["source"]], numbers[edge["target"]]) for edge in edges], np.int32),
        np.array([node["pos"] for node in nodes], np.float64),
        np.array([max(1, round(edge["dist"])) for edge in edges], np.int64),
    )
