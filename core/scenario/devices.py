"""The settings of each device, and of the homes' planner."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Section


def _require_order(settings: Section, *names: str) -> None:
    """Refuse settings whose named values are not in rising order."""
    for lower, upper in pairwise(names):
        low, high = getattr(settings, lower), getattr(settings, upper)
        if low > high:
            raise ValueError(f"{lower} ({low:g}) is above {upper} ({high:g})")


class PVSettings(Section):
    """A home's `pv`."""

    peak_kw: float = Field(4.0, gt=0, description="Rated output, kW")


class BatterySettings(Section):
    """A home's `battery`."""

    capacity_kwh: float = Field(13.5, gt=0, description="Capacity, kWh")
    power_kw: float = Field(5.0, gt=0, description="Rating for charging and discharging, kW")
    efficiency: float = Field(0.9, gt=0, le=1, description="Round-trip efficiency")
    self_discharge_per_hour: float = Field(
        0.0001, ge=0, lt=1, description="Share of the charge that is lost each hour"
    )
    soc_min: float = Field(0.1, ge=0, le=1, description="Least charge, as a share of the capacity")
    soc_max: float = Field(0.95, ge=0, le=1, description="Largest charge")
    soc_start: float = Field(0.5, ge=0, le=1, description="Charge at both midnights")

    @model_validator(mode="after")
    def _start_within_limits(self) -> Self:
        _require_order(self, "soc_min", "soc_max")
        _require_order(self, "soc_min", "soc_start", "soc_max")
        return self


class EVSettings(BatterySettings):
    """A home's `ev`."""

    capacity_kwh: float = Field(60.0, gt=0, description="Capacity, kWh")
    power_kw: float = Field(7.0, gt=0, description="The charger's rating, kW")
    soc_start: float = Field(0.7, ge=0, le=1, description="Charge at both midnights")
    leaves: float = Field(9.0, ge=0, le=24, description="Hour at which it leaves, standard time")
    returns: float = Field(17.0, ge=0, le=24, description="Hour at which it is back, the same day")
    trip_kwh: float = Field(10.0, ge=0, description="Charge used while it is away, kWh")
    target_soc: float = Field(0.9, ge=0, le=1, description="Charge wanted when it leaves")
    v2g: bool = Field(True, description="Whether it may discharge into the home")

    @model_validator(mode="after")
    def _trip_possible(self) -> Self:
        if self.leaves > self.returns:
            raise ValueError(
                f"leaves ({self.leaves:g}) is after returns ({self.returns:g}); "
                "a trip must end on the day that it starts"
            )
        if self.leaves == self.returns and self.trip_kwh > 0:
            raise ValueError(
                f"leaves and returns are both {self.leaves:g}, which gives no time for trip_kwh "
                f"({self.trip_kwh:g}); set trip_kwh = 0 for an EV that stays at home"
            )
        usable_kwh = (self.soc_max - self.soc_min) * self.capacity_kwh
        if self.trip_kwh > usable_kwh + 1e-9:
            raise ValueError(
                f"trip_kwh ({self.trip_kwh:g}) is more than the {usable_kwh:g} kWh that the "
                "battery holds between soc_min and soc_max"
            )
        ready_kwh = (self.soc_start - self.soc_min) * self.capacity_kwh
        ready_kwh += self.leaves * self.power_kw * self.efficiency**0.5
        if self.trip_kwh > ready_kwh + 1e-9:
            raise ValueError(
                f"trip_kwh ({self.trip_kwh:g}) is more than the {ready_kwh:g} kWh above soc_min "
                "that the EV can hold when it leaves; raise soc_start, power_kw or leaves"
            )
        return self


class HeatPumpSettings(Section):
    """A home's `heat_pump`, with the building that it heats and cools."""

    power_kw: float = Field(5.0, gt=0, description="Electrical rating, kW")
    cop: float = Field(3.0, gt=0, description="Heat moved for each unit of electricity")
    resistance_c_per_kw: float = Field(
        2.5, gt=0, description="The building's thermal resistance, °C/kW"
    )
    capacitance_kwh_per_c: float = Field(
        5.0, gt=0, description="The building's thermal capacitance, kWh/°C"
    )
    setpoint_c: float = Field(21.1, description="Indoor temperature wanted, and at midnight, °C")
    min_c: float = Field(19.0, description="Lower comfort limit, °C")
    max_c: float = Field(24.0, description="Upper comfort limit, °C")

    @model_validator(mode="after")
    def _setpoint_within_limits(self) -> Self:
        _require_order(self, "min_c", "max_c")
        _require_order(self, "min_c", "setpoint_c", "max_c")
        return self


class WaterHeaterSettings(Section):
    """A home's `water_heater`."""

    power_kw: float = Field(4.5, gt=0, description="Electrical rating, kW")
    cop: float = Field(1.0, gt=0, description="Heat for each unit of electricity; 1 is resistive")
    tank_litres: float = Field(190.0, gt=0, description="The tank's volume, litres")
    resistance_c_per_kw: float = Field(
        500.0, gt=0, description="The tank's thermal resistance, °C/kW"
    )
    ambient_c: float = Field(18.0, description="Temperature around the tank, °C")
    inlet_c: float = Field(15.0, description="Temperature of the cold water, °C")
    setpoint_c: float = Field(55.0, description="Water temperature wanted, and at midnight, °C")
    min_c: float = Field(48.0, description="Lower limit of the water's temperature, °C")
    max_c: float = Field(65.0, description="Upper limit of the water's temperature, °C")
    draw_litres: float = Field(180.0, ge=0, description="Hot water used in a day, litres")
    draw_hours: list[Annotated[int, Field(ge=0, le=23)]] = Field(
        [6, 7, 8, 12, 18, 19, 20, 21],
        min_length=1,
        description="Hours that take equal shares of the draw; one named twice takes two",
    )
    comfort_weight: float = Field(
        0.05, ge=0, description="Cost of a squared °C off the setpoint, for an hour"
    )

    @model_validator(mode="after")
    def _setpoint_within_limits(self) -> Self:
        _require_order(self, "min_c", "max_c")
        _require_order(self, "inlet_c", "min_c", "setpoint_c", "max_c")
        _require_order(self, "ambient_c", "max_c")
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json())  # The default cannot hash a list.


class Devices(Section):
    """The devices that a home may have. Each has a module of its name in `core/homes/devices`."""

    pv: PVSettings | None = Field(None, description="Rooftop solar panels")
    battery: BatterySettings | None = Field(None, description="A stationary battery")
    ev: EVSettings | None = Field(None, description="An electric vehicle with one trip a day")
    heat_pump: HeatPumpSettings | None = Field(None, description="Heating and cooling")
    water_heater: WaterHeaterSettings | None = Field(None, description="A hot-water tank")


class PlanningSettings(Section):
    """The `[planning]` table."""

    planner: Literal["fast", "exact"] = Field(
        "fast", description='"exact" solves the paper\'s MIQP with SCIP, far more slowly'
    )
    time_limit_s: float = Field(
        20.0, gt=0, description="Processor seconds that the exact planner may spend on one solve"
    )
    horizon_steps: int | None = Field(
        None, ge=1, description="Steps in a rolling horizon; without it, the rest of the day"
    )
    flex_min: float = Field(
        0.05, ge=0, le=1, description="Least flexibility, as a share of a device's power"
    )
    flex_max: float = Field(
        0.3, ge=0, le=1, description="Largest flexibility, as a share of a device's power"
    )
    cycling_weight: float = Field(
        0.1, ge=0, description="Cost of a squared change in the battery's or the EV's power"
    )
    ev_target_weight: float = Field(
        1000.0, ge=0, description="Cost of the EV's squared distance from target_soc when it leaves"
    )
    comfort_weight: float = Field(
        1.0, ge=0, description="Cost of a squared °C off the indoor setpoint, for an hour"
    )
    curtailment_weight: float = Field(
        1.0, ge=0, description="Cost of a squared kW of PV left unused, for an hour"
    )
    self_use_weight: float = Field(
        0.1, ge=0, description="Cost of the squared sum of PV, battery and EV power, in sunshine"
    )

    @model_validator(mode="after")
    def _flexibility_ordered(self) -> Self:
        _require_order(self, "flex_min", "flex_max")
        return self
