"""Tell the forms of JSON apart: node-link, Cytoscape's, a table of pandas', and GeoJSON."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from ...attributes.columns import record_columns, with_paths
from ...attributes.ends import has_ends
from ...attributes.messages import ForeignFileError, located, shown
from ...attributes.raw import RawGraph
from ...errors import InputError
from .. import json_values
from ..options import FileFormat, ReadOptions
from ..source import Source
from . import cytoscape, node_link, usual_json

_LIKE_A_NETWORK = re.compile("edg|link|arcs|node|vert|graph|directed|red$|blue", re.IGNORECASE)
_VALUES_AHEAD = 20


def read(
    source: Source, format: FileFormat, options: ReadOptions
) -> Iterator[RawGraph | InputError]:
    shortcut = usual_json.read_line if usual_json.applies(options) else None
    values = json_values.read(source, lines_expected=format is FileFormat.JSONL, shortcut=shortcut)
    for where, value in _documents(values, options):
        if isinstance(value, InputError):
            yield value
            continue
        try:
            graph = value if isinstance(value, RawGraph) else _graph(value, options)
        except InputError as error:
            yield located(where, error)
        else:
            graph.where, graph.typed = where, True
            yield graph


def _documents(
    values: Iterator[tuple[str, Any]], options: ReadOptions
) -> Iterable[tuple[str, Any]]:
    """Gather a file's values into one document if each is only a part of a network."""
    if (first := next(values, None)) is None:
        return []
    value, all_values = first[1], chain([first], values)
    if isinstance(value, dict) and value.get("type") == "Feature" and "edges" not in value:
        return [("", {"type": "FeatureCollection", "features": _parts(all_values)})]
    if isinstance(value, dict) and value.keys().isdisjoint(("edges", "links")):
        if cytoscape.is_element(value):
            return [("", {"elements": _parts(all_values)})]
        if _has_own_form(value) or _frame_rows(value, options) is not None:
            return all_values
        if _is_edge(value, options) or _is_edge(value, ReadOptions()):
            return [("", {"edges": _parts(all_values)})]
    if not _is_foreign(value):
        return all_values
    ahead = [first, *islice(values, _VALUES_AHEAD)]
    if all(_is_foreign(each) for _, each in ahead):
        raise ForeignFileError(node_link.no_edges(value))
    return chain(ahead, values)


def _parts(values: Iterable[tuple[str, Any]]) -> list[Any]:
    parts = [value for _, value in values]
    if fault := next((each for each in parts if isinstance(each, InputError)), None):
        raise fault
    return parts


def _has_own_form(document: dict[str, Any]) -> bool:
    return _is_map(document) or cytoscape.is_document(document)


def _is_map(document: dict[str, Any]) -> bool:
    """A web feature service adds ``links``, which are none of a network."""
    return document.get("type") == "FeatureCollection" and "edges" not in document


def _is_foreign(value: object) -> bool:
    """Tell settings, results and the like from an instance with a mistake in it."""
    if not isinstance(value, dict):
        return isinstance(value, str | int | Decimal)
    if value.keys() <= {"name"}:
        return False
    keys = [key for key, item in value.items() if "revenue" not in value or type(item) is list]
    return not any(map(_LIKE_A_NETWORK.match, keys))


def _graph(document: object, options: ReadOptions) -> RawGraph:
    if not isinstance(document, dict):
        raise InputError(f"an instance is an object with 'edges', not {shown(document)}")
    if _is_map(document):
        from ..maps.geojson import read_collection

        return read_collection(document, options)
    if document.keys().isdisjoint(("edges", "links")):
        if cytoscape.is_document(document):
            return cytoscape.read_document(document, options)
        if (rows := _frame_rows(document, options)) is not None:
            document = {"edges": rows}
    return node_link.read_document(document, options)


def _frame_rows(document: dict[str, Any], options: ReadOptions) -> list[Any] | None:
    """Return the rows of a table of edges that pandas wrote by columns, by index or split."""
    data, names = document.get("data"), document.get("columns")
    if isinstance(data, list) and "schema" in document:
        return data if data and _is_edge(data[0], options) else None
    if (
        isinstance(data, list)
        and isinstance(names, list)
        and has_ends(list(map(str, names)), options)
    ):
        if not all(isinstance(row, list) and len(row) == len(names) for row in data):
            raise InputError(f"each row of 'data' needs a value for each of {len(names)} columns")
        return [dict(zip(map(str, names), row, strict=True)) for row in data]
    parts = list(document.values())
    kinds = set(map(type, parts))
    # One edge whose ends are lists, as in a grid, has a colour that is none.
    if kinds == {list} and has_ends(list(document), options):
        if len(set(map(len, parts))) > 1:
            raise InputError("the columns differ in length")
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if kinds != {dict}:
        return None
    if has_ends(list(document), options):
        index = dict.fromkeys(chain.from_iterable(parts))
        return [{name: column.get(key) for name, column in document.items()} for key in index]
    return parts if all(_is_edge(part, options) for part in parts[:_VALUES_AHEAD]) else None


def _is_edge(value: object, options: ReadOptions) -> bool:
    if not isinstance(value, dict):
        return False
    return has_ends(list(with_paths(record_columns([value]), options)), options)
