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
from .homes import discomfort_columns, missed_target_kwh, plan_days
from .market.market import Market
from .market.plan_table import Progress
from .market.pricing import REGIMES
from .market.settlement import Settlement, market_after_market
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
    market = Market(scenario, feedback)
    plans = plan_days(scenario, indices, workers=workers, executor=executor, progress=progress)
    market.table.keep(indices, plans)
    steps, run = [], []
    for state, step in market.play_truthfully(indices):
        steps.append(step)
        if state.devices:
            run.append(state.devices.last_columns())
    settlement, devices = market_after_market(steps), plans.columns
    if feedback:
        devices = {name: np.stack([step[name] for step in run], axis=1) for name in run[0]}

    times = round_times(scenario, indices)
    outdoor_c = np.broadcast_to(scenario.outdoor_c[indices, :, None], plans.baseline_kw.shape)
    further = devices | {"outdoor_c": outdoor_c}
    columns = home_columns(settlement) | {"load_kw": np.array([*map(scenario.load_kw, indices)])}
    columns |= {name: further[name] for name in _FIRST_COLUMNS} | further
    for name in ("energy_price", "flex_price", "payment_usd", *["shortfall_usd"] * feedback):
        columns[name] = settlement.outcomes[name]
    uncomfortable = sum(devices[name] for name in discomfort_columns(scenario)) > 0
    solver = state.devices or plans  # Live homes keep their least certain solve.
    solved = {
        "objective": plans.objective,
        "status": solver.status,
        "gap": solver.gap,
        "missed_charge_kwh": plans.missed_charge_kwh,
        "discomfort_hours": np.sum(uncomfortable, axis=1) * scenario.step_hours,
        "missed_target_kwh": missed_target_kwh(scenario, devices),
    }
    dates = pd.Index([scenario.dates[day] for day in indices])
    return Simulation(
        scenario,
        pd.DataFrame({"time": times} | market_columns(settlement)),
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


def market_columns(settlement: Settlement) -> dict[str, Any]:
    """The columns of `market.csv` after `time`."""
    totals, results = settlement.true_round.totals, settlement.results
    columns = {name: totals[name] for name in ("lem_price", "baseline_kw")}
    columns["upper_kw"] = totals["baseline_kw"] + totals["headroom_kw"]
    for name in ("setpoint_kw", "cleared_kw", "energy_price", "flex_price", "imbalance_usd"):
        columns[name] = results[name]
    return columns | {
        "regime": np.array(REGIMES)[results["regime"]],
        "request_kw": totals["request_kw"],
        "flexibility_kw": results["flexibility_kw"],
        "lower_kw": totals["baseline_kw"] - totals["footroom_kw"],
    }


def home_columns(settlement: Settlement) -> dict[str, Floats]:
    """The market's columns of `homes.csv`."""
    homes = settlement.true_round.homes
    return {
        "gamma": homes["gamma"],
        "baseline_kw": homes["baseline_kw"],
        "lower_kw": homes["baseline_kw"] - homes["footroom_kw"],
        "upper_kw": homes["baseline_kw"] + homes["headroom_kw"],
        "bid_kw": settlement.bids_kw,
        "utility_usd": settlement.utility_usd,
    }


def table_by_home(
    scenario: Scenario, label: str, moments: pd.Index, columns: dict[str, Any]
) -> pd.DataFrame:
    """A row for each moment and home, from arrays whose last axis is the homes."""
    import pandas as pd

    names = np.array([home.name for home in scenario.homes], dtype=object)
    keys = {label: moments.repeat(len(names)), "home": np.tile(names, len(moments))}
    return pd.DataFrame(keys | {name: np.ravel(values) for name, values in columns.items()})
