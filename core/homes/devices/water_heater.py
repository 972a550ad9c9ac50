"""The water heater: a well-mixed tank, in which cold water replaces the hot water drawn.

`C·dT/dt = (ambient − T)/R + draw·c·(inlet − T) − cop·P`. The draw is steady within each hour and
the equation is solved exactly, so the step's length does not change the temperature.
"""

import numpy as np

from ...scenario.devices import WaterHeaterSettings
from ..device import Conditions, Device, describe_thermal_mass
from ..model import Steps

_KWH_PER_LITRE_C = 4.186 / 3600


def describe(heater: WaterHeaterSettings, conditions: Conditions, steps: Steps) -> float:
    shares = np.bincount(heater.draw_hours, minlength=24) / len(heater.draw_hours)
    litres_per_hour = heater.draw_litres * np.repeat(shares, conditions.steps_per_day // 24)
    draw_kw_per_c = litres_per_hour * _KWH_PER_LITRE_C
    wall_kw_per_c = 1 / heater.resistance_c_per_kw
    both_kw_per_c = draw_kw_per_c + wall_kw_per_c
    describe_thermal_mass(
        steps,
        capacitance_kwh_per_c=heater.tank_litres * _KWH_PER_LITRE_C,
        conductance_kw_per_c=both_kw_per_c,
        resting_c=(draw_kw_per_c * heater.inlet_c + wall_kw_per_c * heater.ambient_c)
        / both_kw_per_c,
        heat_per_kw=heater.cop,
    )
    steps["floor_kw"] = -heater.power_kw
    steps["low"], steps["high"] = heater.min_c, heater.max_c
    steps["target"] = heater.setpoint_c
    price = conditions.planning.comfort_price if conditions.minimises_bill else 1.0
    steps["target_weight"] = price * heater.comfort_weight * conditions.step_hours
    return heater.setpoint_c


WATER_HEATER = Device(
    "water_heater", WaterHeaterSettings, describe, state="water_c", discomfort="water_discomfort_c"
)
