"""`flexmarket simulate`: run the market with truthful homes, and write its tables and figures."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from . import shared

if TYPE_CHECKING:
    from ..core.simulation import Simulation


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
        typer.Option(
            metavar="NAME",
            help="uniform, personalised, vcg or pay_as_cleared; default: the scenario's.",
        ),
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
    from ..evaluation.report.simulation_text import findings_table
    from ..evaluation.simulation_summary import as_document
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
        shared.print_json(as_document(simulation, tested))
        return
    print_summary(simulation)
    if findings or loaded.name == "paper":
        shared.print_table(findings_table(tested))
    shared.out.print(
        f"\nWrote market.csv, homes.csv, plans.csv, findings.csv and four figures to {out}",
        soft_wrap=True,
    )


def print_summary(simulation: "Simulation") -> None:
    """Say what was run, and how the market and the homes fared."""
    from ..evaluation.report.simulation_text import summary_rows, summary_title

    shared.out.print(summary_title(simulation), style="bold")
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for row in summary_rows(simulation):
        table.add_row(*row)
    shared.out.print(table)
