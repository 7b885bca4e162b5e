"""Rank solved scenarios by how much they change the revenue of their unchanged network."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from .differences import CHANGE_FIELDS, profit_change

_Job: TypeAlias = Mapping[str, Any]

UNCHANGED = "unchanged"
NEEDED_FIELDS = (
    *("job", "name", "state", "status", "revenue", "upper_bound", "note", "error"),
    *("requested_method", "options", "tags", "profit", "objective"),
)
RANKING_FIELDS = (
    *("rank", "job", "scenario", "status", "revenue", "upper_bound", *CHANGE_FIELDS),
    *("change_share", "base", "base_job", "base_revenue", "requested_method", "edge_id", "note"),
)


def by_base(jobs: Iterable[_Job]) -> tuple[list[tuple[_Job, list[_Job]]], int]:
    """Give each unchanged network its scenarios of the same method, and count the jobs left.

    Of several networks with one name, a scenario belongs to the last one before it.
    """
    families: list[tuple[_Job, list[_Job]]] = []
    latest: dict[tuple[str, str], list[_Job]] = {}
    orphans: dict[tuple[str, str], list[_Job]] = defaultdict(list)
    untagged = 0
    for job in jobs:
        tags = job["tags"]
        if not {"base", "scenario"} <= tags.keys():
            untagged += 1
            continue
        key = str(tags["base"]), job["requested_method"]
        if tags["scenario"] == UNCHANGED:
            latest[key] = orphans.pop(key, [])
            families.append((job, latest[key]))
        else:
            (latest if key in latest else orphans)[key].append(job)
    return families, untagged + sum(map(len, orphans.values()))


def ranked(base: _Job, scenarios: Iterable[_Job]) -> Iterator[dict[str, Any]]:
    """The unbounded come first, then the largest change either way, and the unsolved last."""
    rank, above = 0, None
    for place, row in enumerate(sorted((_row(base, job) for job in scenarios), key=_order), 1):
        if _order(row) != above:
            rank, above = place, _order(row)
        is_ranked = row["status"] == "unbounded" or row["change"] is not None
        yield row | {"rank": rank if is_ranked else None}


def _order(row: _Job) -> tuple[int, Any]:
    if row["status"] == "unbounded":
        return 0, 0
    return (2, 0) if row["change"] is None else (1, -abs(row["change"]))


def _row(base: _Job, job: _Job) -> dict[str, Any]:
    change = profit_change(base["profit"], base["upper_bound"], job["profit"], job["upper_bound"])
    amount, old = change["change"], base["profit"]
    found = {
        **job,
        **change,
        "rank": None,
        "scenario": job["tags"].get("scenario", job["name"]),
        "status": job["status"] or job["state"],
        "change_share": float(amount / old) if amount is not None and old else None,
        "base": base["name"],
        "base_job": base["job"],
        "base_revenue": base["revenue"],
        "edge_id": job["tags"].get("edge_id"),
        "note": _remark(base, job),
    }
    return {name: found[name] for name in RANKING_FIELDS}


def _remark(base: _Job, job: _Job) -> str | None:
    if job["revenue"] is None:
        reason: str | None = job["error"] or job["note"]
        return reason
    if job["options"]["max_price"] != base["options"]["max_price"]:
        return "its maximum price is not that of the unchanged network"
    return None
