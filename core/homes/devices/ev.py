"""The EV of a CMA: a battery that is away once a day, as in the paper's (6), with its target (7).

An EV that is away across midnight starts and ends its day on the trip.
"""

import numpy as np

from ...arrays import Floats
from ...scenario.devices import EVSettings
from ..columns import distance_outside
from ..device import Conditions, Device
from ..model import Steps
from .battery import describe_storage


def _trip(ev: EVSettings, steps_per_day: int) -> range:
    """The steps of the trip, from its first. Those after midnight count on past the day's last."""
    leaves, returns = (
        int(np.ceil(hour * steps_per_day / 24 - 1e-9)) for hour in (ev.leaves, ev.returns)
    )
    if ev.overnight:
        returns += steps_per_day
    if leaves == returns and ev.hours_away > 0:  # A trip within one step takes that step.
        leaves = max(leaves - 1, 0)
        returns = leaves + 1
    return range(leaves, returns)


def describe(ev: EVSettings, conditions: Conditions, steps: Steps) -> float:
    describe_storage(ev, conditions, steps)
    if not ev.v2g:
        steps["ceiling_kw"] = 0.0
        steps["goal_high"][:, -1] = np.inf

    trip = _trip(ev, conditions.steps_per_day)
    away = np.arange(trip.start, trip.stop) % conditions.steps_per_day
    steps["floor_kw"][:, away] = steps["ceiling_kw"][:, away] = 0.0
    steps["drift"][:, away] = -ev.trip_kwh / ev.capacity_kwh / max(len(trip), 1)

    weight = conditions.planning.ev_target_weight
    if trip.start > 0:
        last = steps[:, trip.start - 1]
        last["target"], last["target_weight"], last["due"] = ev.target_soc, weight, 1.0
    elif trip:  # It leaves at midnight: the same cost, a constant, read one step later.
        first = steps[:, 0]
        first["target"] = first["keep"] * ev.target_soc + first["drift"]
        first["target_weight"] = weight / first["keep"] ** 2
    return ev.soc_start


def kwh_below_target(ev: EVSettings, soc: Floats) -> Floats:
    """How far short of its target it leaves on each day, from charges of shape (days, steps)."""
    trip = _trip(ev, soc.shape[1])
    if trip.stop == 0:  # It stays at home, and has no hour to be ready by.
        return np.zeros(len(soc))
    leaving_soc = soc[:, trip.start - 1] if trip.start > 0 else np.full(len(soc), ev.soc_start)
    return ev.capacity_kwh * distance_outside(leaving_soc, ev.target_soc, np.inf)


EV = Device("ev", EVSettings, describe, state="ev_soc", self_use=True)
