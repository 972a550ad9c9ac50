"""The heat pump: `T' = θT + (1 − θ)(outdoor + m·R·cop·P)`, with `θ = exp(−Δt/(RC))`.

It cools (m = +1) when it is warmer outside than the setpoint, and heats (m = −1) otherwise.
"""

import numpy as np

from ...scenario.devices import HeatPumpSettings
from ..device import Conditions, Device, describe_thermal_mass
from ..model import Steps


def describe(pump: HeatPumpSettings, conditions: Conditions, steps: Steps) -> float:
    describe_thermal_mass(
        steps,
        capacitance_kwh_per_c=pump.capacitance_kwh_per_c,
        conductance_kw_per_c=1 / pump.resistance_c_per_kw,
        resting_c=conditions.outdoor_c,
        heat_per_kw=np.where(conditions.outdoor_c > pump.setpoint_c, -pump.cop, pump.cop),
    )
    steps["floor_kw"] = -pump.power_kw
    steps["low"], steps["high"] = pump.min_c, pump.max_c
    steps["target"] = pump.setpoint_c
    steps["target_weight"] = conditions.planning.comfort_weight * conditions.step_hours
    return pump.setpoint_c


DEVICE = Device(describe, state="indoor_c", discomfort="discomfort_c")
