"""The heat pump of a CMA: the paper's section 2.3, with its limits (8), (9) and comfort (11).

`T' = θT + (1 − θ)(outdoor + m·R·cop·P)`, with `θ = exp(−Δt/(RC))`. It cools (m = +1) when it is
warmer outside than the setpoint, and heats (m = −1) otherwise.
"""

import numpy as np

from ...arrays import Floats
from ...scenario.devices import Cop, HeatPumpSettings
from ..device import Conditions, Device, describe_thermal_mass
from ..model import Steps


def _cop_at(cop: Cop, outdoor_c: Floats) -> Floats | float:
    """A data sheet's points are joined by straight lines, and held flat beyond the ends."""
    if not isinstance(cop, tuple):
        return cop
    points_c, values = zip(*cop, strict=True)
    return np.interp(outdoor_c, points_c, values)


def describe(pump: HeatPumpSettings, conditions: Conditions, steps: Steps) -> float:
    planning, outdoor_c = conditions.planning, conditions.outdoor_c
    heating_cop = _cop_at(pump.cop, outdoor_c)
    cooling_cop = _cop_at(pump.cooling_cop or pump.cop, outdoor_c)
    describe_thermal_mass(
        steps,
        capacitance_kwh_per_c=pump.capacitance_kwh_per_c,
        conductance_kw_per_c=1 / pump.resistance_c_per_kw,
        resting_c=outdoor_c,
        heat_per_kw=np.where(outdoor_c > pump.setpoint_c, -cooling_cop, heating_cop),
    )
    steps["floor_kw"] = -pump.power_kw
    steps["low"], steps["high"] = pump.min_c, pump.max_c
    steps["target"] = pump.setpoint_c
    weight = planning.comfort_price if conditions.minimises_bill else planning.comfort_weight
    steps["target_weight"] = weight * conditions.step_hours
    return pump.setpoint_c


HEAT_PUMP = Device(
    "heat_pump", HeatPumpSettings, describe, state="indoor_c", discomfort="discomfort_c"
)
