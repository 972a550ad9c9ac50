"""The array types in use, and arrays of records."""

import math
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]
"""An array of records, whose dtype comes from `record`."""
Record = Any
"""One element of such an array. Its fields are attributes, in kernels and outside them."""


def record(*numbers: str, **others: DTypeLike) -> np.dtype[Any]:
    """A dtype with a float64 field for each of `numbers`, and then the other fields."""
    return np.dtype((np.record, [*((name, np.float64) for name in numbers), *others.items()]))


class Stock(dict[Any, Iterator[Records]]):
    """`next(stock[shape])` is `np.empty(shape, dtype)`, which for records takes five times as long.

    Small arrays are cut from a block, and none is ever given out twice.
    """

    _BLOCK_BYTES, _MOST_SHAPES = 16_384, 64

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._dtype = dtype

    def __missing__(self, shape: tuple[int, ...]) -> Iterator[Records]:
        count = self._BLOCK_BYTES // max(math.prod(shape) * self._dtype.itemsize, 1)
        if count < 2:
            arrays: Iterator[Records] = map(np.empty, repeat(shape), repeat(self._dtype))
        else:
            arrays = chain.from_iterable(
                map(np.empty, repeat((count, *shape)), repeat(self._dtype))
            )
        return self.setdefault(shape, arrays) if len(self) < self._MOST_SHAPES else arrays
