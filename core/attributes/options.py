"""What a user can say about the meaning of the edges' attributes."""

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..numeric.exact import Number, number_text, split_number, to_number


class OperatingRate(NamedTuple):
    """What every blue edge costs us: an amount, or that many percent of its cost or length."""

    size: Number
    is_percent: bool

    @classmethod
    def parse(cls, given: object) -> "OperatingRate":
        text = str(given).strip()
        try:
            size = split_number(text.removesuffix("%").strip(), "operating cost")
        except InputError as error:
            raise InputError(f"{error}; give a share such as 25% or an amount such as 40") from None
        return cls(to_number(*size), text.endswith("%"))

    def __str__(self) -> str:
        return number_text(self.size) + "%" * self.is_percent


@dataclass(frozen=True, kw_only=True)
class AttributeOptions:
    """None leaves a choice to the reader."""

    source_attr: str | None = None
    target_attr: str | None = None
    color_attr: str | None = None
    cost_attr: str | None = None
    id_attr: str | None = None
    blue: tuple[str, ...] = ()
    """The values of the colour field that mean blue. If there are any, all others mean red."""
    decimal_mark: str | None = None
    operating_cost_attr: str | None = None
    operating_cost: OperatingRate | None = None
    may_lack_cost_attr: bool = False
    """Whether ``cost_attr`` was meant for another file, and counts only if this one has it."""

    @property
    def chosen_names(self) -> list[str]:
        ends, rest = (self.source_attr, self.target_attr), (self.id_attr, self.operating_cost_attr)
        return [
            each for each in (*ends, self.color_attr, self.cost_attr, *rest) if each is not None
        ]

    @property
    def asks_for_profit(self) -> bool:
        return self.operating_cost_attr is not None or self.operating_cost is not None

    @property
    def asks_for_share(self) -> bool:
        return self.operating_cost is not None and self.operating_cost.is_percent
