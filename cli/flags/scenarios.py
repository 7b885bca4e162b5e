"""The flags that turn each network into a study."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from .inputs import ReadOptions, reading_note
from .options import flag_group

if TYPE_CHECKING:
    from ...core.instance import Instance


def _flag(metavar: str, help: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=help, **more, rich_help_panel="Scenarios")


ChangesOption = Annotated[
    Path | None,
    _flag(
        "TABLE",
        "A row for each change, with the columns scenario, action (set, remove or add), id or"
        " source and target, color, and cost or operating_cost.",
        readable=False,
    ),
]
DropOption = Annotated[
    list[str] | None, _flag("COLOR", "red or blue: a scenario without each such edge in turn.")
]
ScaleOption = Annotated[
    list[str] | None, _flag("FACTORS", "As in 0.8,0.9: a scenario with all red costs times each.")
]


class Variation(NamedTuple):
    changes: Path | None = None
    drop_each: list[str] | None = None
    scale_costs: list[str] | None = None

    @property
    def files(self) -> list[Path]:
        return [self.changes] if self.changes else []

    def scenarios(
        self, networks: Iterable["Instance"], reading: ReadOptions
    ) -> Iterator["Instance"]:
        """Check the flags at once, and stream each network, unchanged and then as its scenarios."""
        from ...core.scenarios.changes import read_changes
        from ...core.scenarios.plan import Plan

        rows = read_changes(self.changes, reading, reading_note) if self.changes else []
        plan = Plan.parse(rows, self.drop_each, self.scale_costs)
        return (
            scenario
            for network in networks
            for scenario in plan.scenarios(
                network, reading_note, for_profit=reading.asks_for_profit
            )
        )


def variation_of(
    changes: ChangesOption = None, drop_each: DropOption = None, scale_costs: ScaleOption = None
) -> Variation | None:
    variation = Variation(changes, drop_each, scale_costs)
    return variation if any(variation) else None


scenario_flags = flag_group("variation", variation_of)
