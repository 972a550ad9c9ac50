"""The devices' columns of `homes.csv`."""

from collections.abc import Collection

import numpy as np

from ..arrays import Floats
from .device import Device
from .model import Steps

_MET = 1e-9  # A smaller miss is rounding.


def distance_outside(states: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """How far states lie outside their limits; 0 within them."""
    distance = np.maximum(low - states, states - high)
    return np.where(distance > _MET, distance, 0.0)


def column_names(devices: Collection[Device], *, delivered: bool, footroom: bool) -> list[str]:
    """The columns in order. Those of delivered power and of footroom are there if asked for."""
    suffixes = {"_kw": True, "_delivered_kw": delivered, "_flex_kw": True, "_footroom_kw": footroom}
    names = [device.name + end for device in devices for end, wanted in suffixes.items() if wanted]
    names += [name for device in devices for name in device.shown]
    names += [device.state for device in devices if device.state]
    return names + [device.discomfort for device in devices if device.discomfort]


def empty_columns(
    devices: Collection[Device], shape: tuple[int, ...], *, delivered: bool, footroom: bool
) -> dict[str, Floats]:
    """Every column, as it stands for a home without the device."""
    states = {device.state for device in devices}
    return {
        name: np.full(shape, np.nan) if name in states else np.zeros(shape)
        for name in column_names(devices, delivered=delivered, footroom=footroom)
    }


def device_columns(
    device: Device,
    steps: Steps,
    power_kw: Floats,
    headroom_kw: Floats,
    footroom_kw: Floats | None,
    states: Floats,
) -> dict[str, Floats]:
    """One device's columns, from arrays of one shape."""
    columns = {f"{device.name}_kw": power_kw, f"{device.name}_flex_kw": headroom_kw}
    if footroom_kw is not None:
        columns[f"{device.name}_footroom_kw"] = footroom_kw
    columns |= {column: steps[field] for column, field in device.shown.items()}
    if device.state:
        columns[device.state] = states
    if device.discomfort:
        columns[device.discomfort] = distance_outside(states, steps["low"], steps["high"])
    return columns
