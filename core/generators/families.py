"""Seeded instances of every family.

>>> generate("grid", size=12, width=3, costs=5, seed=1).vertex_count
12
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ..errors import InputError
from ..instance import Instance
from . import closed_forms, networks
from .colouring import coloured
from .networks import Network
from .recipe import DEFAULT_BLUE_SHARE, Family, Recipe

_NAME_LETTERS = {"size": "n", "width": "w", "density": "d", "costs": "k", "seed": "s"}


def generate(family: str, *, seed: int = 0, **settings: Any) -> Instance:
    """Build one instance. The settings are those of :class:`Recipe`."""
    return next(generate_many(Recipe.parse(family, **settings), seed, 1))


def generate_many(recipe: Recipe, first_seed: int, count: int) -> Iterator[Instance]:
    """Yield one instance for each of ``count`` consecutive seeds, and for each backbone."""
    if first_seed < 0:
        raise InputError(f"seed {first_seed} is negative")
    if count < 1:
        raise InputError(f"count {count} is not positive")
    recipes = [recipe]
    if recipe.family is Family.BACKBONE:
        from .backbones import backbone_names

        recipes = [replace(recipe, network=name) for name in backbone_names(recipe.network)]
    return (
        _described(_game(each, np.random.default_rng(seed)), each, seed)
        for each in recipes
        for seed in range(first_seed, first_seed + count)
    )


def _described(game: Instance, recipe: Recipe, seed: int) -> Instance:
    facts = recipe.settings() | {"seed": seed}
    parts = [f"{letter}{facts[key]}" for key, letter in _NAME_LETTERS.items() if key in facts]
    if recipe.blue_share not in (None, DEFAULT_BLUE_SHARE):
        parts.insert(-1, f"b{recipe.blue_share}")
    if percents := recipe.operating_percents:
        parts.insert(-1, "o" + "to".join(f"{each:g}" for each in dict.fromkeys(percents)))
    name = "-".join((recipe.network or recipe.family, *parts))
    return replace(game, name=name, metadata={**facts, **game.metadata})


def _game(recipe: Recipe, rng: Generator) -> Instance:
    size, density = recipe.size or 0, recipe.density or 0.0
    match recipe.family:
        case Family.HARMONIC:
            return closed_forms.harmonic(size)
        case Family.SET_COVER:
            return closed_forms.set_cover(size, density, rng)
        case Family.VERTEX_COVER:
            import networkx as nx

            from .vertex_cover import vertex_cover_game

            return vertex_cover_game(nx.Graph(_network(recipe, rng).links.tolist()))
        case _:
            network, share = _network(recipe, rng), recipe.blue_share or 0.0
            return coloured(network, recipe.costs, share, rng, recipe.operating_percents)


def _network(recipe: Recipe, rng: Generator) -> Network:
    size, width, density = recipe.size or 0, recipe.width or 2, recipe.density or 0.0
    match recipe.family:
        case Family.SERIES_PARALLEL:
            return networks.series_parallel(size, rng)
        case Family.DOUBLED_CYCLE:
            return networks.doubled_cycle(size)
        case Family.FAN:
            return networks.fan(size)
        case Family.LADDER | Family.GRID:
            return networks.grid(width, -(-size // width))
        case Family.TWO_TREE | Family.K_TREE:
            return networks.k_tree(size, width, rng)
        case Family.PARTIAL_K_TREE:
            return networks.thinned(networks.k_tree(size, width, rng), density, rng)
        case Family.PLANAR | Family.VERTEX_COVER:
            return networks.thinned(networks.triangulation(size, rng), density, rng)
        case Family.DENSE:
            return networks.thinned(networks.complete(size), density, rng)
        case _:
            from .backbones import backbone

            return backbone(recipe.network or "")
