"""The options of a batch that compares methods, or repeats them over seeds."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ..core.options import Options


def experiment(methods: object, seeds: object, shared: Options) -> list[Options]:
    """Take one of each, or several, also in a text with commas. The methods take turns.

    >>> [(str(each.method), each.seed) for each in experiment("sp,milp", [2, 3], Options.parse())]
    [('sp', 2), ('milp', 2), ('sp', 3), ('milp', 3)]
    """
    numbers = (int(seed) if _is_whole(seed) else seed for seed in _listed(seeds))
    chosen = ({"method": method, "seed": seed} for seed in numbers for method in _listed(methods))
    return list(dict.fromkeys(Options.parse(**asdict(shared) | each) for each in chosen))


def _is_whole(seed: object) -> bool:
    return isinstance(seed, str) and seed.isdecimal() and len(seed) < 20


def _listed(given: object) -> list[Any]:
    if isinstance(given, str):
        return [word.strip() for word in given.split(",") if word.strip()] or [given]
    if isinstance(given, Iterable):
        return [item for part in given for item in _listed(part)] or [given]
    return [given]
