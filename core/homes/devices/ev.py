"""The EV: a battery that is away for one trip a day, and has a target for when it leaves."""

import numpy as np

from ...scenario.devices import EVSettings
from ..device import Conditions, Device
from ..model import Steps
from . import battery


def describe(ev: EVSettings, conditions: Conditions, steps: Steps) -> float:
    battery.describe(ev, conditions, steps)
    if not ev.v2g:
        steps["ceiling_kw"] = 0.0
        steps["goal_high"][:, -1] = np.inf

    leaves, returns = (
        int(np.ceil(hour / conditions.step_hours - 1e-9)) for hour in (ev.leaves, ev.returns)
    )
    if leaves == returns and ev.leaves < ev.returns:  # A trip within one step takes that step.
        leaves = max(leaves - 1, 0)
        returns = leaves + 1
    away = steps[:, leaves:returns]
    away["floor_kw"] = away["ceiling_kw"] = 0.0
    away["drift"] = -ev.trip_kwh / ev.capacity_kwh / max(returns - leaves, 1)

    weight = conditions.planning.ev_target_weight
    if leaves > 0:
        last = steps[:, leaves - 1]
        last["target"], last["target_weight"], last["due"] = ev.target_soc, weight, 1.0
    elif returns > 0:  # It leaves at midnight: the same cost, a constant, read one step later.
        first = steps[:, 0]
        first["target"] = first["keep"] * ev.target_soc + first["drift"]
        first["target_weight"] = weight / first["keep"] ** 2
    return ev.soc_start


DEVICE = Device(describe, state="ev_soc", self_use=True)
