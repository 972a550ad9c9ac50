"""What a device's module provides, and what it is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from ..scenario.devices import PlanningSettings
from .model import Steps


@dataclass(frozen=True)
class Conditions:
    """All that a plan depends on besides the home's devices. Series have shape (days, steps)."""

    planning: PlanningSettings
    storage_model: str
    outdoor_c: Floats
    pv_fraction: Floats

    @property
    def steps_per_day(self) -> int:
        return self.outdoor_c.shape[1]

    @property
    def step_hours(self) -> float:
        return 24 / self.steps_per_day

    def on(self, days: Ints | slice) -> Self:
        """The same conditions for some of the days."""
        return replace(self, outdoor_c=self.outdoor_c[days], pv_fraction=self.pv_fraction[days])


@dataclass(frozen=True)
class Device:
    """A kind of device."""

    describe: Callable[[Any, Conditions, Steps], float]
    """Fills in records of shape (days, steps) from its settings; returns the state at midnight."""
    state: str | None = None
    """The column that shows its state."""
    discomfort: str | None = None
    """The column that shows how far its state is outside its limits."""
    shown: Mapping[str, str] = field(default_factory=dict)
    """Further columns, each with the field of its records that it shows."""
    self_use: bool = False
    """Whether its power counts in the self-use term."""


def describe_thermal_mass(
    steps: Steps,
    *,
    capacitance_kwh_per_c: float,
    conductance_kw_per_c: Floats | float,
    resting_c: Floats,
    heat_per_kw: Floats | float,
) -> None:
    """Fill in the exact dynamics of a mass that tends to `resting_c` while its device is off.

    `heat_per_kw` is the heat added for each kW drawn, which is negative when cooling.
    """
    rate = steps["hours"] * conductance_kw_per_c / capacitance_kwh_per_c
    approach = -np.expm1(-rate)
    steps["keep"] = np.maximum(1 - approach, 1e-12)
    steps["drift"] = approach * resting_c
    steps["gain_in"] = steps["gain_out"] = -approach * heat_per_kw / conductance_kw_per_c
    steps["kwh_per_unit"] = capacitance_kwh_per_c / heat_per_kw
