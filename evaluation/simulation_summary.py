"""The few numbers that say how a simulation went, and how the paper's formula would have done."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.homes.plans import missed_target_kwh
from ..core.market import Rounds, paper_positivity
from ..core.market.paper import closed_form, is_balanced
from ..core.market.pricing import REGIMES
from ..core.market.rules import best_response
from ..core.simulation import Simulation
from .findings import TOLERANCE_KW
from .simulated_days import SimulatedDays

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True)
class PaperCheck:
    """Counts of rounds, for the paper's closed form and its conditions for positive prices."""

    premises_hold: int
    energy_condition_holds: int
    """Among the rounds in which the premises hold, as is the next."""
    flex_condition_holds: int
    undefined: int
    """The total baseline is zero."""
    falls_short: int
    mean_shortfall: float | None
    """As a share of the request, over the rounds that fall short."""
    largest_markup: float | None
    """The largest |μ − π|, in USD/kWh."""


@dataclass(frozen=True)
class SimulationSummary:
    """Prices are in USD/kWh. Hours and charge are summed over the homes."""

    rounds: int
    regimes: dict[str, int]
    missed_rounds: int
    missed_kwh: float
    requested_kwh: float
    mean_prices: dict[str, float]
    negative_prices: dict[str, int]
    imbalance_usd: float
    largest_imbalance_usd: float
    discomfort_hours: float
    missed_charge_kwh: float
    missed_target_kwh: float
    """How far below `target_soc` the EVs leave."""
    shortfall_usd: float | None
    """What the homes paid for charge and heat left owing; None without feedback."""
    plan_statuses: dict[str, int]
    largest_gap: float | None
    """None unless every plan has a bound, as those of the exact planner and on a bill do."""
    paper: PaperCheck


def _rounds(days: SimulatedDays) -> Rounds:
    def by_home(column: str) -> Floats:
        return days.homes(column).reshape(-1, len(days.scenario.homes))

    baseline_kw = by_home("baseline_kw")
    return Rounds(
        baseline_kw,
        by_home("upper_kw") - baseline_kw,
        by_home("gamma"),
        days.market("request_kw").ravel(),
        days.market("lem_price").ravel(),
        baseline_kw - by_home("lower_kw"),
    )


def check_paper(rounds: Rounds) -> PaperCheck:
    """Post the paper's prices in each round, and see what the homes' best responses deliver.

    Its conditions speak only of upward rounds. Its formula meets a downward one's mirror image.
    """
    setpoint_kw = rounds.baseline_kw.sum(axis=1) + rounds.request_kw
    conditions = paper_positivity(rounds.baseline_kw, rounds.gamma, setpoint_kw, rounds.lem_price)
    priced = rounds.mirrored(rounds.request_kw < 0).take(~is_balanced(rounds))
    energy_price, flex_price = closed_form(priced)
    price_sum = (energy_price + flex_price)[:, None]
    moved_kw = best_response(price_sum, priced.gamma, 0.0, priced.headroom_kw)
    short_kw = priced.request_kw - moved_kw.sum(axis=1)
    short = short_kw > TOLERANCE_KW
    return PaperCheck(
        int(conditions.applies.sum()),
        int((conditions.applies & conditions.energy_price).sum()),
        int((conditions.applies & conditions.flex_price).sum()),
        len(rounds) - len(priced),
        int(short.sum()),
        float(np.mean(short_kw[short] / priced.request_kw[short])) if short.any() else None,
        float(np.abs(energy_price - priced.lem_price).max()) if len(priced) else None,
    )


def summarise(simulation: Simulation) -> SimulationSummary:
    """Count and add up a simulation's tables."""
    market, plans, days = simulation.market, simulation.plans, SimulatedDays(simulation)
    hours = simulation.scenario.step_hours
    miss_kw = (market["cleared_kw"] - market["setpoint_kw"]).abs()
    missed = miss_kw > TOLERANCE_KW
    prices = ("energy_price", "flex_price", "lem_price")
    short_kwh = missed_target_kwh(simulation.scenario, {"ev_soc": days.homes("ev_soc")})
    owing = "shortfall_usd" in days
    return SimulationSummary(
        rounds=len(market),
        regimes={regime: int((market["regime"] == regime).sum()) for regime in REGIMES},
        missed_rounds=int(missed.sum()),
        missed_kwh=float(miss_kw[missed].sum() * hours),
        requested_kwh=float(market["request_kw"].abs().sum() * hours),
        mean_prices={name: float(market[name].mean()) for name in prices},
        negative_prices={name: int((market[name] < 0).sum()) for name in prices},
        imbalance_usd=float(market["imbalance_usd"].sum()),
        largest_imbalance_usd=float(market["imbalance_usd"].abs().max()),
        discomfort_hours=float(plans["discomfort_hours"].sum()),
        missed_charge_kwh=float(plans["missed_charge_kwh"].sum()),
        missed_target_kwh=float(short_kwh.sum()),
        shortfall_usd=float(days.homes("shortfall_usd").sum()) if owing else None,
        plan_statuses={name: int(count) for name, count in plans["status"].value_counts().items()},
        largest_gap=float(plans["gap"].max()) if np.isfinite(plans["gap"]).all() else None,
        paper=check_paper(_rounds(days)),
    )


def as_document(simulation: Simulation, findings: "pd.DataFrame") -> dict[str, Any]:
    """The summary as plain data for JSON. `findings` is the result of `paper_findings`."""
    scenario, summary = simulation.scenario, summarise(simulation)
    held = findings.groupby("finding", sort=False)["holds"].sum()
    return {
        "version": FORMAT_VERSION,
        "scenario": scenario.name,
        "days": summary.rounds // scenario.steps_per_day,
        "notes": list(scenario.notes),
        **asdict(summary),
        "days_finding_holds": {name: int(count) for name, count in held.items()},
    }
