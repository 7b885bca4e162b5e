"""Optimal prices for the Stackelberg minimum spanning tree game.

The names in ``__all__`` are the public API. They load on first use, so that commands which
solve nothing never wait for Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stackmst.cli.plotting.axes import plot
    from stackmst.core.checking.audit import verify
    from stackmst.core.checking.explain import explain
    from stackmst.core.errors import InputError, MethodError, StackmstError, VerificationError
    from stackmst.core.formats import read_instances
    from stackmst.core.instance import Instance
    from stackmst.core.progress import Progress
    from stackmst.core.scenarios.study import rank, vary
    from stackmst.core.solution import Solution
    from stackmst.core.solver import solve
    from stackmst.core.version import __version__
    from stackmst.worker.client import Client

__all__ = [
    "Client",
    "InputError",
    "Instance",
    "MethodError",
    "Progress",
    "Solution",
    "StackmstError",
    "VerificationError",
    "__version__",
    "explain",
    "plot",
    "rank",
    "read_instances",
    "solve",
    "vary",
    "verify",
]

_HOMES = {
    "Client": "worker.client",
    "InputError": "core.errors",
    "Instance": "core.instance",
    "MethodError": "core.errors",
    "Progress": "core.progress",
    "Solution": "core.solution",
    "StackmstError": "core.errors",
    "VerificationError": "core.errors",
    "__version__": "core.version",
    "explain": "core.checking.explain",
    "plot": "cli.plotting.axes",
    "rank": "core.scenarios.study",
    "read_instances": "core.formats",
    "solve": "core.solver",
    "vary": "core.scenarios.study",
    "verify": "core.checking.audit",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stackmst' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"stackmst.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
