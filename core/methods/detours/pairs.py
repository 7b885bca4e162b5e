"""Pairs of numbers, such as a cluster and a level, packed so that they sort as pairs."""

import numpy as np

from ...numeric.arrays import Indices, Values

_MIXER = np.int64(-0x61C8864680B583EB)


def pack_pairs(first: Indices, second: Indices | Values) -> Values:
    return first.astype(np.int64) << 32 | second


def unpack_pairs(pairs: Values) -> tuple[Indices, Indices]:
    return (pairs >> 32).astype(np.int32), pairs.astype(np.int32)


def mixed(keys: Values) -> Values:
    """Hash each key."""
    keys = keys * _MIXER
    return (keys ^ keys >> 29) * _MIXER


def distinct(keys: Values) -> Values:
    """Sort, and drop repeats. Several times as fast as ``np.unique``, which hashes."""
    keys = np.sort(keys)
    return np.concatenate((keys[:1], keys[1:][keys[1:] != keys[:-1]]))
