"""The settings of each device, and of the homes' planner."""

import functools
import logging
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from ..section import Section
from .document import validate

Cop = float | tuple[tuple[float, float], ...]
"""One value, or a data sheet's points of outdoor °C and COP."""

_UNUSED_UNDER = {
    "paper": ("retail_adder", "wear_price", "comfort_price"),
    "bill": (
        *("flex_min", "flex_max", "cycling_weight"),
        *("comfort_weight", "curtailment_weight", "self_use_weight"),
    ),
}
_warn_once = functools.cache(logging.getLogger("flexmarket.scenario").warning)


def point_out_unused(section: Section, table: str, keys: Sequence[str], choice: str) -> None:
    """Warn of keys that are set, but that the value of the key `choice` leaves unused.

    They are not refused, so that one scenario can be run under each choice.
    """
    for key in keys:
        if getattr(section, key) != type(section).model_fields[key].default:
            _warn_once(f'{table}.{key} plays no part under {choice} = "{getattr(section, choice)}"')


class DeviceSettings(Section):
    """The keys of a device's table in a scenario: a pydantic model, with a field for each."""


class AddedDevice(NamedTuple):
    """What a scenario must know of a device that a user's program has registered."""

    settings: type[DeviceSettings]
    code_sha256: str | None


ADDED_DEVICES: dict[str, AddedDevice] = {}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _checked_cop(cop: Any) -> Cop:
    if _is_number(cop) and cop > 0:
        return float(cop)
    if not (
        isinstance(cop, list | tuple)
        and all(isinstance(point, list | tuple) and len(point) == 2 for point in cop)
        and all(_is_number(outdoor_c) and _is_number(value) for outdoor_c, value in cop)
        and min((value for _, value in cop), default=0) > 0
    ):
        raise ValueError(
            "should be a number greater than 0, or points such as [[-8, 2.3], [8, 3.6]] of "
            f"outdoor °C and such a number, not {repr(cop)[:60]}"
        )
    points = sorted((float(outdoor_c), float(value)) for outdoor_c, value in cop)
    for (one_c, _), (next_c, _) in pairwise(points):
        if one_c == next_c:
            raise ValueError(f"has two points at {one_c:g} °C")
    return tuple(points)


def _checked_adder(adder: Any) -> float | tuple[float, ...]:
    by_hour = isinstance(adder, list | tuple)
    if by_hour and len(adder) != 24:
        raise ValueError(f"should be one number, or 24 for the hours of a day, not {len(adder)}")
    for value in adder if by_hour else [adder]:
        if not (_is_number(value) and value >= 0):
            raise ValueError(f"should be a number of at least 0, not {repr(value)[:60]}")
    return tuple(map(float, adder)) if by_hour else float(adder)


def _require_order(settings: Section, *names: str) -> None:
    """Refuse settings whose named values are not in rising order."""
    for lower, upper in pairwise(names):
        low, high = getattr(settings, lower), getattr(settings, upper)
        if low > high:
            raise ValueError(f"{lower} ({low:g}) is above {upper} ({high:g})")


class PVSettings(DeviceSettings):
    """A home's `pv`."""

    peak_kw: float = Field(4.0, gt=0, description="Rated output, kW")


class BatterySettings(DeviceSettings):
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
    returns: float = Field(
        17.0, ge=0, le=24, description="Hour at which it is back; before leaves for a night shift"
    )
    trip_kwh: float = Field(10.0, ge=0, description="Charge used while it is away, kWh")
    target_soc: float = Field(0.9, ge=0, le=1, description="Charge wanted when it leaves")
    v2g: bool = Field(True, description="Whether it may discharge into the home")

    @property
    def overnight(self) -> bool:
        """Whether its trip crosses midnight."""
        return self.leaves > self.returns

    @property
    def hours_away(self) -> float:
        return self.returns - self.leaves + 24 * self.overnight

    @model_validator(mode="after")
    def _trip_possible(self) -> Self:
        if self.hours_away == 0 and self.trip_kwh > 0:
            raise ValueError(
                f"leaves ({self.leaves:g}) and returns ({self.returns:g}) give no time for "
                f"trip_kwh ({self.trip_kwh:g}); set trip_kwh = 0 for an EV that stays at home"
            )
        usable_kwh = (self.soc_max - self.soc_min) * self.capacity_kwh
        if self.trip_kwh > usable_kwh + 1e-9:
            raise ValueError(
                f"trip_kwh ({self.trip_kwh:g}) is more than the {usable_kwh:g} kWh that the "
                "battery holds between soc_min and soc_max"
            )
        if self.overnight:
            self._start_on_the_trip()
            return self
        ready_kwh = (self.soc_start - self.soc_min) * self.capacity_kwh
        ready_kwh += self.leaves * self.power_kw * self.efficiency**0.5
        if self.trip_kwh > ready_kwh + 1e-9:
            raise ValueError(
                f"trip_kwh ({self.trip_kwh:g}) is more than the {ready_kwh:g} kWh above soc_min "
                "that the EV can hold when it leaves; raise soc_start, power_kw or leaves"
            )
        return self

    def _start_on_the_trip(self) -> None:
        """Midnight falls within the trip, so by default it finds what is left of `target_soc`."""
        trip = self.trip_kwh / self.capacity_kwh
        morning = trip * self.returns / self.hours_away if trip else 0.0
        if "soc_start" not in self.model_fields_set:
            leaving = min(max(self.target_soc, self.soc_min + trip), self.soc_max)
            start = max(round(leaving - (trip - morning), 12), self.soc_min)
            object.__setattr__(self, "soc_start", min(start, self.soc_max))
        if self.soc_start - morning < self.soc_min - 1e-9:
            raise ValueError(
                f"the trip uses {morning * self.capacity_kwh:g} kWh after midnight, which takes "
                f"soc_start ({self.soc_start:g}) below soc_min; raise soc_start, or leave it out"
            )


class HeatPumpSettings(DeviceSettings):
    """A home's `heat_pump`, with the building that it heats and cools."""

    power_kw: float = Field(5.0, gt=0, description="Electrical rating, kW")
    cop: Annotated[Cop, BeforeValidator(_checked_cop)] = Field(
        3.0, description="Heat moved for each unit of electricity, or points [[outdoor °C, COP], …]"
    )
    cooling_cop: Annotated[Cop, BeforeValidator(_checked_cop)] | None = Field(
        None, examples=[3.0], description="The same while it cools; default: cop"
    )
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


class WaterHeaterSettings(DeviceSettings):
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
    """The devices that a home may have: the built-in ones, and any that were registered."""

    pv: PVSettings | None = Field(None, description="Rooftop solar panels")
    battery: BatterySettings | None = Field(None, description="A stationary battery")
    ev: EVSettings | None = Field(None, description="An electric vehicle with one trip a day")
    heat_pump: HeatPumpSettings | None = Field(None, description="Heating and cooling")
    water_heater: WaterHeaterSettings | None = Field(None, description="A hot-water tank")
    _added: dict[str, DeviceSettings] = PrivateAttr(default_factory=dict)

    @property
    def added_devices(self) -> dict[str, DeviceSettings]:
        """The settings of each registered device that the home has, by name."""
        return dict(self._added)

    @property
    def devices(self) -> dict[str, DeviceSettings]:
        """The settings of each device that the home has, by name."""
        built_in = {name: getattr(self, name) for name in Devices.model_fields}
        return {name: own for name, own in built_in.items() if own is not None} | self._added

    @model_validator(mode="wrap")
    @classmethod
    def _with_added(cls, table: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        """A registered device is no field, so that it leaves no trace where it is not used."""
        if not isinstance(table, dict) or not (added := table.keys() & ADDED_DEVICES.keys()):
            return handler(table)
        home = handler({key: value for key, value in table.items() if key not in added})
        home._added = {
            name: validate(ADDED_DEVICES[name].settings, table[name], name)
            for name in sorted(added)
            if table[name] is not None
        }
        return home

    @model_serializer(mode="wrap")
    def _dump_added(self, handler: SerializerFunctionWrapHandler) -> Any:
        """Their defaults are always written out, since a user's code may change them."""
        return handler(self) | {name: own.model_dump() for name, own in self._added.items()}


class PlanningSettings(Section):
    """The `[planning]` table."""

    objective: Literal["paper", "bill"] = Field(
        "paper", description='"paper" rewards flexibility and ignores prices; "bill" minimises cost'
    )
    planner: Literal["fast", "exact"] = Field(
        "fast", description='"exact" solves the MIQP with SCIP, far more slowly'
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
    retail_adder: Annotated[float | tuple[float, ...], BeforeValidator(_checked_adder)] = Field(
        0.2, description="On a bill, USD/kWh on top of the upper price for imports; or 24, by hour"
    )
    wear_price: float = Field(
        0.03, ge=0, description="On a bill, USD for each kWh that the battery or the EV discharges"
    )
    comfort_price: float = Field(
        0.05, ge=0, description="On a bill, USD for a squared °C off the setpoint, for an hour"
    )

    @model_validator(mode="after")
    def _flexibility_ordered(self) -> Self:
        _require_order(self, "flex_min", "flex_max")
        return self

    @model_validator(mode="after")
    def _point_out_unused(self) -> Self:
        point_out_unused(self, "planning", _UNUSED_UNDER[self.objective], "objective")
        return self
