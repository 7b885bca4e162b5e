"""Where a map lies: on the globe or in a plane, and in which units."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...attributes.messages import shown
from ...errors import InputError
from ...numeric import jsontext

if TYPE_CHECKING:
    from pyproj import CRS

Floats: TypeAlias = NDArray[np.float64]

PLANE = "plane"
_EARTH_RADIUS = 6_371_008.8  # in metres; the mean one
METRES_PER_DEGREE = np.radians(_EARTH_RADIUS)
_CODE = re.compile(r"(?i)\b(EPSG|ESRI|IGNF|OGC(?!:def))[:/ ](?:[\d.]*[:/])?(\w+)|^\s*(\d+)\s*$")
_DEFINITION = re.compile(r"[\[{]|proj=")
_WGS_84 = re.compile(r"(?i)CRS:?84|\b4326\b|^WGS ?84$")
_NAMES_A_FILE = re.compile(r"""=\s*(?:"+[^"]*|\S*)[/\\]""")
_STRAY_DISTANCE = 5  # times the extent of the rest


@dataclass(frozen=True)
class Space:
    """Distances are in metres on the globe, and in a plane's own units."""

    in_degrees: bool
    system: CRS | None = None
    doubt: str = ""
    """Why the positions cannot be relied on."""

    @property
    def metre(self) -> float:
        """A metre in the units of distances, or 1 if they are unknown."""
        if self.in_degrees or self.system is None:
            return 1.0
        return float(1 / self.system.axis_info[0].unit_conversion_factor)

    @property
    def usual_tolerance(self) -> float:
        return min(1.0, self.metre)

    @property
    def length_unit(self) -> str:
        if self.in_degrees:
            return "km"
        return f"the map's units{f' ({self.system.axis_info[0].unit_name})' if self.system else ''}"

    def is_like(self, other: Space) -> bool:
        """Tell whether positions can be compared. All systems in degrees are near enough."""
        if self.in_degrees or other.in_degrees or not (self.system and other.system):
            return self.in_degrees == other.in_degrees
        return self.system.equals(other.system, ignore_axis_order=True)

    def text(self, distance: float) -> str:
        number = np.format_float_positional(distance, 3, fractional=False, trim="-")
        is_metric = self.in_degrees or (self.system and self.metre == 1)
        if is_metric and distance >= 10_000:
            return f"{distance / 1000:,.0f} km"
        return f"{number} m" if is_metric else f"{number} of {self.length_unit}"

    def distances(self, one: Floats, other: Floats) -> Floats:
        if not self.in_degrees:
            return np.asarray(np.hypot(*(other - one).T))
        from pyproj import Geod

        axes = *one.T, *other.T
        sphere = Geod(a=_EARTH_RADIUS, b=_EARTH_RADIUS)
        # It would take an array of one number for that number.
        return np.asarray(sphere.inv(*(map(list, axes) if len(one) < 2 else axes))[2], np.float64)

    def as_lengths(self, distances: Floats) -> list[float | None]:
        """Round to three decimals, which on the globe are km to the metre. NaN is a gap."""
        rounded = np.round(distances / (1000 if self.in_degrees else 1), 3)
        return [each if each == each else None for each in rounded.tolist()]

    def steps(self, start: Floats, end: Floats) -> Floats:
        """Return the differences of positions, the short way round the globe."""
        steps = end - start
        if self.in_degrees:
            steps[:, 0] -= 360 * np.round(steps[:, 0] / 360)
        return steps

    def scales(self, points: Floats) -> Floats:
        """Return the distance that a step of 1 in x and in y covers at each point."""
        scales = np.ones_like(points)
        if self.in_degrees:
            scales[:, 0] = np.cos(np.radians(points[:, 1]))
            scales *= METRES_PER_DEGREE
        return scales

    def stretch(self, point: Floats) -> float:
        """Return by what share a projection makes lengths wrong at this point, or 0 if unknown."""
        from pyproj import Proj
        from pyproj.exceptions import ProjError

        # A definition of the file's own could name grids, which PROJ would fetch.
        if self.system and self.system.is_projected and (code := self.system.to_authority()):
            with suppress(ProjError):
                projection = Proj(":".join(code))
                factors = projection.get_factors(*projection(point[0], point[1], inverse=True))
                errors = factors.meridional_scale - 1, factors.parallel_scale - 1
                return float(max(errors, key=abs)) if np.isfinite(errors).all() else 0.0
        return 0.0

    def check(self) -> None:
        if self.doubt:
            raise InputError(self.doubt)


def could_be_degrees(points: Floats) -> NDArray[np.bool_]:
    """Flag each position that may be a longitude and a latitude, or is unknown."""
    return ~((np.abs(points[:, 0]) > 360) | (np.abs(points[:, 1]) > 90))


def check_self_contained(definition: str) -> None:
    if _NAMES_A_FILE.search(definition):
        raise InputError("its coordinate system refers to another file; save it with an EPSG code")


def system_of(crs: object) -> CRS | None:
    """Read a code, a definition, or either as GeoJSON wraps it. None means unknown."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if isinstance(crs, Mapping) and isinstance(inner := crs.get("properties"), Mapping):
        crs = inner.get("name") or inner.get("code") or inner.get("href")
    text = jsontext.dumps(crs) if isinstance(crs, Mapping) else str(crs)
    if not _DEFINITION.search(text):  # PROJ would take a bare name for any that resembles it
        code = _CODE.search(text)
        usual = "OGC:CRS84" if _WGS_84.search(text) else ""
        text = f"{code[1] or 'EPSG'}:{code[2] or code[3]}" if code else usual
    with suppress(CRSError, UnicodeError):
        if not _NAMES_A_FILE.search(text) and (system := CRS(text)).axis_info:
            return system
    return None


def crs_attribute(definition: object) -> dict[str, str]:
    """Describe a file's coordinate system briefly. Longitude and latitude need no mention."""
    if not definition or (system := system_of(definition)) is None:
        return {}
    code = ":".join(system.to_authority(min_confidence=70) or ())
    return {} if _WGS_84.search(code) else {"crs": code if _CODE.match(code) else system.to_wkt()}


def space_of(crs: object, points: Floats, place: Callable[[int], str] = str) -> Space:
    """A map is in degrees, unless it names another system or its numbers rule that out.

    ``place`` names the owner of a point.
    """
    system = system_of(crs) if crs else None
    if crs and (system is None or not system.is_geographic):
        return Space(False, system)
    if system and not np.isclose(system.axis_info[0].unit_conversion_factor, np.radians(1)):
        return Space(False, doubt=f"{shown(system.name)} is not in degrees; save the map in WGS 84")
    if (fit := could_be_degrees(points)).all():
        return Space(True, system)
    # Whole numbers that reach down to the origin are a drawing's.
    is_drawn = not system and not (points % 1).any() and np.abs(points).min(axis=0).max() < 10
    return Space(False, doubt="" if is_drawn else _doubt(points, fit, place))


def _doubt(points: Floats, fit: NDArray[np.bool_], place: Callable[[int], str]) -> str:
    first = int(np.argmin(fit))
    example = f"{place(first)}: the position {position_name(points[first].tolist())}"
    otherwise = f"; if the map is not in degrees, give its --crs, or --crs {PLANE}"
    if 2 * np.count_nonzero(fit) > len(fit):
        low, high = np.nanmin(points[fit], axis=0), np.nanmax(points[fit], axis=0)
        beyond = np.maximum(low - points[~fit], points[~fit] - high).max(axis=1)
        if beyond.min() > _STRAY_DISTANCE * (high - low).max():
            return f"{example} is no longitude and latitude, as the others are{otherwise}"
    if not (np.abs(points) > (90, 180)).any():
        return f"{example} looks as if latitude and longitude were swapped{otherwise}"
    return ""


def position_name(point: Any) -> str:
    """Name a vertex that has only a place. Unlike a number, this outlasts a deleted line."""
    return f"{point[0]!r} {point[1]!r}"
