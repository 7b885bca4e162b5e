"""A whole study from Python: vary a network, then solve and rank the scenarios."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..formats.options import ReadOptions
from ..instance import Instance
from ..options import Options, Undercut
from ..solution import Solution
from .changes import changes_from_rows, read_changes
from .differences import game_of
from .plan import Plan
from .variants import Role, role_of

if TYPE_CHECKING:
    import networkx as nx

    from .ranking import Entrant

_SOLUTION_FIELDS = "status", "revenue", "profit", "upper_bound", "note"


def vary(
    network: Instance | nx.Graph[Any],
    *,
    changes: str | os.PathLike[str] | Iterable[Mapping[str, object]] | None = None,
    drop_each: str | Iterable[str] = (),
    scale_costs: object = (),
) -> Iterator[Instance]:
    """Yield the unchanged network and then its scenarios, as ``stackmst vary`` writes them.

    ``changes`` is the path of a table of changes, or its rows as dictionaries.

    >>> triangle = Instance.from_arrays([[0, 1], [1, 2]], [3, 5], [[0, 2]], name="triangle")
    >>> [each.name for each in vary(triangle, drop_each="blue", scale_costs=0.9)]
    ['triangle', 'triangle: drop blue 2 (0 – 2)', 'triangle: red costs x0.9']
    """
    note = logging.getLogger("stackmst").warning
    if isinstance(changes, str | os.PathLike):
        rows = read_changes(Path(changes), ReadOptions(), note)
    else:
        rows = [] if changes is None else changes_from_rows(changes, note)
    plan = Plan.parse(rows, drop_each, scale_costs)
    if not any(plan):
        raise InputError("say what to vary: changes, drop_each or scale_costs")
    instance = network if isinstance(network, Instance) else Instance.from_networkx(network)
    return plan.scenarios(instance, note)


def rank(scenarios: Iterable[Instance | Solution], **options: Any) -> list[dict[str, Any]]:
    """Solve what :func:`vary` gave, here and one at a time, and return the rows of ``rank``.

    The ``options`` are the limits and the method that ``solve`` takes. Each scenario learns from
    the unchanged network. A row's ``job`` is the scenario's position, and ``solution`` its answer.
    A scenario may be given as its ``Solution``.

    >>> triangle = Instance.from_arrays([[0, 1], [1, 2]], [3, 5], [[0, 2]])
    >>> (row,) = rank(vary(triangle, scale_costs=0.8))
    >>> row["change"], row["at_base_prices"], row["solution"].prices
    (-1, 0, {2: 4})
    """
    from .ranking import ranking_of, studies_among  # the follower needs Numba

    parsed = Options.parse(**options)
    solutions = list(_solved(scenarios, parsed)) if isinstance(scenarios, Iterable) else []
    families, left = studies_among(_entrant(*each, parsed) for each in enumerate(solutions))
    if left or not families:
        raise InputError("rank takes what vary gives: an unchanged network, and its scenarios")
    rows = (row for family in families for row in ranking_of(*family).rows)
    return [row | {"solution": solutions[row["job"]]} for row in rows]


def _solved(scenarios: Iterable[Instance | Solution], options: Options) -> Iterator[Solution]:
    from ..solver import solve_instance
    from .departure import Departure
    from .learning import Lesson, solve_scenario

    base: Solution | None = None
    for item in scenarios:
        if not isinstance(item, Instance | Solution):
            raise InputError(f"rank takes instances or solutions, not {item!r:.60}")
        instance = item if isinstance(item, Instance) else item.instance
        role = role_of(instance, base and base.instance.metadata["base"])
        if isinstance(item, Solution):
            solution = item
        elif base and base.profit is not None and role is Role.SCENARIO and _teaches(base, options):
            departure = Departure(base.instance, item)
            lesson = Lesson(departure, base.prices, base.upper_bound, base.method)
            solution = solve_scenario(lesson, options)
        else:
            solution = solve_instance(item, options)
        base = solution if role is Role.UNCHANGED else base
        yield solution


def _teaches(base: Solution, options: Options) -> bool:
    from .learning import learns

    return learns(options) and (base.max_price, Undercut.parse(base.undercut)) == game_of(options)


def _entrant(position: int, solution: Solution, options: Options) -> Entrant:
    from .ranking import Entrant
    from .reconciling import Member

    instance = solution.instance
    record = {
        **{name: getattr(solution, name) for name in _SOLUTION_FIELDS},
        "job": position,
        "name": instance.name,
        "state": "done",
        "error": None,
        "requested_method": options.method.value,
        "seed": options.seed,
        "tags": instance.metadata,
        "objective": instance.objective,
    }
    options = replace(
        options, max_price=solution.max_price, undercut=Undercut.parse(solution.undercut)
    )
    figures = solution.profit, solution.upper_bound
    return Entrant(
        record, Member(position, options, *figures, lambda: instance, lambda: solution.prices)
    )
