"""The scenario file's keys, defaults and limits."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ..limits import MAX_HOMES
from ..section import Section
from .devices import Devices, PlanningSettings, point_out_unused
from .sources import DataSettings

FORMAT_VERSION = 1


class MarketSettings(Section):
    """The `[market]` table."""

    max_markup: float = Field(
        2.0, gt=0, allow_inf_nan=True, description="Cap on |μ − π| in USD/kWh; inf lifts it"
    )
    request: Literal["headroom", "interior", "two_way"] = Field(
        "headroom",
        description='"interior" keeps every home below its limit; "two_way" asks down as well',
    )
    request_min: float = Field(0.1, ge=0, le=1, description="Least share of the headroom asked for")
    request_max: float = Field(0.9, ge=0, le=1, description="Largest share asked for")
    request_kw_per_home: float = Field(
        2.0, gt=0, description='The largest "two_way" request either way, kW for each home'
    )
    mechanism: str = Field(
        "uniform", description="uniform, personalised, vcg, pay_as_cleared or a registered name"
    )
    margin: float = Field(0.0, ge=0, description="The operator's profit, USD/kWh of flexibility")
    backstop_price: float = Field(
        10.0, gt=0, description="Under vcg, USD/kWh of the request that the homes leave unmet"
    )
    shortfall_price: float = Field(
        1.0, ge=0, description="With feedback, USD/kWh of charge or heat that a home leaves owing"
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.request_min > self.request_max:
            raise ValueError(
                f"request_min ({self.request_min}) is above request_max ({self.request_max})"
            )
        return self

    @model_validator(mode="after")
    def _point_out_unused(self) -> Self:
        two_way = self.request == "two_way"
        unused = ("request_min", "request_max") if two_way else ("request_kw_per_home",)
        point_out_unused(self, "market", unused, "request")
        if self.mechanism == "pay_as_cleared":
            point_out_unused(self, "market", ("max_markup", "margin"), "mechanism")
        return self


class HomeSettings(Devices):
    """One `[[homes]]` entry."""

    name: str = Field(
        "home", min_length=1, max_length=200, description="Unnamed homes are home_1, home_2, …"
    )
    gamma: float = Field(0.2, gt=0, description="Disutility of flexibility, USD/(kW²·h)")
    count: int = Field(1, ge=1, le=MAX_HOMES, description="Repeats the entry with seeded variety")
    load_column: str | None = Field(
        None,
        examples=["home_1"],
        description="Its column of the load data; default: its name, or the next in turn",
    )
    load_scale: float = Field(1.0, ge=0, description="A factor on that column")

    @field_validator("name")
    @classmethod
    def _printable(cls, name: str) -> str:
        if not name.strip() or any(ord(c) < 32 or 127 <= ord(c) < 160 for c in name):
            raise ValueError(f"{name!r} is blank or has a control character")
        return name


class Settings(Section):
    """A whole scenario file."""

    version: int = Field(FORMAT_VERSION, ge=1, description="The format's version")
    step_minutes: Literal[5, 15, 30, 60] = Field(60, description="5, 15, 30 or 60")
    storage_model: Literal["physical", "paper"] = Field(
        "physical", description='"physical" loses energy on a round trip; "paper" does not'
    )
    seed: int = Field(
        0, ge=0, lt=2**63, description="Seeds synthetic data, varied homes and the requests"
    )
    data: DataSettings = DataSettings()
    planning: PlanningSettings = PlanningSettings()
    market: MarketSettings = MarketSettings()
    homes: list[HomeSettings] = Field(default_factory=list)

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(
                f"format {version} is newer than this flexmarket reads ({FORMAT_VERSION}); "
                "upgrade flexmarket"
            )
        return version

    @field_validator("homes")
    @classmethod
    def _within_limit(cls, homes: list[HomeSettings]) -> list[HomeSettings]:
        total = sum(home.count for home in homes)
        if total > MAX_HOMES:
            raise ValueError(f"{total:,} homes are more than the limit of {MAX_HOMES:,}")
        return homes
