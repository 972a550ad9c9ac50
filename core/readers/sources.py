"""The settings of a data file: where it is, and what resolves the doubts that it leaves."""

import datetime as dt
import glob
import itertools
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..errors import InputError
from ..limits import MAX_COLUMNS, MAX_FILES, MAX_PATTERN_PARTS, YEARS
from ..section import Section
from .clock import find_zone


def find_paths(file: str | list[str], folder: Path) -> list[Path]:
    """The files that a `file` setting names. A pattern's matches are sorted by name."""
    paths = []
    for name in [file] if isinstance(file, str) else file:
        name = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)
        if "*" not in name:
            paths.append(folder / name)
            continue
        if name.count("/") > MAX_PATTERN_PARTS or "\0" in name:
            raise InputError(f"a pattern has at most {MAX_PATTERN_PARTS} folders, and no zero byte")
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


Date = Annotated[dt.date, BeforeValidator(as_date), AfterValidator(_supported_year)]
Zone = Annotated[str, AfterValidator(_known_zone)]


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
    first_day: Date | None = Field(
        None,
        examples=["2021-01-01"],
        description="The day of the first row, if the file has no dates",
    )
    interval_minutes: int | None = Field(
        None, examples=[60], ge=1, le=180, description="How far apart rows are that have no times"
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
    sheet: str | None = Field(
        None, examples=["Sheet1"], description="One sheet of a workbook, or file of an archive"
    )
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

    @field_validator("where", mode="before")
    @classmethod
    def _pairs(cls, value: Any) -> Any:
        if isinstance(value, str) and "=" in value:
            name, label = value.split("=", 1)
            return {name.strip("{\"' "): label.strip("}\"' ")}
        if not isinstance(value, dict):
            raise ValueError('should give a column and its label, as in where.Market = "DAM"')
        return value

    @field_validator("column", "sheet", "where", mode="before")
    @classmethod
    def _number_as_name(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cls._number_as_name(item) for key, item in value.items()}
        return str(value) if isinstance(value, int | dt.date) else value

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


class LoadSource(Source):
    """`data.load`."""

    columns: list[str] | None = Field(
        None,
        examples=[["a", "b day + b night"]],
        max_length=MAX_COLUMNS,
        description="The columns that are homes, with + between those to add up",
    )
    running_total: bool | None = Field(
        None,
        examples=[True],
        description="Whether values are a meter's count; default: as they look",
    )


SOURCES: dict[str, type[Source]] = {
    "prices": PriceSource,
    "weather": WeatherSource,
    "load": LoadSource,
}
