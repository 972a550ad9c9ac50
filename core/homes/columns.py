"""The devices' columns of `homes.csv`."""

import numpy as np

from ..arrays import Floats
from .devices import DEVICES, STATE_NAMES
from .model import Steps

_MET = 1e-9  # A smaller miss is rounding.


def distance_outside(states: Floats, low: Floats, high: Floats) -> Floats:
    """How far states lie outside their limits; 0 within them."""
    distance = np.maximum(low - states, states - high)
    return np.where(distance > _MET, distance, 0.0)


def empty_columns(shape: tuple[int, ...], *, delivered: bool = False) -> dict[str, Floats]:
    """Every column, as it stands for a home without the device."""
    suffixes = ("_kw", "_delivered_kw", "_flex_kw") if delivered else ("_kw", "_flex_kw")
    names = [f"{name}{suffix}" for name in DEVICES for suffix in suffixes]
    names += [name for device in DEVICES.values() for name in device.shown]
    columns = {name: np.zeros(shape) for name in names}
    columns |= {name: np.full(shape, np.nan) for name in STATE_NAMES}
    return columns | {d.discomfort: np.zeros(shape) for d in DEVICES.values() if d.discomfort}


def device_columns(
    name: str, steps: Steps, power_kw: Floats, flex_kw: Floats, states: Floats
) -> dict[str, Floats]:
    """One device's columns, from arrays of one shape."""
    device = DEVICES[name]
    columns = {f"{name}_kw": power_kw, f"{name}_flex_kw": flex_kw}
    columns |= {column: steps[field] for column, field in device.shown.items()}
    if device.state:
        columns[device.state] = states
    if device.discomfort:
        columns[device.discomfort] = distance_outside(states, steps["low"], steps["high"])
    return columns
