"""A home's devices over some days, as the records that the planners read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..scenario.scenario import Scenario
from .checks import require_sound_records
from .device import Conditions, Device
from .devices import DEVICES
from .model import STEP, Steps
from .registry import find_device
from .tariff import Tariff, tariff_of

_BLOCK_STEPS = 4096


class Home(NamedTuple):
    """Only the devices that the home has, with those that share the self-use term first."""

    devices: tuple[Device, ...]
    steps: Steps
    """Shape (days, devices, steps)."""
    start: Floats
    tariff: Tariff | None
    """Shape (days, steps). None under the paper's objective, which has no price in it."""


def checked_days(scenario: Scenario, days: Sequence[int] | Ints) -> Ints:
    """Days as an array of indices into the scenario's dates."""
    indices = np.asarray(days)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError(f"days must be a sequence of whole numbers, not {days!r}")
    outside = indices[(indices < 0) | (indices >= len(scenario.dates))]
    if outside.size:
        raise InputError(f"day {outside[0]} is not among the scenario's {len(scenario.dates)} days")
    return indices.astype(np.int64)


def describe_in_blocks(scenario: Scenario, home: int, days: Ints) -> Iterator[tuple[slice, Home]]:
    """Describe a home some days at a time, so that years of short steps take little memory."""
    size = _BLOCK_STEPS // scenario.steps_per_day
    for first in range(0, len(days), size):
        rows = slice(first, first + size)
        yield rows, describe_home(scenario, home, days[rows])


def describe_home(scenario: Scenario, home: int, days: Ints) -> Home:
    """Write the records of each device that a home has, on some of the scenario's days."""
    planning, tables = scenario.settings.planning, scenario.homes[home].devices
    conditions = Conditions(
        planning,
        scenario.settings.storage_model,
        scenario.outdoor_c[days],
        scenario.pv_fraction[days],
    )
    devices = tuple(sorted(map(find_device, tables), key=lambda device: not device.self_use))
    steps = np.zeros((len(days), len(devices), conditions.steps_per_day), STEP)
    steps["hours"], steps["keep"] = conditions.step_hours, 1.0
    steps["low"], steps["goal_low"], steps["pace_low"] = -np.inf, -np.inf, -np.inf
    steps["high"], steps["goal_high"] = np.inf, np.inf
    steps["due"][..., -1] = 1.0
    start = np.empty(len(devices))
    for d, device in enumerate(devices):
        at_midnight = device.describe(tables[device.name], conditions, steps[:, d])
        if device.name not in DEVICES:
            require_sound_records(device, steps[:, d], at_midnight)
        start[d] = at_midnight

    # What an objective leaves out is 0, so that it is no part of a plan's key in the cache.
    if conditions.minimises_bill:
        steps["cycling_weight"] = 0.0
        return Home(devices, steps, start, tariff_of(scenario, home, days))
    steps["flex_min"], steps["flex_max"] = planning.flex_min, planning.flex_max
    steps["wear_price"] = 0.0
    sunny = (conditions.pv_fraction > 0) & ("pv" in tables)
    self_use_weight = planning.self_use_weight * conditions.step_hours * sunny
    steps["self_use_weight"][:, : sum(d.self_use for d in devices)] = self_use_weight[:, None]
    return Home(devices, steps, start, None)
