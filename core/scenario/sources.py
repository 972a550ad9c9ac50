"""The `[data]` table: where the series come from, and which days they cover."""

from typing import Self

from pydantic import Field, model_validator

from ..limits import MAX_DAYS
from ..readers.sources import Date, LoadSource, PriceSource, WeatherSource, Zone
from ..readers.sources import Source as Source
from ..readers.sources import as_date as as_date
from ..section import Section

KINDS = ("prices", "weather", "load")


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
    load: LoadSource | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end:
            if self.start > self.end:
                raise ValueError(f"start ({self.start}) is after end ({self.end})")
            if (self.end - self.start).days >= MAX_DAYS:
                raise ValueError(f"start and end span more than the limit of {MAX_DAYS:,} days")
        return self
