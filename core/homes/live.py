"""Homes with feedback: cleared flexibility reaches the devices, and the homes plan again."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..errors import FlexmarketError, InputError
from ..scenario.scenario import Scenario
from .batch import solve_home_days
from .columns import device_columns, empty_columns
from .delivery import fill_offers, run_step
from .devices import DEVICES, STATE_NAMES
from .home import checked_days, conditions_of, describe_home
from .horizon import Street, aim_at_departures, is_rolling, least_certain, replan
from .model import STEP, Solution, follow

_TOLERANCE_KW = 1e-6


class _Days:
    """What stays fixed while homes live through some days, so that copies can share it."""

    def __init__(self, scenario: Scenario, days: Sequence[int] | Ints) -> None:
        distinct, day_of = np.unique(checked_days(scenario, days), return_inverse=True)
        conditions = conditions_of(scenario).on(distinct)
        self.planning = conditions.planning
        self.rolling = is_rolling(self.planning, scenario.steps_per_day)
        solved = solve_home_days(scenario.homes, conditions)

        counts = [
            sum(getattr(home, name) is not None for name in DEVICES) for home in scenario.homes
        ]
        edges = np.cumsum([0, *counts], dtype=np.int64)
        shape = (len(distinct), edges[-1], scenario.steps_per_day)
        self.street = Street(np.empty(shape, STEP), day_of.astype(np.int64), edges)
        self.home_of = np.repeat(np.arange(len(counts)), counts)
        self.start, self.plan_kw = np.empty(shape[1]), np.empty(shape)
        self.gap = np.empty((len(distinct), len(counts)))
        self.status = np.empty(self.gap.shape, object)
        names: list[str] = []
        for h, (devices, plans) in enumerate(zip(scenario.homes, solved, strict=True)):
            home, own = describe_home(devices, conditions), slice(edges[h], edges[h + 1])
            self.street.days[:, own], self.start[own] = home.steps, home.start
            names += home.names
            for day, plan in enumerate(plans):
                self.plan_kw[day, own], self.status[day, h], self.gap[day, h] = plan
        self.planned_states = follow(self.street.days, self.start, self.plan_kw)[0]
        if self.rolling:
            aim_at_departures(self.street.days, self.start, self.planned_states)

        self.load_kw = np.empty((shape[2], len(distinct), len(counts)))
        for row, index in enumerate(distinct):
            self.load_kw[:, row] = scenario.load_kw(index)
        self.devices_named = {
            name: np.flatnonzero(np.array(names, str) == name) for name in DEVICES
        }
        # Each home's device for each of STATE_NAMES, or one past the last device.
        self.state_of = np.full((len(counts), len(STATE_NAMES)), len(names))
        for name, members in self.devices_named.items():
            if state := DEVICES[name].state:
                self.state_of[self.home_of[members], STATE_NAMES.index(state)] = members

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class LiveHomes:
    """A scenario's homes on N days in lock-step, from midnight. Days may repeat.

    Until something is cleared a home follows its plan without feedback. Each step gives new
    arrays, so those of earlier steps may be kept. After the last step `states` are those at
    midnight, and the offers stay as they were.
    """

    step: int
    """The index of the current step."""
    baseline_kw: Floats
    """Shape (N, homes)."""
    headroom_kw: Floats
    """What each home can deliver in the current step, up or down: shape (N, homes)."""
    status: NDArray[np.object_]
    """As in `Plans`, for the least certain of each home's solves so far: shape (N, homes)."""
    gap: Floats

    def __init__(self, scenario: Scenario, days: Sequence[int] | Ints) -> None:
        self._days = fixed = _Days(scenario, days)
        day_of = fixed.street.day_of
        self.step = 0
        self.status, self.gap = fixed.status[day_of], fixed.gap[day_of]
        self._plan_kw = fixed.plan_kw[day_of]
        self._states = np.tile(fixed.start, (len(day_of), 1))
        self._paid_kwh = np.zeros(self._states.shape)
        self._off_plan = np.zeros(self.gap.shape, bool)
        self._last: tuple[Floats, Floats, Floats] | None = None
        self._offer()

    @property
    def states(self) -> Floats:
        """Shape (N, homes, `STATE_NAMES`), at the start of the step; NaN without the device."""
        absent = np.full((len(self._states), 1), np.nan)
        return np.concatenate((self._states, absent), axis=1).take(self._days.state_of, axis=1)

    def deliver(self, cleared_kw: Floats) -> Floats:
        """Run the current step with each home this far above its baseline, and plan again.

        A home's devices share the amount in proportion to what each can deliver. Returns the kWh
        of charge or heat that fall due in this step, shape (N, homes): the lag behind the plan
        without feedback when the EV leaves, and at midnight.
        """
        fixed, steps_per_day = self._days, self._plan_kw.shape[2]
        if self.step == steps_per_day:
            raise FlexmarketError("the day is over, so nothing more can be delivered")
        share = self._share_of_headroom(cleared_kw)
        delivered_kw = self._power_kw + share.take(fixed.home_of, axis=1) * self._flex_kw
        owed_kwh = np.zeros(share.shape)
        run_step(
            *fixed.street,
            self.step,
            fixed.planned_states,
            self._power_kw,
            delivered_kw,
            self._states,
            self._paid_kwh,
            owed_kwh,
        )
        self._last = (self._power_kw, self._flex_kw, delivered_kw)
        self.step += 1
        if self.step < steps_per_day:
            # The rest of a plan to midnight stays the best one. A rolling window's does not.
            self._off_plan = (share != 0) | (self._off_plan & fixed.rolling)
            self._replan(delivered_kw)
            self._offer()
        return owed_kwh

    def last_columns(self) -> dict[str, Floats]:
        """The devices' columns of `homes.csv` for the step just run, each of shape (N, homes)."""
        if self._last is None:
            raise FlexmarketError("no step has run yet")
        fixed, (power_kw, flex_kw, delivered_kw) = self._days, self._last
        columns = empty_columns(self.gap.shape, delivered=True)
        for name, own in fixed.devices_named.items():
            steps = fixed.street.days[fixed.street.day_of[:, None], own, self.step - 1]
            found = device_columns(
                name, steps, power_kw[:, own], flex_kw[:, own], self._states[:, own]
            )
            found[f"{name}_delivered_kw"] = delivered_kw[:, own]
            for column, values in found.items():
                columns[column][:, fixed.home_of[own]] = values
        return columns

    def _share_of_headroom(self, cleared_kw: Floats) -> Floats:
        cleared_kw, headroom_kw = np.asarray(cleared_kw, np.float64), self.headroom_kw
        if cleared_kw.shape != headroom_kw.shape:
            raise InputError(f"cleared_kw has shape {cleared_kw.shape}, not {headroom_kw.shape}")
        size_kw = np.abs(cleared_kw)
        possible = size_kw <= headroom_kw + _TOLERANCE_KW
        if not possible.all():
            row, home = np.argwhere(~possible)[0]
            raise InputError(
                f"home {home} cannot deliver {cleared_kw[row, home]:g} kW: its headroom is "
                f"{headroom_kw[row, home]:g} kW"
            )
        whole_kw = np.maximum(headroom_kw, size_kw)
        return np.divide(cleared_kw, whole_kw, out=np.zeros(size_kw.shape), where=headroom_kw > 0)

    def _replan(self, previous_kw: Floats) -> None:
        solutions = replan(
            self._days.street,
            self._days.planning,
            self.step,
            self._off_plan,
            self._states,
            previous_kw,
            self._plan_kw,
        )
        for where, solution in solutions.items():
            so_far = Solution(solution.power_kw, self.status[where], self.gap[where])
            _, self.status[where], self.gap[where] = least_certain((so_far, solution))

    def _offer(self) -> None:
        fixed = self._days
        self._power_kw = self._plan_kw[:, :, self.step].copy()
        self._flex_kw = np.empty(self._power_kw.shape)
        self.baseline_kw = -fixed.load_kw[self.step].take(fixed.street.day_of, axis=0)
        self.headroom_kw = np.zeros(self.baseline_kw.shape)
        fill_offers(
            *fixed.street,
            self.step,
            self._states,
            self._power_kw,
            self._flex_kw,
            self.baseline_kw,
            self.headroom_kw,
        )
