"""Join the competitor's network and ours, which come as two files, into one instance."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from ..attributes.messages import listed, others, shown
from ..attributes.raw import Axes, RawGraph
from ..errors import InputError
from ..instance import Instance, positions
from .completion import Completion
from .maps.space import Space, position_name, space_of
from .options import ReadOptions
from .reading import read_paths
from .source import STANDARD_INPUT, Note


class _Side(NamedTuple):
    instance: Instance
    axes: Axes

    @property
    def is_placed(self) -> bool:
        return self.instance.coordinates is not None and self.axes is not Axes.DRAWING

    @property
    def space(self) -> Space:
        crs, points = self.instance.metadata.get("crs"), self.instance.coordinates
        if points is None or (not crs and self.axes is Axes.PLANE):
            return Space(in_degrees=False)
        return space_of(crs, points)


def read_joined(
    red_file: Path,
    blue_file: Path,
    options: ReadOptions,
    completion: Completion,
    note: Note,
    blue_layer: str | None = None,
) -> Instance:
    """Return the first file's edges in red, and then the second file's in blue."""
    theirs = replace(options, id_attr=None, operating_cost_attr=None, operating_cost=None)
    cost = options.cost_attr if options.asks_for_share else None
    ours = replace(
        options, cost_attr=cost, may_lack_cost_attr=True, layer=blue_layer or options.layer
    )
    if options.split_lines:  # each file's lines are also cut where the other's end
        if blue_file == STANDARD_INPUT:
            raise InputError("with --split-lines, the blue network must be a file")
        first = _read_side(blue_file, ours, completion, lambda _: None, is_blue=True)
        theirs = replace(theirs, other_ends=first.instance.coordinates)
    red = _read_side(red_file, theirs, completion, note, is_blue=False)
    ours = replace(ours, other_ends=red.instance.coordinates)
    blue = _read_side(blue_file, ours, completion, note, is_blue=True)
    partners, how = _match(red, blue, options.tolerance)
    _report(red.instance, blue.instance, partners, how, note)
    return _joined(red.instance, blue.instance, partners)


def _read_side(
    path: Path, options: ReadOptions, completion: Completion, note: Note, *, is_blue: bool
) -> _Side:
    axes = []

    def build(graph: RawGraph, options: ReadOptions) -> Instance:
        axes.append(graph.axes)
        return completion.build_in_one_color(graph, options, is_blue=is_blue)

    instances = list(read_paths([path], options, note, build=build))
    if len(instances) != 1:
        raise InputError(f"{path}: it holds {len(instances)} networks, and only one can be joined")
    return _Side(instances[0], axes[0])


def _text(label: Hashable) -> str:
    return normalize("NFC", str(label))


def _match(red: _Side, blue: _Side, tolerance: float | None) -> tuple[list[int | None], str]:
    """Find each blue vertex among the red ones: by name, or failing that by position.

    A tolerance asks for positions alone.
    """
    numbers = {_text(label): number for number, label in enumerate(red.instance.labels)}
    partners = [
        numbers.get(_text(label)) if tolerance is None else None for label in blue.instance.labels
    ]
    places = list(positions(blue.instance))
    named = sum(
        partner is not None and not (place and label == position_name(place))
        for partner, label, place in zip(partners, blue.instance.labels, places, strict=True)
    )
    if not (red.is_placed and blue.is_placed):
        if tolerance is not None:
            raise InputError("--tolerance joins by position, but not both files have coordinates")
        return partners, "by name"
    space = red.space
    if not space.is_like(blue.space):
        if not named:
            raise InputError("the files have different coordinate systems; save both in one")
        return partners, "by name, as the coordinate systems differ"
    from .maps.nearness import nearest_within

    reach = space.usual_tolerance if tolerance is None else tolerance
    ours, theirs = (np.asarray(side.instance.coordinates) for side in (blue, red))
    for vertex, nearest in enumerate(nearest_within(space, ours, theirs, reach).tolist()):
        if partners[vertex] is None and nearest >= 0:
            partners[vertex] = nearest
    placed = len(partners) - partners.count(None) - named
    within = space.text(reach)
    if None in partners:
        within += "; a larger one, or --split-lines for ends that lie on lines, may match more"
    return partners, f"{named:,} by name and {placed:,} by position, within --tolerance {within}"


def _report(
    red: Instance, blue: Instance, partners: Sequence[int | None], how: str, note: Note
) -> None:
    lone = [label for label, partner in zip(blue.labels, partners, strict=True) if partner is None]
    if len(lone) == len(partners):
        raise InputError(
            f"no vertex of the blue file ({listed(blue.labels[:3])}) matches one of the red file "
            f"({listed(red.labels[:3])}): {how}"
        )
    note(f"matched {len(partners) - len(lone):,} of {len(partners):,} blue vertices: {how}")
    if lone:
        folded = {_folded(label): label for label in red.labels}
        twins = [(label, folded[_folded(label)]) for label in lone if _folded(label) in folded]
        hint = f"; {shown(twins[0][0])} looks like {shown(twins[0][1])}" if twins else ""
        note(f"{len(lone):,} matched nothing, so the game needs --max-price: {listed(lone)}{hint}")
    if spare := sorted(set(range(red.vertex_count)).difference(partners)):
        first = shown(red.labels[spare[0]])
        note(f"the red vertex {first}{others(len(spare))} is not in the blue file")


def _folded(label: Hashable) -> str:
    return "".join(filter(str.isalnum, normalize("NFKD", str(label)).casefold())).lstrip("0")


def _joined(red: Instance, blue: Instance, partners: Sequence[int | None]) -> Instance:
    labels, taken = list(red.labels), set(map(_text, red.labels))
    numbers = []
    for label, partner in zip(blue.labels, partners, strict=True):
        if partner is None:
            while _text(label) in taken:  # the same name at another place
                label = f"{label} (blue)"
            taken.add(_text(label))
            labels.append(label)
        numbers.append(len(labels) - 1 if partner is None else partner)
    coordinates = None
    if red.coordinates is not None or blue.coordinates is not None:
        coordinates = np.full((len(labels), 2), np.nan)
        if blue.coordinates is not None:
            coordinates[numbers] = blue.coordinates
        if red.coordinates is not None:
            known = np.flatnonzero(~np.isnan(red.coordinates).any(axis=1))
            coordinates[known] = red.coordinates[known]
    crs = red.metadata.get("crs") or blue.metadata.get("crs")
    decimals = max(red.decimals, blue.decimals)
    return Instance(
        np.concatenate((red.ends, np.array(numbers, np.int32)[blue.ends])),
        np.concatenate((red.blue, blue.blue)),
        np.concatenate((red.units_at(decimals), blue.units)),
        decimals,
        labels,
        f"{red.name}+{blue.name}",
        {"crs": crs} if crs else {},
        coordinates,
        edge_ids=_both(red, red.edge_ids, blue, blue.edge_ids, ""),
        edge_paths=_both(red, red.edge_paths, blue, blue.edge_paths, None),
        operating_units=np.concatenate([each.operating_units_at(decimals) for each in (red, blue)]),
    )


def _both(
    red: Instance,
    first: Sequence[Any] | None,
    blue: Instance,
    second: Sequence[Any] | None,
    gap: object,
) -> list[Any] | None:
    if first is None and second is None:
        return None
    return [*(first or [gap] * red.edge_count), *(second or [gap] * blue.edge_count)]
