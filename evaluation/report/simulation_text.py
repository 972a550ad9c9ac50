"""A simulation in words: how the market and the homes fared, and the paper's findings."""

from collections.abc import Iterator

import pandas as pd

from ...core.market import PayAsCleared
from ...core.simulation import Simulation
from ...core.text import counted
from ..findings import FINDINGS
from ..simulation_summary import SimulationSummary, summarise
from .formatting import number, percent
from .page import Table


def summary_title(simulation: Simulation) -> str:
    """What was run."""
    scenario, dates = simulation.scenario, simulation.plans["date"]
    return (
        f"{scenario.name}: {counted(len(scenario.homes), 'home')}, "
        f"{counted(dates.nunique(), 'day')} from {dates.iloc[0]}, "
        f"{scenario.settings.step_minutes}-minute steps, "
        f"{scenario.settings.market.mechanism} mechanism"
    ) + ", with feedback" * ("shortfall_usd" in simulation.homes)


def summary_rows(simulation: Simulation) -> Iterator[tuple[str, str]]:
    """How it went, as labels and what follows each."""
    summary = summarise(simulation)
    yield from _direction_rows(simulation)
    yield from _market_rows(summary)
    if simulation.scenario.settings.market.mechanism == PayAsCleared.name and summary.requested_kwh:
        each = number(summary.imbalance_usd / summary.requested_kwh)
        yield "Upper market's bill", f"that imbalance, which is {each} USD for each kWh moved"
    yield from _home_rows(simulation, summary)
    yield from _paper_rows(summary)
    yield from (("Note", note) for note in simulation.scenario.notes)


def _direction_rows(simulation: Simulation) -> Iterator[tuple[str, str]]:
    """Prices change sign with the request, so their means over both directions say little."""
    if simulation.scenario.settings.market.request != "two_way":
        return
    market = simulation.market
    for label, sign in (("Upward", 1), ("Downward", -1)):
        own = market[sign * market["request_kw"] > 0]
        text = counted(len(own), "request")
        if len(own):
            price_sum = (own["energy_price"] + own["flex_price"]).mean()
            text += f"; the two prices add up to {number(price_sum)} USD/kWh on average"
        yield label, text


def _market_rows(summary: SimulationSummary) -> Iterator[tuple[str, str]]:
    yield "Rounds", ", ".join(f"{count:,} {regime}" for regime, count in summary.regimes.items())
    asked = f"{number(summary.requested_kwh)} kWh requested"
    missed = f"{counted(summary.missed_rounds, 'round')}, by {number(summary.missed_kwh)} of the"
    yield "Missed setpoints", f"{missed} {asked}" if summary.missed_rounds else f"none; {asked}"
    for name, label in (("energy", "Energy"), ("flex", "Flexibility"), ("lem", "Upper")):
        mean = summary.mean_prices[f"{name}_price"]
        negative = summary.negative_prices[f"{name}_price"]
        below = f"negative in {counted(negative, 'round')}" if negative else "never negative"
        yield f"{label} price", f"mean {number(mean)} USD/kWh, {below}"
    total, largest = number(summary.imbalance_usd), number(summary.largest_imbalance_usd)
    yield "Imbalance", f"{total} USD paid out net; at most {largest} USD in a round"


def _home_rows(simulation: Simulation, summary: SimulationSummary) -> Iterator[tuple[str, str]]:
    yield "Discomfort", f"{number(summary.discomfort_hours)} home-hours outside temperature limits"
    yield (
        "Missed charge",
        f"{number(summary.missed_target_kwh)} kWh below the EVs' targets when they leave; "
        f"{number(summary.missed_charge_kwh)} kWh at midnight, as planned",
    )
    if summary.shortfall_usd is not None:
        yield "Left owing", f"{number(summary.shortfall_usd)} USD of charge and heat, paid by homes"
    planner = simulation.scenario.settings.planning.planner
    plans = ", ".join(f"{count:,} {status}" for status, count in summary.plan_statuses.items())
    if summary.largest_gap or (planner == "exact" and summary.largest_gap is not None):
        plans += f"; the objective's gap to its bound is at most {number(summary.largest_gap)}"
    elif planner == "exact":
        plans += "; SCIP stopped before it had a bound"
    yield "Plans", f"{planner} planner: {plans}"


def _paper_rows(summary: SimulationSummary) -> Iterator[tuple[str, str]]:
    paper = summary.paper
    yield (
        "Paper's positivity",
        f"its premises hold in {paper.premises_hold:,} of {counted(summary.rounds, 'round')}; "
        f"of those, its condition for the energy price holds in {paper.energy_condition_holds:,} "
        f"and for the flexibility price in {paper.flex_condition_holds:,}",
    )
    verdict = "never falls short of the setpoint"
    if paper.falls_short:
        verdict = (
            f"falls short in {counted(paper.falls_short, 'round')} "
            f"({percent(paper.falls_short / summary.rounds)}), "
            f"by {percent(paper.mean_shortfall)} of the request on average"
        )
    if paper.largest_markup is not None:
        verdict += f"; its largest markup is {number(paper.largest_markup)} USD/kWh"
    if paper.undefined:
        verdict += f"; undefined in {counted(paper.undefined, 'round')} with a baseline of zero"
    yield "Paper's formula", verdict


def findings_table(tested: pd.DataFrame) -> Table:
    """The result of `paper_findings`, with a row a finding."""
    days = tested["date"].nunique()
    rows = []
    for name, own in tested.groupby("finding", sort=False):
        finding, held = FINDINGS[name], int(own["holds"].sum())
        verdict = f"{held} of {days}" if days > 1 else "yes" if held else "no"
        value = own["value"].dropna().median()
        rows.append([finding.claim, f"{finding.measure}: {finding.needs}", number(value), verdict])
    header = ["Median", "Days"] if days > 1 else ["Value", "Holds"]
    return Table(["The paper's finding", "Test", *header], rows, text_columns=2)
