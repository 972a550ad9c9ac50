"""Random numbers as functions of keys, so that an episode needs no generator."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.jit import formula

Keys = NDArray[np.uint64]
"""A random number for each market, which decides all that is drawn for its episode."""

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
# These keep the uses of one key apart.
NOISE, FORECAST, EVENTS, SCENARIO = (
    np.uint64(use * 0xD1B54A32D192ED03 % 2**64) for use in range(1, 5)
)


def further_keys(keys: Keys, count: int) -> Keys:
    """A row of new keys for each. SplitMix64 is written out, as released days depend on it."""
    bits = keys[:, None] + np.arange(1, count + 1, dtype=np.uint64) * _STRIDE
    bits = (bits ^ (bits >> 30)) * _FIRST
    bits = (bits ^ (bits >> 27)) * _SECOND
    return bits ^ (bits >> 31)


def uniforms(keys: Keys, count: int) -> Floats:
    """A row of numbers in [0, 1) for each key."""
    return (further_keys(keys, count) >> 11) / 2.0**53


@formula
def normal(key: Any) -> Any:
    """A standard normal number from the two halves of a key, by Box and Muller's method."""
    radius = np.sqrt(-2.0 * np.log(((key >> np.uint64(32)) + 0.5) / 2.0**32))
    return radius * np.cos(2.0 * np.pi * (key & np.uint64(0xFFFFFFFF)) / 2.0**32)
