"""Make an instance of a network that lacks colours or costs, and say what was filled in."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

import numpy as np

from ..attributes.colors import read_colors
from ..attributes.columns import picked
from ..attributes.messages import listed, others
from ..attributes.numerals import is_blank
from ..attributes.operating import read_operating_costs
from ..attributes.parts import checked_parts
from ..attributes.raw import RawGraph
from ..attributes.roles import cost_advice, is_blue
from ..errors import InputError
from ..generators.colouring import coloured
from ..generators.networks import Network
from ..generators.spanning import random_spanning_forest
from ..instance import Instance
from ..numeric.arrays import Flags, Units
from ..numeric.exact import Number, number_text, to_number
from .maps.distances import measure_by_ends
from .options import ReadOptions

_BLUE_SHARE = 0.3
_DOUBLED_SHARE = 0.7
_STAND_IN_COST = 1


@dataclass(frozen=True)
class Completion:
    distances: bool = False
    """Take costs from coordinates, even if the edges have some."""
    default_cost: Number | None = None
    blue_share: float | None = None
    """Colour at random, even if the edges have colours."""
    double: bool = False
    seed: int = 0

    def build(self, graph: RawGraph, options: ReadOptions) -> Instance:
        chosen = bool(options.blue or options.color_attr)
        worded = graph.colors is not None and (
            not graph.colors or any(is_blue(color) is not None for color in graph.colors)
        )
        at_random = self.blue_share is not None or self.double or not (chosen or worded)
        blue = np.zeros(len(graph.ends), np.bool_) if at_random else read_colors(graph, options)
        # A file with red and blue edges is meant to be complete, so a gap in it is a fault.
        self._fill_costs(graph, blue, options, unasked=not worded)
        if not at_random:
            return Instance(**checked_parts(graph, options, blue))
        operating = read_operating_costs(graph, ~blue, options)  # any edge may turn blue
        instance = _all_red(graph, options)
        if values := _color_values(graph):
            advice = "" if worded else "; to keep them, name those that mean blue with --blue"
            graph.notes.append(f"the file's own colours {values} are replaced{advice}")
        return self._colored(instance, operating, graph.notes)

    def build_in_one_color(
        self, graph: RawGraph, options: ReadOptions, *, is_blue: bool
    ) -> Instance:
        color, blue = "blue" if is_blue else "red", np.full(len(graph.ends), is_blue)
        if (values := _color_values(graph)) not in ("", listed([color])):
            graph.notes.append(f"the file's own colours {values} are replaced, as all is {color}")
        if is_blue:
            if not options.asks_for_share:  # nothing rests on the costs, so they need no word
                graph.costs, graph.notes = None, [x for x in graph.notes if "--cost-attr" not in x]
            return Instance(**checked_parts(graph, options, blue))
        self._fill_costs(graph, blue, options, unasked=True)
        return _all_red(graph, options)

    def _fill_costs(
        self, graph: RawGraph, blue: Flags, options: ReadOptions, *, unasked: bool
    ) -> None:
        default, lack = self.default_cost, "no cost"
        if self.distances or (graph.costs is None and (unasked or graph.measure)):
            if default is None and unasked and not self.distances:
                default = _STAND_IN_COST
            graph.costs = None
            measure_by_ends(graph, asked=self.distances)
            if graph.measure:
                pairs = zip(graph.lengths_as_costs(), blue.tolist(), strict=True)
                graph.costs = [None if priced else each for each, priced in pairs]
                lack = "an end has no coordinates"
        costs: list[object] = [None] * len(blue) if graph.costs is None else list(graph.costs)
        gaps = [at for at in np.flatnonzero(~blue).tolist() if is_blank(costs[at])]
        if not gaps:
            return
        if graph.costs is None and graph.field_names:
            lack += f" among {listed(graph.field_names)}"
        place = f"{graph.place(gaps[0])}{others(len(gaps))}"
        if default is None:
            advice = cost_advice(graph.field_names, options)
            if graph.measure and lack == "no cost":
                advice += "; --distances takes the lines' lengths"
            raise InputError(f"{place}: {lack}; --default-cost gives such edges a cost{advice}")
        for position in gaps:
            costs[position] = default
        graph.costs = costs
        graph.notes.append(f"{place}: {lack}, so it costs {number_text(default)} (--default-cost)")

    def _colored(
        self, instance: Instance, operating: tuple[Units, int] | None, notes: list[str]
    ) -> Instance:
        """Colour an all-red instance. A spanning forest stays red, so the game is bounded."""
        rng = np.random.default_rng(self.seed)
        usual = _DOUBLED_SHARE if self.double else _BLUE_SHARE
        share = usual if self.blue_share is None else self.blue_share
        links = np.arange(instance.edge_count)
        origins = links.tolist()
        ids, paths, advice = instance.edge_ids, instance.edge_paths, ""
        if self.double:
            # With its position as each link's length, the result tells which link a red edge is.
            game = coloured(Network(instance.labels, instance.ends, None, links), None, share, rng)
            origins = _origins(instance, game)
            ends, blue, units = game.ends, game.blue, instance.units[origins]
            ids, paths = ids and picked(ids, origins), paths and picked(paths, origins)
            advice = f"; {len(ends) - len(links):,} links were doubled"
        else:
            spare = links[~random_spanning_forest(instance.vertex_count, instance.ends, rng)]
            wanted = round(share * len(links))
            ends, units = instance.ends, instance.units.copy()
            blue = np.isin(links, rng.permutation(spare)[:wanted])
            if len(spare) < wanted:
                advice = "; more would leave no red spanning forest, but see --double"
        units[blue] = 0
        count = f"{int(blue.sum()):,} of {len(blue):,}"
        notes.append(f"coloured {count} edges blue at random, with seed {self.seed}{advice}")
        game = replace(instance, ends=ends, blue=blue, units=units, edge_ids=ids, edge_paths=paths)
        if operating is None:
            return game
        amounts, decimals = operating[0][origins][blue].tolist(), operating[1]
        return game.with_operating_costs([to_number(each, decimals) for each in amounts])


def _all_red(graph: RawGraph, options: ReadOptions) -> Instance:
    """Red edges cost us nothing, whatever they did in their own colours."""
    graph.operating = None
    plain = replace(options, operating_cost_attr=None, operating_cost=None)
    return Instance(**checked_parts(graph, plain, np.zeros(len(graph.ends), np.bool_)))


def _origins(network: Instance, game: Instance) -> list[int]:
    """Tell which link each edge of a doubled network stands for. The red edges come first."""
    origins: list[int] = game.units[~game.blue].tolist()
    red, links = set(origins), network.ends.tolist()
    parallel: dict[tuple[int, ...], deque[int]] = defaultdict(deque)
    for link in sorted(range(len(links)), key=red.__contains__):  # one that is not red is blue
        parallel[tuple(links[link])].append(link)
    return origins + [parallel[tuple(ends)].popleft() for ends in game.ends[game.blue].tolist()]


def _color_values(graph: RawGraph) -> str:
    return listed(dict.fromkeys(str(each) for each in graph.colors or () if not is_blank(each)))
