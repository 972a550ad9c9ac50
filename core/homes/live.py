"""Homes with feedback: cleared flexibility reaches the devices, and the homes plan again."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..errors import FlexmarketError, InputError
from ..scenario.scenario import Scenario
from .columns import device_columns, empty_columns
from .delivery import run_step
from .horizon import least_certain, replan
from .model import ZERO_KW, Solution
from .planned import PlannedDays
from .rooms import Offers, deliverable_offers


class LiveHomes:
    """A scenario's homes on N days in lock-step, from midnight. Days may repeat.

    Until something is cleared a home follows its plan without feedback. A step replaces arrays
    and never writes into them, so those of earlier steps may be kept, and `copy` copies none.
    After the last step `states` are those at midnight, and the offers stay as they were.
    """

    step: int
    """The index of the current step."""
    baseline_kw: Floats
    """Shape (N, homes)."""
    headroom_kw: Floats
    """How far each home can raise its injection in the current step: shape (N, homes)."""
    footroom_kw: Floats
    """How far each can lower it."""
    status: NDArray[np.object_]
    """As in `Plans`, for the least certain of each home's solves so far: shape (N, homes)."""
    gap: Floats

    def __init__(self, scenario: Scenario, days: Sequence[int] | Ints) -> None:
        self._days = fixed = PlannedDays(scenario, days)
        day_of = fixed.batch.day_of
        self.step = 0
        self.status, self.gap = fixed.status[day_of], fixed.gap[day_of]
        self._plan_kw = fixed.plan_kw[day_of]
        self._states = np.tile(fixed.layout.start, (len(day_of), 1))
        self._paid_kwh = np.zeros(self._states.shape)
        self._off_plan = np.zeros(self.gap.shape, bool)
        self._last: tuple[Floats, Offers, Floats] | None = None
        self._offer()

    def copy(self) -> Self:
        """Homes that go their own way from here on. It takes the same short time at any size."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    @property
    def states(self) -> Floats:
        """Shape (N, homes, `state_names`), at the start of the step; NaN without the device."""
        absent = np.full((len(self._states), 1), np.nan)
        return np.concatenate((self._states, absent), axis=1).take(self._days.layout.state_of, 1)

    def deliver(self, cleared_kw: Floats) -> Floats:
        """Run the current step with each home this far above its baseline, and plan again.

        A move lies between minus the footroom and the headroom, and a home's devices share it in
        proportion to their rooms in its direction. Returns the kWh of charge or heat that fall due
        in this step, shape (N, homes): the lag behind the plan without feedback when the EV
        leaves, and at midnight.
        """
        fixed, offers, steps_per_day = self._days, self._offers, self._plan_kw.shape[2]
        if self.step == steps_per_day:
            raise FlexmarketError("the day is over, so nothing more can be delivered")
        share = self._share_of_room(cleared_kw)
        device_share = share.take(fixed.layout.home_of, axis=1)
        room_kw = np.where(device_share < 0, offers.device_footroom_kw, offers.device_headroom_kw)
        delivered_kw = self._power_kw + device_share * room_kw
        owed_kwh = np.zeros(share.shape)
        self._states, self._paid_kwh = self._states.copy(), self._paid_kwh.copy()
        run_step(
            *fixed.batch,
            self.step,
            fixed.planned_states,
            self._power_kw,
            delivered_kw,
            self._states,
            self._paid_kwh,
            owed_kwh,
        )
        self._last = (self._power_kw, offers, delivered_kw)
        self.step += 1
        if self.step < steps_per_day:
            # The rest of a plan to midnight stays the best one. A rolling window's does not.
            self._off_plan = (share != 0) | (self._off_plan & fixed.rolling)
            if self._off_plan.any():
                # The new plan's cycling term starts from the power just run, and holds on to it
                # for part of an hour. That would multiply a shorter step's move, so it is left out.
                self._replan(delivered_kw if fixed.step_hours >= 1 else self._power_kw)
            self._offer()
        return owed_kwh

    def last_columns(self) -> dict[str, Floats]:
        """The devices' columns of `homes.csv` for the step just run, each of shape (N, homes)."""
        if self._last is None:
            raise FlexmarketError("no step has run yet")
        fixed, (power_kw, offers, delivered_kw) = self._days, self._last
        layout, (days, day_of, _) = fixed.layout, fixed.batch
        columns = empty_columns(
            layout.kinds, self.gap.shape, delivered=True, footroom=fixed.on_bill
        )
        for kind, own in zip(layout.kinds, layout.members, strict=True):
            found = device_columns(
                kind,
                days[day_of[:, None], own, self.step - 1],
                power_kw[:, own],
                offers.device_headroom_kw[:, own],
                offers.device_footroom_kw[:, own] if fixed.on_bill else None,
                self._states[:, own],
            )
            found[f"{kind.name}_delivered_kw"] = delivered_kw[:, own]
            for column, values in found.items():
                columns[column][:, layout.home_of[own]] = values
        return columns

    def _share_of_room(self, cleared_kw: Floats) -> Floats:
        cleared_kw, shape = np.asarray(cleared_kw, np.float64), self.headroom_kw.shape
        if cleared_kw.shape != shape:
            raise InputError(f"cleared_kw has shape {cleared_kw.shape}, not {shape}")
        size_kw = np.abs(cleared_kw)
        room_kw = np.where(cleared_kw < 0, self.footroom_kw, self.headroom_kw)
        possible = size_kw <= room_kw + ZERO_KW
        if not possible.all():
            row, home = np.argwhere(~possible)[0]
            raise InputError(
                f"home {home} cannot deliver {cleared_kw[row, home]:g} kW: its headroom is "
                f"{self.headroom_kw[row, home]:g} kW and its footroom "
                f"{self.footroom_kw[row, home]:g} kW"
            )
        whole_kw = np.maximum(room_kw, size_kw)
        return np.divide(cleared_kw, whole_kw, out=np.zeros(shape), where=room_kw > 0)

    def _replan(self, previous_kw: Floats) -> None:
        self._plan_kw = self._plan_kw.copy()
        solutions = replan(
            self._days.batch_to_plan,
            self._days.tariffs,
            self._days.planning,
            self.step,
            self._off_plan,
            self._states,
            previous_kw,
            self._plan_kw,
        )
        if solutions:
            self.status, self.gap = self.status.copy(), self.gap.copy()
        for where, solution in solutions.items():
            so_far = Solution(solution.power_kw, self.status[where], self.gap[where])
            _, self.status[where], self.gap[where] = least_certain((so_far, solution))

    def _offer(self) -> None:
        fixed = self._days
        self._power_kw = self._plan_kw[:, :, self.step].copy()
        load_kw = fixed.load_kw[:, self.step].take(fixed.batch.day_of, axis=0)
        self._offers = deliverable_offers(
            fixed.batch, self.step, self._states, self._power_kw, load_kw, fixed.on_bill
        )
        self.baseline_kw, self.headroom_kw, self.footroom_kw = self._offers[:3]
