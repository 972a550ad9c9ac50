"""What the planners assume of a device's records, checked for the devices that users write."""

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np

from ..errors import InputError
from .device import Device
from .model import Steps

_MAY_BE_INFINITE = ("low", "high", "goal_low", "goal_high", "pace_low")
_COSTS = ("target_weight", "ideal_weight", "cycling_weight", "wear_price")


def _rules(device: Device, steps: Steps, start: object) -> Iterator[tuple[object, str]]:
    """Each rule in turn: where it holds, and its wording."""
    yield isinstance(start, Real) and math.isfinite(start), "it must return the state at midnight"
    for name in steps.dtype.names or ():
        sound = ~np.isnan(steps[name]) if name in _MAY_BE_INFINITE else np.isfinite(steps[name])
        yield sound, f"{name} must be a number"
    floor_kw, ceiling_kw = steps["floor_kw"], steps["ceiling_kw"]
    yield (floor_kw <= 0) & (ceiling_kw >= 0), "floor_kw must be at most 0, ceiling_kw at least 0"
    yield (steps["keep"] > 0) & (steps["keep"] <= 1), "keep must be above 0 and at most 1"
    yield steps["low"] <= steps["high"], "low must not be above high"
    yield steps["goal_low"] <= steps["goal_high"], "goal_low must not be above goal_high"
    for name in _COSTS:
        yield steps[name] >= 0, f"{name} must not be negative"
    gain_in, gain_out = steps["gain_in"], steps["gain_out"]
    if device.state:
        yield gain_in * gain_out > 0, "gain_in and gain_out must have one sign, and never be 0"
    else:
        unused = (gain_in == 0) & (gain_out == 0) & (steps["drift"] == 0)
        yield unused, "a device with a gain or a drift must name its state"
    if floor_kw.any() and ceiling_kw.any():
        steady = (gain_in == gain_in[:, :1]) & (gain_out == gain_out[:, :1])
        yield (
            steady & (gain_out <= gain_in) & (gain_in < 0),
            "a device that runs both ways is storage, with gain_out ≤ gain_in < 0 all day",
        )


def require_sound_records(device: Device, steps: Steps, start: object) -> None:
    """Refuse records of shape (days, steps) that no planner could use, and say why."""
    for holds, rule in _rules(device, steps, start):
        if not np.asarray(holds).all():
            raise InputError(f"device {device.name!r} describes itself wrongly: {rule}")
