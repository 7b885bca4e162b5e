"""What a picture shows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...core.checking.priced import Priced
from ...core.instance import Instance
from ...core.numeric.exact import Number
from ..render.text import display


@dataclass(frozen=True)
class Scene:
    instance: Instance
    amounts: Mapping[int, Number]
    """The prices to show, or else each link's worth."""
    tree: Collection[int] | None = None
    """None draws all edges alike."""
    caption: str = ""
    shows_worth: bool = False

    @classmethod
    def of(cls, priced: Priced) -> "Scene":
        instance, prices, said = priced
        if said.get("status") == "unbounded":
            return cls(instance, {}, None, f"unbounded: {said.get('note', 'no price is too high')}")
        if not said.keys() >= {"tree", "revenue", "profit"}:
            from ...core.checking.follower import follow

            said = said | follow(instance, prices, priced.preferred)._asdict()
        offers = {edge: price for edge, price in prices.items() if price is not None}
        return cls(instance, offers, said["tree"], _caption(instance.objective, said))

    def showing(self, prices: bool, tree: bool) -> "Scene":
        return replace(
            self, amounts=self.amounts if prices else {}, tree=self.tree if tree else None
        )


def _caption(objective: str, said: Mapping[str, Any]) -> str:
    parts = [f"{objective} {display(said['profit'])}"]
    if said.get("status") == "optimal":
        parts.append("proved optimal")
    elif "upper_bound" in said:
        parts.append(f"of at most {display(said['upper_bound'])}")
    if objective == "profit":
        parts.append(f"revenue {display(said['revenue'])}")
    if "undercut" in said:
        parts.append(f"undercut {said['undercut']}")
    return ", ".join(parts)
