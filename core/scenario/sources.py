"""The `[data]` table: where the series come from, and how to read them."""

import datetime as dt
import re
import zoneinfo
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .limits import MAX_DAYS, YEARS
from .section import Section

__all__: list[str] = []

DEFAULT_TIMEZONE = "America/Los_Angeles"
KINDS = ("prices", "weather", "load")

_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def find_zone(name: str) -> dt.tzinfo:
    """The zone with an IANA name in any letter case, or a fixed offset such as `UTC-08:00`."""
    name = name.strip()
    if (match := _FIXED_OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(-offset if match[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in zoneinfo.available_timezones():
            if known.lower() == name.lower().replace(" ", "_"):
                return zoneinfo.ZoneInfo(known)
    raise ValueError(
        f"{name!r} is not a time zone; use a name such as 'Europe/Paris', "
        "or an offset such as 'UTC-08:00'"
    )


def standard_offset(zone: dt.tzinfo, year: int) -> dt.timedelta:
    """A zone's offset from UTC without daylight saving."""
    return min(zone.utcoffset(dt.datetime(year, month, 15)) or dt.timedelta() for month in (1, 7))


def _known_zone(name: str) -> str:
    find_zone(name)
    return name


def as_date(value: object) -> dt.date:
    """A date from a date, a datetime or ISO text."""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, dt.date):
        return value
    try:
        return dt.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{value!r} is not a date of the form 2021-07-15") from None


def _supported_year(date: dt.date) -> dt.date:
    if date.year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}, not {date.year}")
    return date


Zone = Annotated[str, AfterValidator(_known_zone)]
Date = Annotated[dt.date, BeforeValidator(as_date), AfterValidator(_supported_year)]


class Source(Section):
    """A data file, and the settings that resolve what it leaves open."""

    file: str = Field(min_length=1, description="Path, relative to the scenario file")
    column: str | None = Field(None, description="The column to read, or a node of a long file")
    value_column: str | None = Field(
        None, description="The column of values, where `column` names a node"
    )
    where: dict[str, str] = Field(
        {}, description='The rows to read of a long file, such as { Market = "DAM" }'
    )
    unit: str | None = Field(None, description="The values' unit, where the header gives none")
    timezone: Zone | None = Field(None, description="The zone of this file's wall-clock times")
    time_column: str | None = Field(None, description="The column of times")
    time_marks: Literal["start", "end"] | None = Field(
        None, description="Which end of its interval a time marks"
    )
    date_order: Literal["day-first", "month-first"] | None = Field(
        None, description="How to read 01/02/2024"
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark in 1,234")
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None, description="Which to keep of different values for one instant"
    )
    sheet: str | None = Field(None, description="The sheet of a workbook")
    encoding: str | None = Field(None, description="A code page other than Windows-1252")
    typical_year: bool | None = Field(
        None, description="Lay the series onto the scenario's dates, whatever its own year"
    )

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class PriceSource(Source):
    """`data.prices`."""

    exchange_rate: float | None = Field(
        None, gt=0, description="USD for one unit of the file's currency"
    )


class WeatherSource(Source):
    """`data.weather`. `column` and `unit` are the temperature's."""

    irradiance_column: str | None = Field(
        None, description="The column of global horizontal irradiance, W/m²"
    )
    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north")
    longitude: float | None = Field(None, ge=-180, le=180, description="Degrees east")
    tilt_deg: float = Field(20.0, ge=0, le=90, description="The panels' tilt from horizontal")
    azimuth_deg: float | None = Field(
        None, ge=0, le=360, description="Where panels face, 180 being south; default: the equator"
    )
    align: Literal["clock", "instant"] | None = Field(
        None, description="A typical year from another zone keeps its clock, or its instants"
    )

    @model_validator(mode="after")
    def _whole_place(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


class DataSettings(Section):
    """The `[data]` table. An input that is left out is synthetic."""

    timezone: Zone | None = Field(
        None, description="The homes' zone; default: the files' own, or America/Los_Angeles"
    )
    start: Date | None = Field(None, description="The first day; default: the prices' first")
    end: Date | None = Field(None, description="The last day; default: the prices' last")
    max_gap_hours: float = Field(
        3.0, ge=0, le=48, description="Longer gaps are not filled: their days are left out"
    )
    prices: PriceSource | None = None
    weather: WeatherSource | None = None
    load: Source | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end:
            if self.start > self.end:
                raise ValueError(f"start ({self.start}) is after end ({self.end})")
            if (self.end - self.start).days >= MAX_DAYS:
                raise ValueError(f"start and end span more than the limit of {MAX_DAYS:,} days")
        return self
