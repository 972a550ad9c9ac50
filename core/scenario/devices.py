"""The settings of each device."""

from pydantic import Field

from .section import Section

__all__: list[str] = []


class PVSettings(Section):
    peak_kw: float = Field(4.0, gt=0)


class BatterySettings(Section):
    capacity_kwh: float = Field(13.5, gt=0)
    power_kw: float = Field(5.0, gt=0)
    efficiency: float = Field(0.9, gt=0, le=1)
    self_discharge_per_hour: float = Field(0.0001, ge=0, lt=1)
    soc_min: float = Field(0.1, ge=0, le=1)
    soc_max: float = Field(0.95, ge=0, le=1)
    soc_start: float = Field(0.5, ge=0, le=1)


class EVSettings(BatterySettings):
    capacity_kwh: float = Field(60.0, gt=0)
    power_kw: float = Field(7.0, gt=0)
    soc_start: float = Field(0.7, ge=0, le=1)
    leaves: float = Field(9.0, ge=0, le=24)
    returns: float = Field(17.0, ge=0, le=24)
    trip_kwh: float = Field(10.0, ge=0)
    target_soc: float = Field(0.9, ge=0, le=1)
    v2g: bool = True


class HeatPumpSettings(Section):
    power_kw: float = Field(5.0, gt=0)
    cop: float = Field(3.0, gt=0)
    resistance_c_per_kw: float = Field(2.5, gt=0)
    capacitance_kwh_per_c: float = Field(5.0, gt=0)
    setpoint_c: float = 21.1
    min_c: float = 19.0
    max_c: float = 24.0


class Devices(Section):
    """The devices that a home may have."""

    pv: PVSettings | None = None
    battery: BatterySettings | None = None
    ev: EVSettings | None = None
    heat_pump: HeatPumpSettings | None = None


class PlanningSettings(Section):
    """The `[planning]` table."""

    horizon_steps: int | None = Field(None, ge=1)
    flex_min: float = Field(0.05, ge=0, le=1)
    flex_max: float = Field(0.3, ge=0, le=1)
    cycling_weight: float = Field(0.1, ge=0)
    ev_target_weight: float = Field(1000.0, ge=0)
    comfort_weight: float = Field(1.0, ge=0)
    curtailment_weight: float = Field(1.0, ge=0)
    self_use_weight: float = Field(0.1, ge=0)
