"""The paper's homes beside homes that minimise their bill: most tables of docs/bills.md.

python benchmarks/bills.py san-francisco-real capped.png
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from flexmarket import Simulation, load_scenario, simulate
from flexmarket.evaluation import paper_findings
from flexmarket.evaluation.report.style import (
    BLUE,
    ORANGE,
    clock_axis,
    legend_above,
    new_figure,
    save_figure,
)

MARKETS = {
    "The paper's homes": ("paper", "headroom"),
    "The paper's, two-way": ("paper", "two_way"),
    "On a bill": ("bill", "headroom"),
    "On a bill, two-way": ("bill", "two_way"),
}


def year(source: str, objective: str, request: str, **market: float | str) -> Simulation:
    settings = {"planning": {"objective": objective}, "market": {"request": request, **market}}
    scenario = load_scenario(source, settings)
    return simulate(scenario, days=len(scenario.dates))


def homes_figures(run: Simulation) -> dict[str, float]:
    """A mean home's day. The bill is for its baseline, at the tariff that the planner uses."""
    homes, scenario = run.homes, run.scenario
    price = run.market["lem_price"].to_numpy().repeat(len(scenario.homes))
    retail = np.maximum(price + scenario.settings.planning.retail_adder, 0)
    bill = -homes["baseline_kw"] * np.where(homes["baseline_kw"] < 0, retail, price)
    return {
        "battery's discharge, kWh": 24 * homes["battery_kw"].clip(lower=0).mean(),
        "EV's discharge, kWh": 24 * homes["ev_kw"].clip(lower=0).mean(),
        "bill, USD": 24 * bill.mean(),
        "headroom, kW": (homes["upper_kw"] - homes["baseline_kw"]).mean(),
        "footroom, kW": (homes["baseline_kw"] - homes["lower_kw"]).mean(),
    }


def budget_figures(run: Simulation) -> dict[str, float]:
    market = run.market
    capped, asked_kw = market["regime"] == "capped", market["request_kw"].abs()
    missed_kw = (market["request_kw"] - market["flexibility_kw"]).abs()
    return {
        "mean request, kW": asked_kw.mean(),
        "rounds with B = 0, %": 100 * (market["baseline_kw"] == 0).mean(),
        "capped rounds, %": 100 * capped.mean(),
        "requested energy missed, %": 100 * missed_kw.sum() / asked_kw.sum(),
    }


def cost_figures(run: Simulation) -> dict[str, float]:
    """What the upper market pays under pay_as_cleared, beyond π for the energy."""
    market, found = run.market, {}
    sign = np.sign(market["request_kw"])
    for name, own in (("all", market), ("up", market[sign > 0]), ("down", market[sign < 0])):
        moved_kwh = own["flexibility_kw"].abs().sum() * run.scenario.step_hours
        if moved_kwh:
            found[f"{name}: kWh a day"] = moved_kwh / len(run.scenario.dates)
            found[f"{name}: USD a day"] = own["imbalance_usd"].sum() / len(run.scenario.dates)
            found[f"{name}: USD/kWh"] = own["imbalance_usd"].sum() / moved_kwh
    return found | {"mean upper price": market["lem_price"].mean()}


def joining_figures(run: Simulation) -> dict[str, float]:
    """What each truthful home gains a day, over trading its baseline at π."""
    homes, days = run.homes, len(run.scenario.dates)
    price = run.market["lem_price"].to_numpy().repeat(len(run.scenario.homes))
    gain_usd = homes["utility_usd"] - price * homes["baseline_kw"] * run.scenario.step_hours
    daily_usd = gain_usd.groupby([homes["home"], homes["time"].dt.date]).sum()
    return daily_usd.groupby("home").mean().to_dict() | {
        "home-days that lose, %": 100 * (daily_usd < -1e-9).mean(),
        "deficit, USD a day": run.market["imbalance_usd"].sum() / days,
    }


def draw_capped_rounds(runs: dict[str, Simulation], path: Path) -> None:
    figure, panels = new_figure(1, 2, width=9, height=3.2, sharey=True)
    titles = {"The paper's, two-way": "The paper's homes", "On a bill, two-way": "Homes on a bill"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        market = runs[name].market
        capped, zero = market["regime"] == "capped", market["baseline_kw"] == 0
        bottom = np.zeros(24)
        for rounds, label, colour in ((zero, "B = 0", BLUE), (~zero, "B near 0", ORANGE)):
            share = 100 * (capped & rounds).groupby(market["time"].dt.hour).mean()
            axes.bar(share.index + 0.5, share, 0.9, bottom, color=colour, label=label)
            bottom += share
        clock_axis(axes, 6, "Local standard time")
        axes.set_title(title, loc="right", fontsize=10, weight="bold")
    legend_above(panels[0])
    panels[0].set(ylabel="Capped rounds (%)", ylim=(0, 100))
    save_figure(figure, path)


def main(source: str = "san-francisco-real", picture: str | None = None) -> None:
    runs = {name: year(source, *choices) for name, choices in MARKETS.items()}
    columns = {}
    for name, run in runs.items():
        held = paper_findings(run).pivot(index="date", columns="finding", values="holds")
        columns[name] = (
            homes_figures(run)
            | {f"days: {finding}": days for finding, days in held.sum().items()}
            | budget_figures(run)
            | cost_figures(year(source, *MARKETS[name], mechanism="pay_as_cleared"))
        )
    print(pd.DataFrame(columns).round(3).to_string())
    mechanisms = ("uniform", "personalised", "vcg", "pay_as_cleared")
    joining = {
        name: joining_figures(year(source, "bill", "two_way", mechanism=name))
        for name in mechanisms
    }
    print(pd.DataFrame(joining).round(2).to_string())
    if picture:
        draw_capped_rounds(runs, Path(picture))


if __name__ == "__main__":
    main(*sys.argv[1:])
