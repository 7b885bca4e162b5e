"""Read a table of changes, and apply it to a network."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..attributes.messages import listed, located, shown
from ..attributes.names import simplified
from ..attributes.numerals import is_blank, read_costs
from ..attributes.roles import find_fields, is_blue, names_operating_cost
from ..attributes.values import check_text
from ..errors import InputError
from ..formats.options import ReadOptions
from ..formats.source import Note
from ..formats.tables.records import Records, read_records
from ..instance import Instance
from ..numeric.exact import Number, number_text, to_number
from .variants import UNCHANGED, Edits, NewEdge, edge_text, edited, tagged

_COLUMNS = {
    "scenario": ("scenario", "case"),
    "action": ("action", "change", "operation", "op"),
    "edge": ("edge", "position"),
}
_ACTIONS = {
    **dict.fromkeys(("set", "cost", "setcost", "change", "changecost", "update"), "set"),
    **dict.fromkeys(("remove", "drop", "delete"), "remove"),
    **dict.fromkeys(("add", "new"), "add"),
}
_EXPECTED = "action (set, remove or add) and cost; id, edge, or source and target; and scenario"


class Change(NamedTuple):
    """A row of the table. An empty text is a cell that was left empty."""

    place: str
    scenario: str
    action: str
    edge: str
    id: str
    source: str
    target: str
    is_blue: bool | None
    cost: Number | None
    operating_cost: Number | None


def read_changes(path: Path, reading: ReadOptions, note: Note) -> list[Change]:
    """Of ``reading`` only the encoding and the decimal mark apply: the rest is for the network."""
    own = ReadOptions(encoding=reading.encoding, decimal_mark=reading.decimal_mark)
    records = read_records(path, own, note, _is_header)
    if records is None:
        raise InputError(f"{path}: found no header with the columns {_EXPECTED}")
    if not records.rows:
        raise InputError(f"{path}: there are no changes under the header")
    return _checked(records, own, str(path), note)


def changes_from_rows(rows: Iterable[Mapping[str, object]], note: Note) -> list[Change]:
    """Take dictionaries for the rows of a table. None and NaN are empty cells."""
    given = list(rows)
    if not all(isinstance(row, Mapping) for row in given):
        raise InputError(f"changes must be a path, or dictionaries with {_EXPECTED}")
    header = list(dict.fromkeys(name for row in given for name in row))
    cells = [
        (f"row {at}", [_cell(row.get(name)) for name in header]) for at, row in enumerate(given)
    ]
    records = Records(list(map(str, header)), cells, comma_locale=False)
    return _checked(records, ReadOptions(decimal_mark="."), "changes", note)


def _cell(value: object) -> str:
    if isinstance(value, float):  # pandas makes floats of a column of ids that has a gap
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def _checked(records: Records, options: ReadOptions, name: str, note: Note) -> list[Change]:
    try:
        return list(_changes(records, options, name, note))
    except InputError as error:
        raise located(name, error) from None


def _is_header(cells: list[str]) -> bool:
    names = set(map(simplified, cells))
    known = {*_COLUMNS["scenario"], *_COLUMNS["action"], "cost", "newcost"}
    return len(names - {""}) > 1 and any(name in known or _is_ours(name) for name in names)


def _is_ours(name: str) -> bool:
    return names_operating_cost(simplified(name).removeprefix("new").removesuffix("new"))


def _changes(records: Records, options: ReadOptions, file: str, note: Note) -> Iterator[Change]:
    columns = _positions(records.header, options)
    if unused := [
        name for at, name in enumerate(records.header) if name and at not in columns.values()
    ]:
        note(f"{file}: passed over {listed(unused)}")
    rows = [
        (place, defaultdict(str, {role: cells[at] for role, at in columns.items()}))
        for place, cells in records.rows
    ]

    def numbers(role: str) -> dict[str, Number]:
        cells = {place: row[role] for place, row in rows if not is_blank(row[role])}
        places, mark = list(cells), options.decimal_mark
        units, decimals = read_costs(
            [*cells.values()],
            places.__getitem__,
            mark,
            records.comma_locale,
            role.replace("_", " "),
        )
        return {
            at: to_number(each, decimals) for at, each in zip(places, units.tolist(), strict=True)
        }

    costs, ours = numbers("cost"), numbers("operating_cost")
    for place, row in rows:
        scenario = " ".join(row["scenario"].split())
        try:
            for cell in row.values():
                check_text(cell)
            if "scenario" in columns and scenario in ("", UNCHANGED):
                raise InputError(f"each row needs a scenario, with a name other than {UNCHANGED!r}")
            action = _action(row["action"], place in costs or place in ours)
            color = _color(row["color"])
        except InputError as error:
            raise located(place, error) from None
        names = row["edge"], row["id"], row["source"], row["target"]
        amounts = costs.get(place), ours.get(place)
        yield Change(f"{file}: {place}", scenario, action, *names, color, *amounts)


def _positions(header: list[str], options: ReadOptions) -> dict[str, int]:
    columns, rest = {}, list(header)
    for role, names in _COLUMNS.items():
        found = [at for at, name in enumerate(header) if simplified(name) in names]
        if len(found) > 1:
            raise InputError(f"{listed(header[at] for at in found)} could each be the {role}")
        for at in found:
            columns[role], rest[at] = at, ""
    # Beside "new cost", a plain "cost" is the old one.
    ours = [at for at, name in enumerate(header) if _is_ours(name)]
    if len(found := [at for at in ours if "new" in simplified(header[at])] or ours) > 1:
        raise InputError(f"{listed(header[at] for at in found)} could each be the operating cost")
    if found:
        columns["operating_cost"] = found[0]
    rest = ["" if at in ours else name for at, name in enumerate(rest)]
    new_cost = [at for at, name in enumerate(header) if simplified(name) in ("newcost", "costnew")]
    rest = ["" if new_cost and "cost" in simplified(name) else name for name in rest]
    fields = find_fields(tuple(rest), options)
    for role in "source", "target", "color", "cost", "id":
        if (at := getattr(fields, role)) is not None:
            columns[role] = at
    return columns | ({"cost": new_cost[0]} if new_cost else {})


def _action(text: str, has_cost: bool) -> str:
    if not text and has_cost:
        return "set"
    if action := _ACTIONS.get(simplified(text)):
        return action
    raise InputError(f"the action is {shown(text) if text else 'missing'}; give set, remove or add")


def _color(text: str) -> bool | None:
    if text and is_blue(text) is None:
        raise InputError(f"color is {shown(text)}, not red or blue")
    return is_blue(text)


def from_changes(
    network: Instance, changes: Sequence[Change], note: Note, *, for_profit: bool = False
) -> Iterator[Instance]:
    """Check all the rows at once, and return the scenarios as a stream.

    Rows with one name make one scenario, and a row without a name is its own. The
    operating costs of new edges count only ``for_profit``, or where other edges have some.
    """
    costed = [change for change in changes if change.operating_cost is not None]
    for_profit |= network.operating_units is not None or any(c.action == "set" for c in costed)
    if costed and not for_profit:
        note(
            f"{costed[0].place}: passed over the operating cost, since {network.name} has none; "
            "--operating-cost 0 makes the objective profit"
        )
        changes = [change._replace(operating_cost=None) for change in changes]
    editor = _Editor(network, note)
    scenarios: dict[str, tuple[Edits, list[str]]] = {}
    for change in changes:
        edits, steps = scenarios.setdefault(change.scenario or change.place, (Edits(), []))
        try:
            steps.append(editor.apply(change, edits))
        except InputError as error:
            raise located(change.place, error) from None
    named = {change.scenario for change in changes}
    return (
        tagged(
            edited(network, edits), key if key in named else steps[0], {"change": "; ".join(steps)}
        )
        for key, (edits, steps) in scenarios.items()
    )


def _color_to_set(change: Change) -> bool:
    is_ours = change.operating_cost is not None
    if is_ours and (change.cost is not None or change.is_blue is False):
        raise InputError("set a red edge's cost or a blue edge's operating cost, each in its row")
    if change.is_blue and not is_ours:
        raise InputError("a blue edge has no cost to set, but it may have an operating_cost")
    return is_ours


class _Editor:
    """Finds the edges that rows mean. Positions and ids are those of the unchanged network."""

    def __init__(self, network: Instance, note: Note) -> None:
        self._network, self._note = network, note
        self._labels = {str(label): label for label in network.labels}
        self._by_id: dict[str, set[int]] = defaultdict(set)
        self._by_ends: dict[frozenset[str], set[int]] = defaultdict(set)
        for edge, own_id in enumerate(network.edge_ids or ()):
            self._by_id[str(own_id)].add(edge)
        for edge, (source, target, _, _) in enumerate(network.edges()):
            self._by_ends[frozenset((str(source), str(target)))].add(edge)

    def apply(self, change: Change, edits: Edits) -> str:
        """Add the change to the edits, and describe it."""
        if change.action == "add":
            return self._add(change, edits)
        edge = self._find(change)
        text = edge_text(self._network, edge)
        if edge in edits.removed or edge in edits.costs or edge in edits.operating_costs:
            raise InputError(f"this scenario has already changed {text}")
        if change.action == "remove":
            edits.removed.add(edge)
            return f"drop {text}"
        if change.operating_cost is not None:
            edits.operating_costs[edge] = change.operating_cost
            return f"{text} costs us {number_text(change.operating_cost)}"
        if change.cost is None:
            raise InputError(f"the new cost of {text} is missing")
        edits.costs[edge] = change.cost
        return f"{text} costs {number_text(change.cost)}"

    def _add(self, change: Change, edits: Edits) -> str:
        if not (change.source and change.target) or change.is_blue is None:
            raise InputError("a new edge needs a source, a target and a color")
        if change.is_blue != (change.cost is None):
            raise InputError("a new red edge needs a cost, and a new blue edge takes none")
        operating = change.operating_cost
        if operating and not change.is_blue:
            raise InputError("an operating cost belongs on a blue edge, not a red one")
        if operating is None and change.is_blue and self._network.operating_units is not None:
            raise InputError("the new blue edge needs an operating_cost, as the others have; or 0")
        if change.id and (change.id in self._by_id or change.id in (new.id for new in edits.added)):
            raise InputError(f"another edge has the id {shown(change.id)}")
        source, target = (self._vertex(name, change) for name in (change.source, change.target))
        edits.added.append(NewEdge(source, target, change.cost, change.id or None, operating or 0))
        if change.cost is None:
            ours = f", which costs us {number_text(operating)}" if operating else ""
            return f"add blue {source} – {target}{ours}"
        return f"add red {source} – {target} at {number_text(change.cost)}"

    def _vertex(self, name: str, change: Change) -> Hashable:
        if name not in self._labels:
            self._note(f"{change.place}: {shown(name)} is a new vertex of {self._network.name}")
            self._labels[name] = name
        return self._labels[name]

    def _find(self, change: Change) -> int:
        network, clues = self._network, dict[str, set[int]]()
        if change.edge:
            if not change.edge.isdecimal() or len(change.edge) > 18:
                raise InputError(f"edge {shown(change.edge)} is no position; name that column id")
            position = int(change.edge)
            clues[f"the position {position}"] = (
                {position} if position < network.edge_count else set()
            )
        if change.id:
            clues[f"the id {shown(change.id)}"] = self._by_id.get(change.id, set())
        if change.source or change.target:
            ends = change.source, change.target
            clues[f"the ends {listed(ends)}"] = self._by_ends.get(frozenset(ends), set())
        if not clues:
            raise InputError("name the edge by its id, its position (edge), or source and target")
        wanted = _color_to_set(change) if change.action == "set" else change.is_blue
        found = sorted(
            e for e in set.intersection(*clues.values()) if wanted in (None, network.blue[e])
        )
        if not found:
            kind = {None: "edge", False: "red edge", True: "blue edge"}[wanted]
            raise InputError(f"{network.name} has no {kind} with {' and '.join(clues)}")
        if len(found) > 1:
            rivals = " or ".join(edge_text(network, edge) for edge in found[:3])
            raise InputError(f"this could be {rivals}; add its color, id or position (edge)")
        return found[0]
