"""A home's devices over some days, as the records that the planners read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..scenario.devices import Devices
from ..scenario.scenario import Scenario
from .device import Conditions
from .devices import DEVICES
from .model import STEP, Steps

_BLOCK_STEPS = 4096
_PLANNING_ORDER = sorted(DEVICES, key=lambda name: not DEVICES[name].self_use)


class Home(NamedTuple):
    """Only the devices that the home has, with those that share the self-use term first."""

    names: tuple[str, ...]
    steps: Steps
    """Shape (days, devices, steps)."""
    start: Floats


def checked_days(scenario: Scenario, days: Sequence[int] | Ints) -> Ints:
    """Days as an array of indices into the scenario's dates."""
    indices = np.asarray(days)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError(f"days must be a sequence of whole numbers, not {days!r}")
    outside = indices[(indices < 0) | (indices >= len(scenario.dates))]
    if outside.size:
        raise InputError(f"day {outside[0]} is not among the scenario's {len(scenario.dates)} days")
    return indices.astype(np.int64)


def conditions_of(scenario: Scenario) -> Conditions:
    """The weather and the planning settings of all a scenario's days."""
    settings = scenario.settings
    return Conditions(
        settings.planning, settings.storage_model, scenario.outdoor_c, scenario.pv_fraction
    )


def describe_in_blocks(devices: Devices, conditions: Conditions) -> Iterator[tuple[slice, Home]]:
    """Describe a home some days at a time, so that years of short steps take little memory."""
    size = _BLOCK_STEPS // conditions.steps_per_day
    for first in range(0, len(conditions.outdoor_c), size):
        days = slice(first, first + size)
        yield days, describe_home(devices, conditions.on(days))


def describe_home(devices: Devices, conditions: Conditions) -> Home:
    """Write the records of each device that a home has."""
    names = tuple(name for name in _PLANNING_ORDER if getattr(devices, name) is not None)
    planning = conditions.planning
    steps = np.zeros((len(conditions.outdoor_c), len(names), conditions.steps_per_day), STEP)
    steps["hours"], steps["keep"] = conditions.step_hours, 1.0
    steps["flex_min"], steps["flex_max"] = planning.flex_min, planning.flex_max
    steps["goal_low"], steps["goal_high"], steps["pace_low"] = -np.inf, np.inf, -np.inf
    steps["due"][..., -1] = 1.0
    sunny = (conditions.pv_fraction > 0) & (devices.pv is not None)
    start = np.empty(len(names))
    for d, name in enumerate(names):
        start[d] = DEVICES[name].describe(getattr(devices, name), conditions, steps[:, d])
        if DEVICES[name].self_use:
            steps["self_use_weight"][:, d] = (
                planning.self_use_weight * conditions.step_hours * sunny
            )
    return Home(names, steps, start)
