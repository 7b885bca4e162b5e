"""Every exact method starts from local search's prices, and gets no credit for keeping them."""

from collections import Counter
from collections.abc import Iterable

from ...core.options import Method
from .text import counted

STARRED = f"* these prices are those of {Method.LOCAL_SEARCH}, not of the requested method"
BORROWED = (
    "by_local_search counts the jobs whose prices, and so whose gap and shortfall, are those of "
    f"{Method.LOCAL_SEARCH}: the requested method did not apply, or found no better ones"
)


def is_borrowed(requested: str | None, found_by: str | None) -> bool:
    return found_by == Method.LOCAL_SEARCH and requested not in (None, Method.AUTO, found_by)


def borrowing(jobs: Iterable[tuple[str, str | None]]) -> str:
    """Say how many jobs of each requested method have prices that it did not find, if any do."""
    counts = Counter(asked for asked, found_by in jobs if is_borrowed(asked, found_by))
    parts = ", ".join(f"{counted(count, 'job')} of {method}" for method, count in counts.items())
    return f"The prices are those of {Method.LOCAL_SEARCH} in {parts}." if counts else ""
