"""Names for the array types in use."""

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
