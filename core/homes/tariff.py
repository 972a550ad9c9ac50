"""The objective of a home that minimises its bill, which the paper does not have.

    Δt · Σ_t [ max(π + retail_adder, 0) · import − π · export + wear_price · discharge ]

where export − import is the home's net injection. To this each device adds the squares of its own
records: comfort, the EV's target, and the small cost of power that makes a storage plan unique.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, record
from ..scenario.scenario import Scenario
from .model import ZERO_KW, Steps, states_after

TARIFF = record("load_kw", "import_usd", "export_usd")

Tariff = NDArray[Any]
"""An array of `TARIFF` records, with time as its last axis.

Each holds a home's fixed load, and what a kW bought or sold throughout the step costs or earns.
"""


def tariff_of(scenario: Scenario, home: int, days: Ints) -> Tariff:
    """What a home must buy, and at what prices it buys and sells: shape (days, steps)."""
    by_hour = np.broadcast_to(scenario.settings.planning.retail_adder, 24)
    adder = np.repeat(by_hour, scenario.steps_per_day // 24)
    profile_kw = scenario.load_profiles_kw[scenario.load_profile[home], days]
    tariff = np.empty(profile_kw.shape, TARIFF)
    tariff["load_kw"] = profile_kw * scenario.load_scale[home]
    tariff["import_usd"] = scenario.step_hours * np.maximum(scenario.lem_price[days] + adder, 0.0)
    tariff["export_usd"] = scenario.step_hours * scenario.lem_price[days]
    return tariff


def bill_objective(steps: Steps, start: Floats, tariff: Tariff, power_kw: Floats) -> Floats:
    """The cost of schedules of shape (..., devices, steps), the fixed load included."""
    states = states_after(steps, start, power_kw)
    own = steps["hours"] * steps["wear_price"] * np.maximum(power_kw, 0.0)
    own += steps["ideal_weight"] * (power_kw - steps["ideal_kw"]) ** 2
    own += steps["target_weight"] * (states - steps["target"]) ** 2
    net_kw = power_kw.sum(axis=-2) - tariff["load_kw"]
    earned_usd = net_kw * np.where(net_kw > 0, tariff["export_usd"], tariff["import_usd"])
    return own.sum(axis=(-2, -1)) - earned_usd.sum(axis=-1)


def free_generators(steps: Steps) -> Bools:
    """Which devices only inject, have no state and cost nothing to run, as PV on a bill."""
    others = (steps[name] for name in ("floor_kw", "gain_in", "ideal_weight", "wear_price"))
    return ~np.any([values.any(axis=1) for values in others], axis=0)


def curtail_least(steps: Steps, tariff: Tariff, power_kw: Floats) -> None:
    """Give free generators the most output that is best for the bill, in place.

    That is all they have, unless exports cost money. Then it is what the home uses itself.
    """
    for d in np.flatnonzero(free_generators(steps)):
        power_kw[d], ceiling_kw = 0.0, steps["ceiling_kw"][d]
        used_kw = np.clip(tariff["load_kw"] - power_kw.sum(axis=0), 0.0, ceiling_kw)
        power_kw[d] = np.where(tariff["export_usd"] < 0, used_kw, ceiling_kw)


def zeroed(power_kw: Floats) -> Floats:
    """The same powers, with those within `ZERO_KW` of zero at exactly 0."""
    return np.where(np.abs(power_kw) > ZERO_KW, power_kw, 0.0)
