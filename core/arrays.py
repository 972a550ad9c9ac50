"""The array types in use, and arrays of records."""

import math
import struct
from collections.abc import Callable, Iterator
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

FLOAT32 = np.dtype(np.float32)


def record(*numbers: str, **others: DTypeLike) -> np.dtype[Any]:
    """A dtype with a float64 field for each of `numbers`, and then the other fields."""
    return np.dtype((np.record, [*((name, np.float64) for name in numbers), *others.items()]))


def unpacker(dtype: np.dtype[Any], *names: str) -> Callable[[bytes], tuple[Any, ...]]:
    """`unpack(records.tobytes())` gives these fields of one record, in half the time of `item`."""
    fields = dtype.names or ()
    if names != tuple(name for name in fields if name in names):
        raise ValueError(f"{names} are not among {fields}, in that order")
    codes = (dtype[name].char if name in names else "x" * dtype[name].itemsize for name in fields)
    return struct.Struct("".join(codes)).unpack


class Stock(dict[Any, Iterator[Records]]):
    """`next(stock[shape])` is `np.empty(shape, dtype)`, which for records takes five times as long.

    Small arrays are cut from a block, and none is ever given out twice.
    """

    _BLOCK_BYTES, _MOST_SHAPES = 16_384, 64

    def __init__(self, dtype: DTypeLike, *last_axes: int) -> None:
        """`last_axes` are added to every shape. A length alone is found faster than a tuple."""
        self._dtype = np.dtype((dtype, last_axes) if last_axes else dtype)

    def __missing__(self, key: int | tuple[int, ...]) -> Iterator[Records]:
        shape = key if isinstance(key, tuple) else (key,)
        count = self._BLOCK_BYTES // max(math.prod(shape) * self._dtype.itemsize, 1)
        if count < 2:
            arrays: Iterator[Records] = map(np.empty, repeat(shape), repeat(self._dtype))
        else:
            arrays = chain.from_iterable(
                map(np.empty, repeat((count, *shape)), repeat(self._dtype))
            )
        return self.setdefault(key, arrays) if len(self) < self._MOST_SHAPES else arrays
