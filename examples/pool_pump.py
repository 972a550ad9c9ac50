"""A device of your own: a pool pump that must run some hours a day, and is quiet at night.

Importing this file registers it. Homes can then have a `pool_pump`, in a mapping or a TOML file.
"""

import numpy as np
from pydantic import Field

import flexmarket


class PoolPumpSettings(flexmarket.DeviceSettings):
    """A home's `pool_pump`."""

    power_kw: float = Field(1.1, gt=0, description="Electrical rating, kW")
    hours: float = Field(6.0, gt=0, description="The day's filtering, in hours at full power")
    starts: float = Field(8.0, ge=0, le=24, description="Hour from which it may run")
    stops: float = Field(22.0, ge=0, le=24, description="Hour from which it must be quiet")


def describe(pump: PoolPumpSettings, conditions: flexmarket.Conditions, steps: np.ndarray) -> float:
    """Fill in a record for each day and step. The state is the share of the filtering done."""
    daily_kwh = pump.power_kw * pump.hours
    allowed = (pump.starts <= conditions.hours) & (conditions.hours < pump.stops)
    # Power is net injection, so a load runs from a negative floor up to 0.
    steps["floor_kw"] = -pump.power_kw * allowed
    steps["gain_in"] = steps["gain_out"] = -conditions.step_hours / daily_kwh
    steps["low"], steps["high"] = 0.0, 1.2  # A little more does no harm.
    steps["goal_low"][:, -1] = 1.0  # All of it by midnight.
    steps["kwh_per_unit"] = daily_kwh  # What a home owes if it sells the time that it needed.
    steps["ideal_weight"] = 0.01 * conditions.step_hours  # Other things equal, it runs gently.
    return 0.0


flexmarket.register_device(
    flexmarket.Device("pool_pump", PoolPumpSettings, describe, state="pool_filtered")
)

if __name__ == "__main__":
    home = {"pv": {"peak_kw": 3.0}, "pool_pump": {"hours": 5.0}}
    scenario = {"planning": {"objective": "bill"}, "homes": [home]}
    day = flexmarket.simulate(scenario, start="2021-07-15", feedback=True)
    print(
        day.homes.set_index("time")[["pv_kw", "pool_pump_delivered_kw", "pool_filtered"]].round(2)
    )
