"""The `[data]` table: where the series come from, and which days they cover."""

import datetime as dt
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..limits import MAX_DAYS, YEARS
from ..readers.sources import PriceSource, Source, WeatherSource, Zone
from ..section import Section

KINDS = ("prices", "weather", "load")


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
