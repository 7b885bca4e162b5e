"""Rank solved scenarios by how much they change the profit of their unchanged network."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..checking.follower import follow
from ..options import Options
from ..solution import Status
from .departure import Departure, Prices
from .differences import CHANGE_FIELDS, difference, game_of, profit_change, tightest
from .reconciling import Member, Reconciled, Revision
from .variants import UNCHANGED

_Row: TypeAlias = dict[str, Any]

RECORD_FIELDS = (
    *("job", "name", "state", "status", "revenue", "upper_bound", "note", "error"),
    *("requested_method", "tags", "profit", "objective", "seed"),
)
RANKING_FIELDS = (
    *("rank", "job", "scenario", "status", "revenue", "upper_bound", *CHANGE_FIELDS),
    *("change_share", "base", "base_job", "base_revenue", "requested_method", "edge_id", "note"),
    *("at_base_prices", "profit", "base_profit", "objective", "seed", "state", "edge"),
)


class Entrant(NamedTuple):
    record: Mapping[str, Any]
    """It has the ``RECORD_FIELDS``, with the best known figures if the job is not done."""
    member: Member
    base_job: int | None = None
    """Its unchanged network, if that is known without the tags."""


class Ranking(NamedTuple):
    base: _Row
    rows: list[_Row]
    prices: Prices
    """Those of the unchanged network that earn its figures, by position."""


def studies_among(entrants: Iterable[Entrant]) -> tuple[list[tuple[Entrant, list[Entrant]]], int]:
    """Give each unchanged network its scenarios of the same method and seed. Count the jobs left.

    Of several networks with one name, a scenario belongs to the last one before it.
    """
    families: dict[int | None, tuple[Entrant, list[Entrant]]] = {}
    latest: dict[tuple[Any, ...], list[Entrant]] = {}
    orphans: dict[tuple[Any, ...], list[Entrant]] = defaultdict(list)
    untagged = 0
    for entrant in entrants:
        record, tags = entrant.record, entrant.record["tags"]
        if not {"base", "scenario"} <= tags.keys():
            untagged += 1
            continue
        key = str(tags["base"]), record["requested_method"], record["seed"]
        if tags["scenario"] == UNCHANGED:
            latest[key] = orphans.pop(key, [])
            families[record["job"]] = entrant, latest[key]
        elif entrant.base_job in families:
            families[entrant.base_job][1].append(entrant)
        else:
            (latest if key in latest else orphans)[key].append(entrant)
    return list(families.values()), untagged + sum(map(len, orphans.values()))


def ranking_of(base: Entrant, scenarios: Sequence[Entrant], limit: int | None = None) -> Ranking:
    """The unbounded come first, then the largest change either way, and the unsolved last."""
    study, record = None, dict(base.record)
    if base.member.profit is not None:
        study = Reconciled(base.member, (each.member for each in scenarios))
        record = _revised(record, study.revision)

    def row_of(scenario: Entrant, *, in_full: bool) -> _Row:
        row = _row(record, scenario, study, in_full=in_full)
        if row["profit"] is not None and game_of(scenario.member.options) != game_of(
            base.member.options
        ):
            row["note"] = "its maximum price or undercut is not that of the unchanged network"
        return row

    # Proved answers are ordered by their figures alone, so only the rows shown need their networks.
    pairs = [
        (row_of(each, in_full=base.member.is_open or each.member.is_open), each)
        for each in scenarios
    ]
    rows: list[_Row] = []
    rank, above = 0, None
    for place, (row, scenario) in enumerate(sorted(pairs, key=lambda p: _order(p[0]))[:limit], 1):
        if _order(row) != above:
            rank, above = place, _order(row)
        is_ranked = row["status"] == Status.UNBOUNDED or row["change"] is not None
        full = row_of(scenario, in_full=True) if row["at_base_prices"] is None else row
        rows.append(full | {"rank": rank if is_ranked else None})
    return Ranking(record, rows, study.prices if study else {})


def _order(row: _Row) -> tuple[int, Any]:
    if row["status"] == Status.UNBOUNDED:
        return 0, 0
    return (2, 0) if row["change"] is None else (1, -abs(row["change"]))


def _revised(record: Mapping[str, Any], revision: Revision) -> _Row:
    found = {**record, "profit": revision.profit, "upper_bound": revision.upper_bound, "note": None}
    if record["status"] and revision.profit == revision.upper_bound:
        found["status"] = Status.OPTIMAL.value
    if revision.sales:
        found["revenue"] = revision.sales.revenue
        found["note"] = f"it is ranked at the prices of job {revision.source}, which beat its own"
    return found


def _row(base: _Row, scenario: Entrant, study: Reconciled | None, *, in_full: bool) -> _Row:
    record, member = scenario.record, scenario.member
    found = {**record, "note": record["error"] or record["note"] if member.profit is None else None}
    at_base_prices = rules = None
    if study and in_full:
        departure = study.departure(member)
        at_base_prices = follow(departure.scenario, departure.carried(study.prices)).profit
        if study.is_comparable(member):
            found, rules = _revised(record, study.revise(member, departure)), departure
    change = profit_change(
        base["profit"], base["upper_bound"], found["profit"], found["upper_bound"]
    )
    amount, old = change["change"], base["profit"]
    found |= {
        **(_narrowed(change, rules, member.options) if rules else change),
        "rank": None,
        "scenario": record["tags"].get("scenario", record["name"]),
        "status": found["status"] or record["state"],
        "change_share": float(amount / old) if amount is not None and old else None,
        "base": base["name"],
        "base_job": base["job"],
        "base_revenue": base["revenue"],
        "base_profit": old,
        "at_base_prices": at_base_prices,
        **{name: record["tags"].get(name) for name in ("edge_id", "edge")},
    }
    return {name: found[name] for name in RANKING_FIELDS}


def _narrowed(change: _Row, rules: Departure, options: Options) -> _Row:
    loss = tightest(difference(0, change["least_change"]), rules.most_loss(options))
    return change | {
        "least_change": difference(0, loss),
        "most_change": tightest(change["most_change"], rules.most_gain(options)),
    }
