"""The battery of a CMA: the paper's dynamics (1), limits (2) to (4) and cycling cost (5).

`soc' = (1 − self_discharge)^Δt · soc − c·P·Δt / capacity`, and back at its start by midnight.
"""

from ...scenario.devices import BatterySettings
from ..device import Conditions, Device
from ..model import Steps

_POWER_PRICE = 0.001  # USD/(kW²·h) on a bill: just enough to make the storage's plan unique.


def describe_storage(battery: BatterySettings, conditions: Conditions, steps: Steps) -> float:
    hours = conditions.step_hours
    if conditions.storage_model == "paper":
        charging = discharging = battery.efficiency
    else:
        charging, discharging = battery.efficiency**0.5, battery.efficiency**-0.5
    steps["floor_kw"], steps["ceiling_kw"] = -battery.power_kw, battery.power_kw
    steps["keep"] = (1 - battery.self_discharge_per_hour) ** hours
    steps["gain_in"] = -charging * hours / battery.capacity_kwh
    steps["gain_out"] = -discharging * hours / battery.capacity_kwh
    steps["low"], steps["high"] = battery.soc_min, battery.soc_max
    steps["goal_low"][:, -1] = steps["goal_high"][:, -1] = battery.soc_start
    steps["cycling_weight"] = conditions.planning.cycling_weight / hours
    steps["wear_price"] = conditions.planning.wear_price
    if conditions.minimises_bill:
        steps["ideal_weight"] = _POWER_PRICE * hours
    steps["kwh_per_unit"] = battery.capacity_kwh
    return battery.soc_start


BATTERY = Device("battery", BatterySettings, describe_storage, state="battery_soc", self_use=True)
