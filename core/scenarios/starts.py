"""Pass the prices that a user gives for an unchanged network on to its scenarios."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

from ..instance import Instance
from ..progress import Start
from .departure import Departure
from .variants import Role, role_of

LazyStart: TypeAlias = Callable[[], Start]


class SharedStart:
    """It must see the instances of a stream in order."""

    def __init__(self) -> None:
        self._name: object = None
        self._unchanged: tuple[Instance, LazyStart] | None = None

    def of(self, instance: Instance, own: LazyStart | None) -> LazyStart | None:
        role = role_of(instance, self._name)
        if role is Role.UNCHANGED:
            own = own and cache(own)
            self._name, self._unchanged = instance.metadata["base"], own and (instance, own)
        if own or role is not Role.SCENARIO or not self._unchanged:
            return own
        base, start = self._unchanged
        return lambda: Start(Departure(base, instance).carried(start().prices))
