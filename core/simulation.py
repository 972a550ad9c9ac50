"""Running the market with truthful homes, as tables."""

from __future__ import annotations

import datetime as dt
import os
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError, require_choice
from .files import write_csv
from .homes import DISCOMFORT_COLUMNS, plan_days
from .market.almanac import Progress
from .market.days import MarketDays
from .market.ledger import (
    BASELINE,
    BID,
    GAMMA,
    HEADROOM,
    PAYMENT,
    SHORTFALL,
    UTILITY,
    Totals,
    join_steps,
)
from .market.mechanism import find_mechanism
from .market.pricing import REGIMES
from .market.settlement import settle
from .scenario import Scenario, ScenarioSource, load_scenario

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Simulation", "simulate"]

_FIRST_COLUMNS = ("pv_available_kw", "outdoor_c", "battery_soc", "ev_soc", "indoor_c")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What `simulate` gives. Times are the start of a step, in local standard time."""

    scenario: Scenario
    market: pd.DataFrame
    """A row a round. Where homes get different prices, these are their weighted means."""
    homes: pd.DataFrame
    """A row a home and round. States are at the end of the step."""
    plans: pd.DataFrame
    """A row a home and day: how its plan was solved, and by how much it missed its limits."""

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario.name!r}: {len(self.market)} rounds>"

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write `market.csv`, `homes.csv` and `plans.csv`."""
        for name in ("market", "homes", "plans"):
            table = getattr(self, name)
            if "time" in table:
                codes, times = table["time"].factorize()
                table = table.assign(time=np.array([time.isoformat() for time in times])[codes])
            write_csv(Path(folder) / f"{name}.csv", table)


def simulate(
    scenario: ScenarioSource = "san-francisco",
    *,
    start: str | dt.date | None = None,
    days: int = 1,
    feedback: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Simulation:
    """Plan the homes and clear every round under the scenario's mechanism.

    Args:
        scenario: a built-in name, a TOML path or a `Scenario`.
        start: the first date; by default the scenario's first.
        days: how many of the scenario's days to run from there.
        feedback: whether cleared flexibility reaches the devices.
        workers: processes to plan on.
        executor: plans on this instead, such as a Dask client's `get_executor()`.
        progress: called with each number of home-days just planned.
    """
    import pandas as pd

    require_choice("feedback", feedback, (False, True))
    scenario = load_scenario(scenario)
    indices = chosen_days(scenario, start, days)
    mechanism = find_mechanism(scenario.settings.market.mechanism)
    plans = plan_days(scenario, indices, workers=workers, executor=executor, progress=progress)
    market = MarketDays(scenario, feedback)
    market.almanac.keep(indices, plans)
    market.start(indices)
    steps, prices, run = [], [], []
    while not market.done:
        truth = market.truth()
        steps.append((market.by_home, market.totals))
        settlement = settle(truth, truth, mechanism, market.terms)
        market.settle_as(settlement)
        own = (settlement.clearing.energy_price, settlement.clearing.flex_price)
        prices.append([np.broadcast_to(price, truth.gamma.shape) for price in own])
        if feedback:
            run.append(market.live.last_columns())
    by_home, totals = join_steps(steps)
    devices = plans.columns
    if feedback:
        devices = {name: np.stack([step[name] for step in run], axis=1) for name in run[0]}

    times = round_times(scenario, indices)
    energy_price, flex_price = np.moveaxis(np.array(prices), 0, 2)
    outdoor_c = scenario.outdoor_c[indices, :, None]
    further = devices | {"outdoor_c": np.broadcast_to(outdoor_c, energy_price.shape)}
    columns = home_columns(by_home) | {"load_kw": np.array(list(map(scenario.load_kw, indices)))}
    columns |= {name: further[name] for name in _FIRST_COLUMNS} | further
    columns |= {"energy_price": energy_price, "flex_price": flex_price}
    columns |= {"payment_usd": by_home[PAYMENT]}
    if feedback:
        columns["shortfall_usd"] = by_home[SHORTFALL]
    uncomfortable = sum(devices[name] for name in DISCOMFORT_COLUMNS) > 0
    solver = market.live if feedback else plans  # Live homes keep their least certain solve.
    solved = {
        "objective": plans.objective,
        "status": solver.status,
        "gap": solver.gap,
        "missed_charge_kwh": plans.missed_charge_kwh,
        "discomfort_hours": np.sum(uncomfortable, axis=1) * scenario.step_hours,
    }
    dates = pd.Index([scenario.dates[day] for day in indices])
    return Simulation(
        scenario,
        pd.DataFrame({"time": times} | market_columns(totals)),
        table_by_home(scenario, "time", times, columns),
        table_by_home(scenario, "date", dates, solved),
    )


def chosen_days(scenario: Scenario, start: str | dt.date | None, days: int) -> Ints:
    """The indices of `days` days from `start`."""
    first = 0 if start is None else scenario.day_index(start)
    left = len(scenario.dates) - first
    if isinstance(days, bool) or not isinstance(days, int | np.integer) or not 1 <= days <= left:
        raise InputError(
            f"days must be a whole number from 1 to {left}, the days that the scenario has from "
            f"{scenario.dates[first]} on, not {days!r}"
        )
    return np.arange(first, first + days, dtype=np.int64)


def round_times(scenario: Scenario, days: Ints) -> pd.DatetimeIndex:
    """The start of each round of these days."""
    import pandas as pd

    return pd.DatetimeIndex([time for day in days for time in scenario.times(day)])


def market_columns(totals: Totals) -> dict[str, Any]:
    """The columns of `market.csv` after `time`."""
    columns = {name: totals[name] for name in ("lem_price", "baseline_kw")}
    columns["upper_kw"] = totals["baseline_kw"] + totals["headroom_kw"]
    for name in ("setpoint_kw", "cleared_kw", "energy_price", "flex_price", "imbalance_usd"):
        columns[name] = totals[name]
    columns["regime"] = np.array(REGIMES)[totals["regime"]]
    return columns | {name: totals[name] for name in ("request_kw", "flexibility_kw")}


def home_columns(by_home: Floats) -> dict[str, Floats]:
    """The market's columns of `homes.csv`."""
    return {
        "gamma": by_home[GAMMA],
        "baseline_kw": by_home[BASELINE],
        "lower_kw": by_home[BASELINE] - by_home[HEADROOM],
        "upper_kw": by_home[BASELINE] + by_home[HEADROOM],
        "bid_kw": by_home[BID],
        "utility_usd": by_home[UTILITY],
    }


def table_by_home(
    scenario: Scenario, label: str, moments: pd.Index, columns: dict[str, Any]
) -> pd.DataFrame:
    """A row for each moment and home, from arrays whose last axis is the homes."""
    import pandas as pd

    names = np.array([home.name for home in scenario.homes], dtype=object)
    keys = {label: moments.repeat(len(names)), "home": np.tile(names, len(moments))}
    return pd.DataFrame(keys | {name: np.ravel(values) for name, values in columns.items()})
