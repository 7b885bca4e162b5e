"""What a user can ask of a generator. Light to import, because ``--help`` needs it."""

import re
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Any

from ..errors import InputError

MAX_LINKS = 5_000_000  # doubling them stays within what the readers take
DEFAULT_BLUE_SHARE = 0.7

_PERCENTS = re.compile(r"(?:(\d{1,3}(?:\.\d+)?)%?-)?(\d{1,3}(?:\.\d+)?)%")


class Family(StrEnum):
    SERIES_PARALLEL = "series-parallel"
    TWO_TREE = "2-tree"
    LADDER = "ladder"
    DOUBLED_CYCLE = "doubled-cycle"
    FAN = "fan"
    K_TREE = "k-tree"
    PARTIAL_K_TREE = "partial-k-tree"
    GRID = "grid"
    PLANAR = "planar"
    DENSE = "dense"
    VERTEX_COVER = "vertex-cover"
    SET_COVER = "set-cover"
    HARMONIC = "harmonic"
    BACKBONE = "backbone"


_SIZED: dict[str, Any] = {"size": 20}
_COLOURED: dict[str, Any] = {
    "costs": None,
    "blue_share": DEFAULT_BLUE_SHARE,
    "operating_cost": None,
}
_DEFAULTS: dict[Family, dict[str, Any]] = {
    Family.SERIES_PARALLEL: _SIZED | _COLOURED,
    Family.TWO_TREE: _SIZED | _COLOURED,
    Family.LADDER: _SIZED | _COLOURED,
    Family.DOUBLED_CYCLE: _SIZED | _COLOURED,
    Family.FAN: _SIZED | _COLOURED,
    Family.K_TREE: _SIZED | _COLOURED | {"width": 3},
    Family.PARTIAL_K_TREE: _SIZED | _COLOURED | {"width": 3, "density": 0.5},
    Family.GRID: _SIZED | _COLOURED | {"width": 3},
    Family.PLANAR: _SIZED | _COLOURED | {"density": 0.5},
    Family.DENSE: _SIZED | _COLOURED | {"density": 0.3},
    Family.VERTEX_COVER: _SIZED | {"density": 0.5},
    Family.SET_COVER: _SIZED | {"density": 0.3},
    Family.HARMONIC: _SIZED,
    Family.BACKBONE: _COLOURED | {"network": None},
}


@dataclass(frozen=True)
class Recipe:
    """A family and its settings. Build one with :meth:`parse`; a setting not in use is None."""

    family: Family
    size: int | None = None
    """Vertices; for a reduction, those of the graph or the elements that it starts from."""
    width: int | None = None
    """The k of a k-tree, or the rows of a grid."""
    density: float | None = None
    """The chance that an optional link is present."""
    costs: int | None = None
    """The number of distinct red costs. None makes them all distinct, or real lengths."""
    blue_share: float | None = None
    """The share of the red spanning tree that is doubled in blue."""
    network: str | None = None
    """A name or shell pattern among topohub's networks."""
    operating_cost: str | None = None
    """The share of its length that a blue edge costs us, as in ``25%`` or ``10%-60%``."""

    @classmethod
    def parse(cls, family: str, **settings: Any) -> "Recipe":
        """Check the settings, and fill in the family's defaults for those that are None."""
        try:
            chosen = Family(family)
        except ValueError:
            raise InputError(f"family {family!r} is not one of {', '.join(Family)}") from None
        given = {name: value for name, value in settings.items() if value is not None}
        if unused := [name for name in given if name not in _DEFAULTS[chosen]]:
            takes = ", ".join(_DEFAULTS[chosen])
            raise InputError(f"{chosen} takes no {unused[0]}, only {takes}".replace("_", " "))
        recipe = replace(cls(chosen, **_DEFAULTS[chosen]), **given)
        recipe._check_ranges()
        return recipe

    def settings(self) -> dict[str, Any]:
        """Return the settings in use, the family first."""
        pairs = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {name: value for name, value in pairs if value is not None} | {
            "family": self.family.value
        }

    @property
    def operating_percents(self) -> tuple[float, float] | None:
        """The least and the greatest operating cost."""
        if self.operating_cost is None:
            return None
        found = _PERCENTS.fullmatch(str(self.operating_cost).replace(" ", ""))
        if not found or float(found[1] or 0) > float(found[2]):
            raise InputError(
                f"operating cost {self.operating_cost!r} is not a share such as 25% or 10%-60%"
            )
        return float(found[1] or found[2]), float(found[2])

    def _check_ranges(self) -> None:
        _ = self.operating_percents
        smallest_size = max(3, (self.width or 0) + 1)
        counts = ("width", self.width, 1), ("size", self.size, smallest_size)
        for name, count, least in (*counts, ("costs", self.costs, 1)):
            if count is not None and count < least:
                raise InputError(f"{name} {count} is too small; it must be at least {least}")
        for name, share in ("density", self.density), ("blue share", self.blue_share):
            if share is not None and not 0 <= share <= 1:
                raise InputError(f"{name} {share} is not between 0 and 1")
        if (links := self._most_links()) > MAX_LINKS:
            raise InputError(
                f"{self.family} of size {self.size} draws from up to {links:,} links; "
                f"the limit is {MAX_LINKS:,}"
            )

    def _most_links(self) -> int:
        size = self.size or 0
        match self.family:
            case Family.DENSE:
                return size * (size - 1) // 2
            case Family.SET_COVER:
                return size * size
            case Family.K_TREE | Family.PARTIAL_K_TREE:
                return size * (self.width or 0)
            case Family.GRID:
                return 2 * (size + (self.width or 0))  # the last column is filled up
            case Family.PLANAR:
                return 3 * size
            case Family.VERTEX_COVER:
                return 9 * size
            case _:
                return 2 * size
