"""What describes a kind of device, and what it is given to describe itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Floats
from ..scenario.devices import DeviceSettings, PlanningSettings
from .model import Steps


@dataclass(frozen=True)
class Conditions:
    """All that a device may depend on besides its own settings. Series have shape (days, steps)."""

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

    @property
    def hours(self) -> Floats:
        """The hour at which each step of a day starts."""
        return np.arange(self.steps_per_day) * 24 / self.steps_per_day

    @property
    def minimises_bill(self) -> bool:
        return self.planning.objective == "bill"


@dataclass(frozen=True)
class Device:
    """A kind of device: one of the distributed energy resources of the paper's section 2.

    It has one power and at most one state, which is linear in the power on each side of zero.
    """

    name: str
    """Its key in a home's settings, and the start of its columns' names."""
    settings: type[DeviceSettings]
    """The keys of its table, with their defaults."""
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
