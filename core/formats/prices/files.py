"""Read a user's prices: a table, JSON in its usual shapes, or the product's own results."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from ...attributes.ends import end_candidates, find_ends
from ...attributes.messages import listed, located, shown
from ...attributes.names import positions_of, simplified, words
from ...attributes.numerals import is_blank, read_costs
from ...attributes.options import AttributeOptions
from ...attributes.roles import candidates, is_blue, names_operating_cost
from ...errors import InputError
from ...numeric import jsontext
from ...numeric.exact import Number, exact_sum, to_number
from .. import json_values
from ..detection import binary_format
from ..options import ReadOptions
from ..source import Note, Source
from ..tables.records import Records, opened_alone, records_in
from .offers import Offer, PriceList

Rows: TypeAlias = list[tuple[str, Mapping[str, Any]]]
"""Each row's place, and its values by their roles."""

_JSON = re.compile(r"\s*[\[{]")
_POSITION = re.compile(r"\s*([0-9]{1,12})([.,]0+)?\s*")
_INFINITE = {"inf", "infinity", "∞"}
_SUMS, _TEXTS = ("revenue", "profit", "upper_bound"), ("status", "undercut")
_CLAIMS = *_SUMS, *_TEXTS, "unbounded_edge", "witness", "tree"
_NO_OFFER = {"max", "maximum", "min", "minimum", "cap", "single"}
_FLAGGED = "source", "target", "color", "cost", "id"
_OWN_NAMES = {
    "price": ("price", "prices", "preis", "prix", "precio"),
    "edge": ("edge", "edgeindex", "edgenumber", "position"),
    "name": ("name", "instance"),
    "job": ("job",),
}


def read_price_lists(path: Path, options: ReadOptions, note: Note) -> list[PriceList]:
    """Return a list of prices for each instance that the file mentions. ``-`` is standard input."""
    with opened_alone(path, options, note) as source:
        if lists := list(_Reader(options).read(source)):
            return lists
        raise InputError("it holds no prices")


class _Reader:
    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._comma_locale = False

    def read(self, source: Source) -> Iterable[PriceList]:
        if not binary_format(source) and _JSON.match(
            source.preview(lambda text: bool(text.strip()))
        ):
            return self._from_json(list(json_values.read(source, lines_expected=False)))
        if (records := records_in(source, self._is_header)) is None:
            raise InputError(
                "no header names the columns edge,price, id,price or source,target,price"
            )
        return self._from_table(records)

    def _is_header(self, names: list[str]) -> bool:
        return "prices" in names or self._names_edges(names)

    def _names_edges(self, names: list[str]) -> bool:
        roles = _roles(tuple(names), self._options)
        return "price" in roles and not roles.keys().isdisjoint({"edge", "id", "source"})

    def _from_table(self, records: Records) -> list[PriceList]:
        header, self._comma_locale = records.header, records.comma_locale
        rows = [(place, dict(zip(header, cells, strict=True))) for place, cells in records.rows]
        if not self._names_edges(header):
            return self._from_json([(place, _unpacked(place, row)) for place, row in rows])
        roles = _roles(tuple(header), self._options).items()
        return self._grouped([(at, {role: row[key] for role, key in roles}) for at, row in rows])

    def _from_json(self, values: Sequence[tuple[str, Any]]) -> list[PriceList]:
        lists, loose = [], []
        for place, value in values:
            if isinstance(value, InputError):
                raise value
            if isinstance(value, dict) and isinstance(value.get("features"), list):
                for at, feature in enumerate(value["features"]):
                    if isinstance(feature, dict) and feature.get("properties"):
                        loose += self._rows(f"feature {at}", feature["properties"])
                continue
            if not isinstance(value, dict) or value.keys().isdisjoint({"prices", "edges", "links"}):
                loose += self._rows(place, value)
                continue
            if value.get("prices") is None and isinstance(value.get("best"), dict):
                value = value | value["best"]  # a job that is not done
            entries = next(value[key] for key in ("prices", "edges", "links") if key in value)
            if entries is None:  # a job that has no result
                continue
            if not isinstance(entries, list | dict):
                raise located(place, "there is no list of prices; export with --full or --prices")
            items = enumerate(entries if isinstance(entries, list) else [entries])
            inner = f"{place}, " if place else ""
            rows = [row for at, item in items for row in self._rows(f"{inner}entry {at}", item)]
            name = None if value.get("name") is None else str(value["name"])
            lists.append(PriceList(name, self._offers(rows), _claims(place, value)))
        return lists + self._grouped(loose)

    def _rows(self, place: str, value: Any) -> Rows:
        """Read an object with a price, a map from edges to prices, a short list, or a number."""
        if isinstance(value, list):
            shapes = {2: ("edge", "price"), 3: ("source", "target", "price")}
            if len(value) not in shapes:
                raise located(place, "expected [edge, price] or [source, target, price]")
            return [(place, dict(zip(shapes[len(value)], value, strict=True)))]
        if not isinstance(value, dict):
            return [(place, {"price": value})]
        if all(key.strip().isdecimal() for key in value):
            return [(place, {"edge": edge, "price": price}) for edge, price in value.items()]
        roles = _roles(tuple(value), self._options)
        if roles.keys().isdisjoint({"price", "color"}):
            raise located(place, f"there is no price among {listed(value)}")
        return [(place, {role: value[key] for role, key in roles.items()})]

    def _grouped(self, rows: Rows) -> list[PriceList]:
        groups: dict[tuple[str, str], Rows] = {}
        for place, row in rows:
            key = str(row.get("job")), str(row.get("name") or "")
            groups.setdefault(key, []).append((place, row))
        return [PriceList(name or None, self._offers(rows)) for (_, name), rows in groups.items()]

    def _offers(self, rows: Rows) -> list[Offer]:
        rows = [(place, row) for place, row in rows if not self._is_red(row.get("color"))]
        offered = [at for at, (_, row) in enumerate(rows) if not _is_withheld(row.get("price"))]
        units, decimals = read_costs(
            [rows[at][1]["price"] for at in offered],
            lambda rank: rows[offered[rank]][0],
            self._options.decimal_mark,
            self._comma_locale,
            "price",
        )
        prices = dict(zip(offered, (to_number(x, decimals) for x in units.tolist()), strict=True))
        return [_offer(place, row, prices.get(at)) for at, (place, row) in enumerate(rows)]

    def _is_red(self, color: object) -> bool:
        """A network's own file may serve, with prices written beside its blue edges."""
        if self._options.blue and color is not None:
            return str(color).strip().casefold() not in map(str.casefold, self._options.blue)
        return is_blue(color) is False


@lru_cache(maxsize=64)
def _roles(names: tuple[str, ...], options: ReadOptions) -> dict[str, str]:
    """Say which name has each role. The network's flags count where the names have theirs."""

    def usable(role: str) -> str | None:
        chosen: str | None = getattr(options, f"{role}_attr")
        return chosen if chosen is not None and positions_of(chosen, names) else None

    own = AttributeOptions(**{f"{role}_attr": usable(role) for role in _FLAGGED})  # type: ignore[arg-type]
    found = {
        role: [at for at, name in enumerate(names) if simplified(name) in spellings]
        for role, spellings in _OWN_NAMES.items()
    }
    if not found["price"] and not own.cost_attr:
        found["price"] = [at for at, name in enumerate(names) if _mentions_price(name)]
    ours = positions_of(options.operating_cost_attr or "", names)
    amounts = ["" if at in ours or names_operating_cost(x) else x for at, x in enumerate(names)]
    found["price"] = found["price"] or candidates(names if own.cost_attr else amounts, "cost", own)
    found["color"], found["id"] = candidates(names, "color", own), candidates(names, "id", own)[:1]
    if own.id_attr:
        found = {role: at for role, at in found.items() if role == "id" or at != found["id"]}
    elif found["id"] and simplified(names[found["id"][0]]) == "edgeid":
        found["id_as_position"] = found["id"]
    source, target, _ = find_ends(names, own)
    if source is not None and target is not None:
        found |= {"source": [source], "target": [target]}
    elif all(ends := end_candidates(names, own)):  # the network will tell if they are none
        found["source"], found["target"] = ends
    for role, positions in found.items():
        if len(positions) > 1:
            rivals = listed(names[at] for at in positions)
            raise InputError(f"{rivals} could each be the {role}; rename one")
    return {role: names[positions[0]] for role, positions in found.items() if positions}


def _mentions_price(name: str) -> bool:
    parts = words(name)
    return "price" in parts and _NO_OFFER.isdisjoint(parts)


def _is_withheld(price: object) -> bool:
    return is_blank(price) or str(price).strip().casefold() in _INFINITE


def _offer(place: str, row: Mapping[str, Any], price: Number | None) -> Offer:
    ends = row.get("source"), row.get("target")
    edge = None if is_blank(row.get("edge")) else _position(place, row["edge"])
    id = None if row.get("id") == "" else row.get("id")
    numbered = _POSITION.fullmatch(str(row.get("id_as_position")))
    named = None if None in ends or "" in ends else ends
    return Offer(place, price, edge, named, id, int(numbered[1]) if numbered else None)


def _position(place: str, value: object) -> int:
    if not (match := _POSITION.fullmatch(str(value))):
        raise located(place, f"edge {shown(value)} is not a position, counted from 0")
    return int(match[1])


def _claims(place: str, record: Mapping[str, Any]) -> dict[str, Any]:
    claims = {name: record[name] for name in _CLAIMS if not is_blank(record.get(name))}
    for name, value in claims.items():
        if name in _SUMS:
            what = f"{place}: {name}".removeprefix(": ")
            claims[name] = exact_sum(value, what, signed=name == "profit")
        elif name in _TEXTS:
            claims[name] = str(value)
        elif name == "unbounded_edge":
            claims[name] = _position(place, value)
        else:
            if not isinstance(value, list):
                raise located(place, f"{name} is not a list of edges")
            claims[name] = [_position(place, edge) for edge in value]
    return claims


def _unpacked(place: str, row: Mapping[str, str]) -> dict[str, Any]:
    """Read a row of our own ``--full`` table, whose lists are JSON in cells."""
    try:
        lists = {
            key: jsontext.loads(row.get(key) or "null") for key in ("prices", "witness", "tree")
        }
    except (ValueError, RecursionError):
        raise located(place, "prices, witness and tree must be JSON lists") from None
    return {**row, **lists}
