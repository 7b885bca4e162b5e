"""The part of the report that answers a what-if study."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from ...core.checking.audit import verify
from ...core.errors import InputError
from ...core.instance import Instance
from ...core.numeric.exact import Number
from ...core.scenarios.differences import difference
from ...core.scenarios.ranking import Ranking
from ..plotting.choices import Choices
from ..plotting.drawing import check_drawable, draw
from ..plotting.scene import Scene
from ..render.answers import price_rows
from ..render.changes import base_verdict, ranking_table
from ..render.output import Row
from ..render.text import counted
from .markup import Chart, folded_table, remark, section, text, tiles

_MOST_VECTOR_EDGES = 5000
_MAPS = {
    "blue": ("What each of our links is worth", "we lose without it"),
    "red": ("What each of the competitor's links costs us", "we gain without it"),
}


class Study:
    """One unchanged network, and the ranking of its scenarios."""

    def __init__(self, ranking: Ranking, instance: Instance) -> None:
        self._base, self._rows, self._instance = ranking.base, ranking.rows, instance
        self._sale = verify(instance, ranking.prices)
        self._objective = ranking.base["objective"]
        self._worth: dict[str, dict[int, Number]] = {}
        """By colour, for the links that a scenario drops."""
        for row in self._rows:
            if (edge := row["edge"]) is not None and row["change"] is not None:
                is_ours = bool(instance.blue[edge])
                amount = difference(0, row["change"]) if is_ours else row["change"]
                self._worth.setdefault("blue" if is_ours else "red", {})[edge] = amount or 0

    def html(self, name_method: bool) -> str:
        base = self._base
        which = f" ({base['requested_method']}, seed {base['seed']})" * name_method
        parts = [
            f'<h2 class="part">What if: {text(base["name"] + which)}</h2>',
            remark(f"The unchanged network is job {base['job']}: {base_verdict(base)}."),
            tiles(self._summary()),
            self._ranking(),
            '<div class="charts">',
            self._prices(),
            *map(section, self.charts()),
            "</div>",
        ]
        return "\n".join(parts)

    def charts(self) -> Iterator[Chart]:
        """Map each link's worth or, where no scenario drops a link, the prices."""
        try:
            check_drawable(self._instance, Choices())
        except InputError:
            return
        for color, worth in sorted(self._worth.items()):
            title, meaning = _MAPS[color]
            amounts = {edge: amount for edge, amount in worth.items() if amount > 0}
            caption = f"The {self._objective} that {meaning}, once all prices are set anew."
            if any(row["least_change"] != row["most_change"] for row in self._rows):
                caption += " Some of it is unproved: see the ranges."
            scene = Scene(self._instance, amounts, shows_worth=True)
            yield self._map(f"{color}-worth", title, scene, caption)
        if not self._worth and self._base["profit"] is not None:
            offers = {entry["edge"]: entry["price"] for entry in self._sold()}
            scene = Scene(self._instance, offers, self._sale["tree"])
            yield self._map("prices", "Map of the prices", scene)

    def _map(self, name: str, title: str, scene: Scene, caption: str = "") -> Chart:
        draw(scene, Choices(), figure := Figure())
        for lines in figure.axes[0].collections:
            lines.set_rasterized(self._instance.edge_count > _MOST_VECTOR_EDGES)
        kind = "wide" if figure.get_figwidth() > figure.get_figheight() else "half"
        return Chart(f"job-{self._base['job']}-{name}", title, figure, caption, kind)

    def _summary(self) -> Row:
        changes = [row["change"] for row in self._rows if row["change"] is not None]
        counts = {
            "scenarios": len(self._rows),
            "lose": sum(change < 0 for change in changes),
            "gain": sum(change > 0 for change in changes),
            "change nothing": changes.count(0),
            "unbounded": sum(row["status"] == "unbounded" for row in self._rows),
        }
        counts["without an answer"] = len(self._rows) - len(changes) - counts["unbounded"]
        return {f"{self._objective} today": self._base["profit"]} | {
            name: f"{count:,}" for name, count in counts.items() if count
        }

    def _ranking(self) -> str:
        rows, columns = ranking_table(self._rows)
        meaning = (
            f"The {self._objective} is that of the best prices for the scenario, and the change is "
            "against today's. At base prices is what is left if we keep today's prices."
        )
        if "range" in columns:
            meaning += " Where a job is unproved, the true change lies in the range."
        if any(row["status"] == "unbounded" for row in rows):
            meaning += " Unbounded means that we hold the only link to somewhere."
        return f"<h2>Ranking</h2>\n{remark(meaning)}\n{folded_table(rows, columns, 'scenario')}"

    def _sold(self) -> list[Row]:
        return [row for row in price_rows([self._sale]) if row["sold"]]

    def _prices(self) -> str:
        if self._base["profit"] is None:
            return ""
        worth = self._worth.get("blue", {})
        rows = [{**row, "worth": worth.get(row["edge"])} for row in self._sold()]
        rows.sort(key=lambda row: (row["worth"] or 0, row["price"]), reverse=True)
        has_ids = any(row.get("id", "") != "" for row in rows)
        columns = [
            *("id" if has_ids else "edge", "source", "target", "price"),
            *["operating_cost"] * (self._objective == "profit"),
            *["worth"] * bool(worth),
        ]
        sales = f"We sell {len(rows):,} of our {counted(self._instance.blue_count, 'link')}."
        return (
            f"<section><h2>Prices of the unchanged network</h2>\n{remark(sales)}\n"
            f"{folded_table(rows, columns, 'link')}</section>"
        )
