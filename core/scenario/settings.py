"""The scenario file's keys, defaults and limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .devices import Devices, PlanningSettings
from .section import Section

__all__: list[str] = []

FORMAT_VERSION = 1


class MarketSettings(Section):
    """The `[market]` table."""

    max_markup: float = Field(
        2.0, gt=0, allow_inf_nan=True, description="Cap on |μ − π| in USD/kWh; inf lifts it"
    )
    request: Literal["headroom", "interior"] = Field(
        "headroom", description='"interior" keeps requests so small that no home reaches its limit'
    )
    request_min: float = Field(0.1, ge=0, le=1, description="Least share of the headroom asked for")
    request_max: float = Field(0.9, ge=0, le=1, description="Largest share asked for")
    mechanism: str = Field("uniform", description="uniform, personalised, vcg or a registered name")
    margin: float = Field(0.0, ge=0, description="The operator's profit, USD/kWh of flexibility")
    backstop_price: float = Field(10.0, gt=0, description="Cost of a shortfall under vcg, USD/kWh")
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


class HomeSettings(Devices):
    """One `[[homes]]` entry."""

    name: str = "home"
    gamma: float = Field(0.2, gt=0)


class Settings(Section):
    """A whole scenario file."""

    version: int = FORMAT_VERSION
    step_minutes: Literal[5, 15, 30, 60] = 60
    storage_model: Literal["physical", "paper"] = "physical"
    seed: int = Field(0, ge=0)
    planning: PlanningSettings = PlanningSettings()
    market: MarketSettings = MarketSettings()
    homes: list[HomeSettings] = Field(default_factory=list)
