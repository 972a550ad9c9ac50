"""The `[data]` table: where the series come from, and how to read them."""

import datetime as dt
import glob
import itertools
import os
import re
import zoneinfo
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..errors import InputError
from .limits import MAX_DAYS, MAX_FILES, YEARS
from .section import Section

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


def find_paths(file: str | list[str], folder: Path) -> list[Path]:
    """The files that a `file` setting names. A pattern's matches are sorted by name."""
    paths = []
    for name in [file] if isinstance(file, str) else file:
        name = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)
        if "*" not in name:
            paths.append(folder / name)
            continue
        pattern = "*".join(map(glob.escape, name.split("*")))
        found = sorted(itertools.islice(glob.iglob(pattern, root_dir=folder), MAX_FILES + 1))  # noqa: PTH207
        if not found:
            raise InputError(f"no file matches {name!r}")
        paths += [folder / match for match in found]
    if len(paths) > MAX_FILES:
        raise InputError(f"these are more files than the limit of {MAX_FILES:,}")
    return paths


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

    file: str | list[str] = Field(
        examples=["my_file.csv"],
        description="A path from this file's folder; or a list, or a pattern with *",
    )
    column: str | None = Field(
        None, examples=["name"], description="The column to read, or a node of a long file"
    )
    value_column: str | None = Field(
        None, examples=["name"], description="The column of values, where `column` names a node"
    )
    where: dict[str, str] = Field(
        {}, examples=[{"Market": "DAM"}], description="The rows to read of a long file"
    )
    unit: str | None = Field(
        None,
        examples=["EUR/MWh"],
        description="Such as EUR/MWh, F, W or kWh, if the file gives none",
    )
    timezone: Zone | None = Field(
        None,
        examples=["America/Los_Angeles"],
        description="The zone of this file's wall-clock times",
    )
    time_column: str | None = Field(None, examples=["name"], description="The column of times")
    time_marks: Literal["start", "end"] | None = Field(
        None, examples=["end"], description="Which end of its interval a time marks"
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        None, examples=["day-first"], description="How to read 01/02/2024"
    )
    decimal: Literal[".", ","] | None = Field(
        None, examples=[","], description="The decimal mark in 1,234"
    )
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None, examples=["mean"], description="Which to keep of different values for one instant"
    )
    sheet: str | None = Field(None, examples=["Sheet1"], description="The sheet of a workbook")
    encoding: str | None = Field(
        None, examples=["cp1250"], description="A code page other than Windows-1252"
    )
    typical_year: bool | None = Field(
        None,
        examples=[True],
        description="Lay the series onto the scenario's dates, whatever its own year",
    )
    align: Literal["clock", "instant"] | None = Field(
        None,
        examples=["clock"],
        description="A typical year from another zone keeps its clock, or its instants",
    )

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | list) else value

    @field_validator("file", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        names = value if isinstance(value, list) else [value]
        if not names or not all(isinstance(name, str) and name for name in names):
            raise ValueError(f"should be a path or a list of paths, not {repr(value)[:60]}")
        return value

    @field_validator("column", "sheet", "where", mode="before")
    @classmethod
    def _number_as_name(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cls._number_as_name(item) for key, item in value.items()}
        return str(value) if type(value) is int else value

    @property
    def label(self) -> str:
        """The file or files, for a message."""
        if isinstance(self.file, str):
            return self.file
        return self.file[0] + (f" and {len(self.file) - 1:,} more" if self.file[1:] else "")


class PriceSource(Source):
    """`data.prices`."""

    exchange_rate: float | None = Field(
        None, examples=[1.1], gt=0, description="USD for one unit of the file's currency"
    )


class WeatherSource(Source):
    """`data.weather`. `column` and `unit` are the temperature's."""

    irradiance_column: str | None = Field(
        None, examples=["name"], description="The column of global horizontal irradiance, W/m²"
    )
    latitude: float | None = Field(
        None, examples=[37.6], ge=-90, le=90, description="Degrees north"
    )
    longitude: float | None = Field(
        None, examples=[-122.4], ge=-180, le=180, description="Degrees east"
    )
    tilt_deg: float = Field(20.0, ge=0, le=90, description="The panels' tilt from horizontal")
    azimuth_deg: float | None = Field(
        None,
        examples=[180.0],
        ge=0,
        le=360,
        description="Where panels face, 180 being south; default: the equator",
    )

    @model_validator(mode="after")
    def _whole_place(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


SOURCES: dict[str, type[Source]] = {"prices": PriceSource, "weather": WeatherSource, "load": Source}


class DataSettings(Section):
    """The `[data]` table. An input that is left out is synthetic."""

    timezone: Zone | None = Field(
        None,
        examples=["America/Los_Angeles"],
        description="The homes' zone; default: the files' own, or America/Los_Angeles",
    )
    start: Date | None = Field(
        None, examples=["2021-01-01"], description="The first day; default: the prices' first"
    )
    end: Date | None = Field(
        None, examples=["2021-12-31"], description="The last day; default: the prices' last"
    )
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
