"""Ragged data is kept flat: group `i` owns the items `first[i]` up to `first[i + 1]`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def firsts(sizes: ArrayLike) -> Ints:
    """Where each group starts, and last where the final one ends."""
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def spread(sizes: Ints) -> tuple[Ints, Ints]:
    """For every item of groups of these sizes: its group, and its place within the group."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - firsts(sizes)[group]


def stable_order(*keys: Ints) -> Ints:
    """As `np.lexsort`. Where all fit one number, sorting that is several times as fast."""
    count = len(keys[0])
    packed, bits = np.arange(count), count.bit_length()
    for key in keys if count else ():
        low = int(key.min())
        width = (int(key.max()) - low).bit_length()
        if bits + width > 62:
            return np.lexsort(keys)
        packed, bits = packed | (key - low) << bits, bits + width
    return np.sort(packed) & (2 ** count.bit_length() - 1)


def shift(values: Any, start: int, stop: int, by: int) -> None:
    """Move `values[start:stop]` along, within the array or list."""
    values[start + by : stop + by] = values[start:stop]


def numbers_of(column: Any, names: Sequence[str]) -> Ints:
    """The place of each cell of an Arrow column among these names. -1 for an empty cell."""
    index = {name: i for i, name in enumerate(names)}
    coded = column.combine_chunks().dictionary_encode()
    known = np.array([*(index[name] for name in coded.dictionary.to_pylist()), -1], dtype=np.int64)
    return known[np.asarray(coded.indices.fill_null(-1))]
