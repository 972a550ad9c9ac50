"""`flexmarket simulate`: run the market with truthful homes, and write its tables and figures."""

import dataclasses
import json
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from . import shared

if TYPE_CHECKING:
    import pandas as pd

    from ..core.simulation import Simulation
    from ..evaluation.simulation_summary import SimulationSummary


def simulate(
    scenario: Annotated[str, typer.Argument(help="A built-in name or a TOML file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for tables and figures.")],
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day; default: the scenario's.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, metavar="N", help="How many days to run.")] = 1,
    planner: Annotated[
        str | None, typer.Option(metavar="fast|exact", help="Default: the scenario's.")
    ] = None,
    feedback: Annotated[
        bool, typer.Option("--feedback", help="Let cleared flexibility reach the devices.")
    ] = False,
    mechanism: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="uniform, personalised or vcg; default: the scenario's."),
    ] = None,
    home: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The home to draw: its name, or its index from 0."),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, metavar="N", help="Processes to plan on.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Plan on this Dask cluster instead.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a setting, such as market.max_markup=inf."
        ),
    ] = None,
    findings: Annotated[
        bool,
        typer.Option("--findings", help="Print the paper's findings, as the paper scenario does."),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Run the market at its equilibrium, and write market.csv, homes.csv and four figures."""
    from ..core import simulation as core
    from ..core.files import write_csv
    from ..core.market.mechanism import find_mechanism
    from ..core.scenario import load_scenario
    from ..evaluation.findings import paper_findings
    from ..evaluation.report.simulation_figures import save_simulation_figures
    from ..evaluation.simulation_summary import summarise
    from ..training.cluster import connect

    chosen = {"planning.planner": planner, "market.mechanism": mechanism}
    settings = [f"{key}={json.dumps(value)}" for key, value in chosen.items() if value is not None]
    loaded = load_scenario(scenario, shared.parse_assignments([*(assignments or ()), *settings]))

    # Planning may take long, so all that can be refused is refused first.
    drawn = 0 if home is None else loaded.home_index(home)
    find_mechanism(loaded.settings.market.mechanism)
    core.chosen_days(loaded, start, days)
    out.mkdir(parents=True, exist_ok=True)

    with (
        connect(scheduler) if scheduler else nullcontext() as client,
        shared.progress("Planning home-days", days * len(loaded.homes)) as advance,
    ):
        simulation = core.simulate(
            loaded,
            start=start,
            days=days,
            feedback=feedback,
            workers=workers,
            executor=client and client.get_executor(),
            progress=advance,
        )
    tested = paper_findings(simulation)
    with shared.err.status("Writing tables and figures"):
        simulation.write(out)
        write_csv(out / "findings.csv", tested)
        save_simulation_figures(simulation, out, drawn)

    if as_json:
        held = tested.groupby("finding", sort=False)["holds"].sum()
        shared.print_json(
            {"version": 1, "scenario": loaded.name, "days": days, "notes": list(loaded.notes)}
            | dataclasses.asdict(summarise(simulation))
            | {"days_finding_holds": {name: int(count) for name, count in held.items()}}
        )
        return
    print_summary(simulation)
    if findings or loaded.name == "paper":
        _print_findings(tested)
    shared.out.print(
        f"\nWrote market.csv, homes.csv, plans.csv, findings.csv and four figures to {out}",
        soft_wrap=True,
    )


def print_summary(simulation: "Simulation") -> None:
    """Say what was run, and how the market and the homes fared."""
    from ..evaluation.report.formatting import counted
    from ..evaluation.simulation_summary import summarise

    scenario, summary = simulation.scenario, summarise(simulation)
    days = counted(summary.rounds // scenario.steps_per_day, "day")
    shared.out.print(
        f"{scenario.name}: {counted(len(scenario.homes), 'home')}, {days} from "
        f"{simulation.plans['date'].iloc[0]}, {scenario.settings.step_minutes}-minute steps, "
        f"{scenario.settings.market.mechanism} mechanism"
        + ", with feedback"
        * (summary.shortfall_usd is not None),
        style="bold",
    )
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    notes = (("Note", note) for note in scenario.notes)
    for row in (
        *_market_rows(summary),
        *_home_rows(simulation, summary),
        *_paper_rows(summary),
        *notes,
    ):
        table.add_row(*row)
    shared.out.print(table)


def _market_rows(summary: "SimulationSummary") -> Iterator[tuple[str, str]]:
    from ..evaluation.report.formatting import counted, number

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


def _home_rows(simulation: "Simulation", summary: "SimulationSummary") -> Iterator[tuple[str, str]]:
    from ..evaluation.report.formatting import number

    yield "Discomfort", f"{number(summary.discomfort_hours)} home-hours outside temperature limits"
    yield "Missed charge", f"{number(summary.missed_charge_kwh)} kWh at midnight, as planned"
    if summary.shortfall_usd is not None:
        yield "Left owing", f"{number(summary.shortfall_usd)} USD of charge and heat, paid by homes"
    planner = simulation.scenario.settings.planning.planner
    plans = ", ".join(f"{count:,} {status}" for status, count in summary.plan_statuses.items())
    if summary.largest_gap is not None:
        plans += f"; the objective's gap to its bound is at most {number(summary.largest_gap)}"
    elif planner == "exact":
        plans += "; SCIP stopped before it had a bound"
    yield "Plans", f"{planner} planner: {plans}"


def _paper_rows(summary: "SimulationSummary") -> Iterator[tuple[str, str]]:
    from ..evaluation.report.formatting import counted, number, percent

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


def _print_findings(tested: "pd.DataFrame") -> None:
    from ..evaluation.findings import FINDINGS
    from ..evaluation.report.formatting import number
    from ..evaluation.report.text_tables import terminal_table

    days = tested["date"].nunique()
    rows = []
    for name, own in tested.groupby("finding", sort=False):
        finding, held = FINDINGS[name], int(own["holds"].sum())
        verdict = f"{held} of {days}" if days > 1 else "yes" if held else "no"
        value = own["value"].dropna().median()
        rows.append([finding.claim, f"{finding.measure}: {finding.needs}", number(value), verdict])
    header = ["Median", "Days"] if days > 1 else ["Value", "Holds"]
    shared.out.print()
    shared.out.print(terminal_table(["The paper's finding", "Test", *header], rows, text_columns=2))
