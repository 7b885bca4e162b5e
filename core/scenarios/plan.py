"""What to vary in a network, as a user has asked for it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ..errors import InputError
from ..formats.source import Note
from ..instance import Instance
from ..numeric.exact import Number, split_number, to_number
from . import variants
from .changes import Change, from_changes


class Plan(NamedTuple):
    changes: Sequence[Change]
    colors: Sequence[str]
    factors: Sequence[Number]

    @classmethod
    def parse(cls, changes: Sequence[Change], drop_each: object, scale_costs: object) -> "Plan":
        """Take one colour or factor, or several, also in a text with commas."""
        colors, factors = map(_color, _words(drop_each)), map(_factor, _words(scale_costs))
        return cls(changes, list(dict.fromkeys(colors)), list(dict.fromkeys(factors)))

    def scenarios(
        self, network: Instance, note: Note, *, for_profit: bool = False
    ) -> Iterator[Instance]:
        """Check the changes at once, and stream the unchanged network and its scenarios."""
        network = variants.with_ids(network)
        return chain(
            [variants.unchanged(network)],
            from_changes(network, self.changes, note, for_profit=for_profit),
            *(variants.dropping_each(network, color) for color in self.colors),
            (variants.scaled(network, factor) for factor in self.factors),
        )


def _words(given: object) -> list[str]:
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [word.strip() for part in parts if part is not None for word in str(part).split(",")]


def _color(word: str) -> str:
    if word.lower() not in ("red", "blue"):
        raise InputError(f"--drop-each takes red or blue, not {word!r}")
    return word.lower()


def _factor(word: str) -> Number:
    units, decimals = split_number(word.removesuffix("%"), "factor")
    if not units:
        raise InputError("a factor must be above 0; write decimals with a point, as in 0.8,0.9")
    return to_number(units, decimals + 2 * word.endswith("%"))
