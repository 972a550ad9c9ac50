"""What stays fixed while homes live through some days: their devices and their first plans."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..scenario.scenario import Scenario
from .batch import solve_home_days
from .devices import DEVICES, STATE_NAMES
from .home import checked_days, conditions_of, describe_home
from .horizon import Street, aim_at_departures, is_rolling
from .model import STEP, Steps, follow

_REMEMBERED_BYTES = 64_000_000  # For each scenario: more than a year of three homes.


class _Day(NamedTuple):
    """One day of every home. The devices of all homes stand side by side."""

    steps: Steps
    """Shape (devices, steps), as are the next two."""
    plan_kw: Floats
    planned_states: Floats
    load_kw: Floats
    """Shape (steps, homes)."""
    status: NDArray[np.object_]
    """Shape (homes,), as is the gap."""
    gap: Floats


class _Layout:
    """Where each home's devices stand among those of all homes."""

    def __init__(self, scenario: Scenario) -> None:
        first_day = conditions_of(scenario).on(slice(1))
        homes = [describe_home(devices, first_day) for devices in scenario.homes]
        counts = [len(home.names) for home in homes]
        names = np.array([name for home in homes for name in home.names], str)
        self.edges = np.cumsum([0, *counts], dtype=np.int64)
        self.home_of = np.repeat(np.arange(len(counts)), counts)
        self.start = np.concatenate([home.start for home in homes])
        self.devices_named = {name: np.flatnonzero(names == name) for name in DEVICES}
        # Each home's device for each of STATE_NAMES, or one past the last device.
        self.state_of = np.full((len(counts), len(STATE_NAMES)), len(names))
        for name, members in self.devices_named.items():
            if state := DEVICES[name].state:
                self.state_of[self.home_of[members], STATE_NAMES.index(state)] = members


_MEMORY: WeakKeyDictionary[Scenario, tuple[_Layout, OrderedDict[int, _Day]]] = WeakKeyDictionary()


def _plan(scenario: Scenario, layout: _Layout, days: list[int]) -> list[_Day]:
    conditions = conditions_of(scenario).on(np.array(days, np.int64))
    solved = solve_home_days(scenario.homes, conditions)
    shape = (len(days), len(layout.start), scenario.steps_per_day)
    steps, plan_kw = np.empty(shape, STEP), np.empty(shape)
    gap = np.empty((len(days), len(scenario.homes)))
    status = np.empty(gap.shape, object)
    for h, (devices, plans) in enumerate(zip(scenario.homes, solved, strict=True)):
        own = slice(layout.edges[h], layout.edges[h + 1])
        steps[:, own] = describe_home(devices, conditions).steps
        for row, plan in enumerate(plans):
            plan_kw[row, own], status[row, h], gap[row, h] = plan
    planned_states = follow(steps, layout.start, plan_kw)[0]
    if is_rolling(conditions.planning, scenario.steps_per_day):
        aim_at_departures(steps, layout.start, planned_states)
    load_kw = [scenario.load_kw(day) for day in days]
    by_day = zip(steps, plan_kw, planned_states, load_kw, status, gap, strict=True)
    return [_Day(*(part.copy() for part in parts)) for parts in by_day]


def _recall(scenario: Scenario, days: list[int]) -> tuple[_Layout, list[_Day]]:
    """Some distinct days. Those used last stay in memory for as long as the scenario does."""
    if scenario not in _MEMORY:
        _MEMORY[scenario] = (_Layout(scenario), OrderedDict())
    layout, remembered = _MEMORY[scenario]
    found = {day: known for day in days if (known := remembered.pop(day, None)) is not None}
    if missing := [day for day in days if day not in found]:
        found.update(zip(missing, _plan(scenario, layout, missing), strict=True))
    remembered.update(found)
    day_bytes = sum(part.nbytes for part in found[days[0]])
    while len(remembered) * day_bytes > _REMEMBERED_BYTES:
        remembered.popitem(last=False)
    return layout, [found[day] for day in days]


def _stacked(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return parts[0][None] if len(parts) == 1 else np.stack(parts, dtype=parts[0].dtype)


class PlannedDays:
    """The distinct days among those asked for. Nothing changes them, so copies share them."""

    def __init__(self, scenario: Scenario, days: Sequence[int] | Ints) -> None:
        asked = checked_days(scenario, days).tolist()
        row_of = {day: row for row, day in enumerate(dict.fromkeys(asked or [0]))}
        self.layout, distinct = _recall(scenario, list(row_of))
        steps, self.plan_kw, self.planned_states, self.load_kw, self.status, self.gap = map(
            _stacked, zip(*distinct, strict=True)
        )
        day_of = np.array([row_of[day] for day in asked], np.int64)
        self.street = Street(steps, day_of, self.layout.edges)
        self.planning = scenario.settings.planning
        self.rolling = is_rolling(self.planning, scenario.steps_per_day)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
