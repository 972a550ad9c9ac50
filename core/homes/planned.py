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
from .home import checked_days, describe_home
from .horizon import aimed_at_departures, is_rolling
from .model import STEP, DeviceBatch, Steps, states_after
from .registry import device_kinds, state_names
from .tariff import TARIFF, Tariff

_REMEMBERED_BYTES = 64_000_000  # For each scenario: more than a year of three homes.


class _Day(NamedTuple):
    """One day of every home. The devices of all homes stand side by side."""

    steps: Steps
    """Shape (devices, steps), as are the next two."""
    plan_kw: Floats
    planned_states: Floats
    load_kw: Floats
    """Shape (steps, homes)."""
    tariffs: Tariff
    """Shape (homes, steps), or empty under the paper's objective."""
    status: NDArray[np.object_]
    """Shape (homes,), as is the gap."""
    gap: Floats


class _Layout:
    """Where each home's devices stand among those of all homes."""

    def __init__(self, scenario: Scenario) -> None:
        homes = [describe_home(scenario, h, np.array([0])) for h in range(len(scenario.homes))]
        counts = [len(home.devices) for home in homes]
        names = np.array([device.name for home in homes for device in home.devices], str)
        self.edges = np.cumsum([0, *counts], dtype=np.int64)
        self.home_of = np.repeat(np.arange(len(counts)), counts)
        self.start = np.concatenate([home.start for home in homes])
        self.kinds = device_kinds(scenario)
        self.members = [np.flatnonzero(names == kind.name) for kind in self.kinds]
        # Each home's device for each state's name, or one past the last device.
        states = state_names(scenario)
        self.state_of = np.full((len(counts), len(states)), len(names))
        for kind, members in zip(self.kinds, self.members, strict=True):
            if kind.state:
                self.state_of[self.home_of[members], states.index(kind.state)] = members


_MEMORY: WeakKeyDictionary[Scenario, tuple[_Layout, OrderedDict[int, _Day]]] = WeakKeyDictionary()


def _plan(scenario: Scenario, layout: _Layout, days: Ints) -> list[_Day]:
    solved = solve_home_days(scenario, days)
    shape = (len(days), len(layout.start), scenario.steps_per_day)
    steps, plan_kw = np.empty(shape, STEP), np.empty(shape)
    gap = np.empty((len(days), len(scenario.homes)))
    status = np.empty(gap.shape, object)
    on_bill = scenario.settings.planning.objective == "bill"
    tariffs = np.empty((*gap.shape, shape[2] if on_bill else 0), TARIFF)
    for h, plans in enumerate(solved):
        home, own = describe_home(scenario, h, days), slice(layout.edges[h], layout.edges[h + 1])
        steps[:, own] = home.steps
        if home.tariff is not None:
            tariffs[:, h] = home.tariff
        for row, plan in enumerate(plans):
            plan_kw[row, own], status[row, h], gap[row, h] = plan
    planned_states = states_after(steps, layout.start, plan_kw)
    load_kw = [scenario.load_kw(day) for day in days]
    by_day = zip(steps, plan_kw, planned_states, load_kw, tariffs, status, gap, strict=True)
    return [_Day(*(part.copy() for part in parts)) for parts in by_day]


def _recall(scenario: Scenario, days: list[int]) -> tuple[_Layout, list[_Day]]:
    """Some distinct days. Those used last stay in memory for as long as the scenario does."""
    # A device that was registered again may now behave otherwise.
    if scenario not in _MEMORY or _MEMORY[scenario][0].kinds != device_kinds(scenario):
        _MEMORY[scenario] = (_Layout(scenario), OrderedDict())
    layout, remembered = _MEMORY[scenario]
    found = {day: known for day in days if (known := remembered.pop(day, None)) is not None}
    if missing := [day for day in days if day not in found]:
        found.update(zip(missing, _plan(scenario, layout, np.array(missing)), strict=True))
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
        stacked = _Day(*map(_stacked, zip(*distinct, strict=True)))
        steps, self.plan_kw, self.planned_states, self.load_kw, _, self.status, self.gap = stacked
        self.planning = scenario.settings.planning
        self.on_bill = self.planning.objective == "bill"
        self.tariffs = stacked.tariffs if self.on_bill else None
        self.step_hours = scenario.step_hours
        self.rolling = is_rolling(self.planning, scenario.steps_per_day)
        day_of = np.array([row_of[day] for day in asked], np.int64)
        self.batch = DeviceBatch(steps, day_of, self.layout.edges)
        # The goals of a rolling horizon shape the plans, but do not limit what a home offers.
        if self.rolling:
            steps = aimed_at_departures(steps, self.layout.start, self.planned_states)
        self.batch_to_plan = self.batch._replace(days=steps)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
