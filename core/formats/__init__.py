"""Read and write instances in the formats that users have.

Each reader gives a raw graph, which :mod:`..attributes` checks. The readers are in ``tables``,
``graphs`` and ``networks``, and the loose modules are what they share. Nothing heavy is imported
here, because ``--help`` needs the options.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from .options import ReadOptions

if TYPE_CHECKING:
    from ..instance import Instance


def read_instances(
    path: str | PathLike[str],
    *,
    input_format: str | None = None,
    source_attr: str | None = None,
    target_attr: str | None = None,
    color_attr: str | None = None,
    cost_attr: str | None = None,
    blue: str | Iterable[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    id_attr: str | None = None,
    tolerance: float | None = None,
    operating_cost_attr: str | None = None,
    operating_cost: str | float | Decimal | None = None,
    split_lines: bool = False,
    crs: str | None = None,
    layer: str | None = None,
    separator: str | None = None,
    quote: str | None = None,
    merge_reversed: bool = False,
    keep_zones: bool = False,
) -> Iterator[Instance]:
    """Yield the instances of a file or a folder. The keywords mean what the reading flags do.

    The first fault raises :class:`~stackmst.InputError`. Notes go to the ``stackmst`` logger.
    """
    flags = {name: value for name, value in locals().items() if name != "path"}
    from .reading import read_paths

    options = ReadOptions.parse(**flags)
    return read_paths([Path(path)], options, logging.getLogger("stackmst").warning)
