"""`flexmarket demo`: simulate, train an operator, score it, probe incentives, and report."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from . import shared
from .evaluate import print_experiments

_STEPS = 2_000_000
_SIMULATION, _RUN, _OVERVIEW = "simulation", "operator", "overview.png"


def demo(
    scenario: Annotated[
        str, typer.Option(metavar="S", help="A built-in name or a TOML path.")
    ] = "san-francisco",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: runs/demo, or runs/demo-2 if taken, and so on."),
    ] = None,
    steps: Annotated[int, typer.Option(min=1, metavar="N", help="The training budget.")] = _STEPS,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The training seed.")] = 0,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier demo in --out.")
    ] = False,
) -> None:
    """Simulate, train an operator, score it against the equilibrium, and write a report."""
    from ..core.scenario import load_scenario
    from ..core.simulation import simulate
    from ..envs import make_env
    from ..evaluation.auditing import quick_audits
    from ..evaluation.experiments import score_runs
    from ..evaluation.report import audit_wording, run_figures, run_files, run_page
    from ..evaluation.report.simulation_figures import save_simulation_figures
    from ..evaluation.report.style import save_figure
    from ..training import train
    from ..training.extras import require_extra
    from .simulate import print_summary

    # All that can be refused is refused before anything is written.
    require_extra("train")
    loaded = load_scenario(scenario)
    make_env("operator", scenario=loaded, split="test")
    folder = _chosen_folder(out, overwrite, (_SIMULATION, _RUN, _OVERVIEW, *run_files.FILES))

    _stage("1/4 Simulating a day at the equilibrium")
    with shared.progress("Planning home-days", len(loaded.homes)) as advance:
        first_test_day = loaded.dates[loaded.split_days("test")[0]]
        simulation = simulate(loaded, start=first_test_day, progress=advance)
    simulation.write(folder / _SIMULATION)
    save_simulation_figures(simulation, folder / _SIMULATION)
    print_summary(simulation)

    _stage("2/4 Training an operator")
    run = train(
        "operator",
        folder / _RUN,
        scenario=loaded,
        steps=steps,
        seed=seed,
        overwrite=overwrite,
        progress=shared.progress,
    )

    _stage("3/4 Scoring it on the test days")
    experiments = score_runs([run], "test", None, shared.progress)
    run_files.write_tables(experiments, folder)
    save_figure(run_figures.overview_figure(experiments[0].policies[0]), folder / _OVERVIEW)
    print_experiments(experiments, in_full=False)

    _stage("4/4 Probing whether a home gains by lying")
    with shared.err.status("Searching for lies, and writing the report"):
        audits = quick_audits(experiments)
        page = run_page.evaluation_page(experiments, audits, simulation)
        path = page.write(folder / run_files.PAGE_FILE)
    shared.out.print(f"{audits[0].headline} {audit_wording.caveat(audits[0])}")
    shared.out.print(f"\nThe report: {path}", style="bold", soft_wrap=True)
    shared.out.print(
        f"Every score: {shared.command_line('evaluate', run.folder)}\n"
        f"The full audit: {shared.command_line('probe', scenario)}",
        soft_wrap=True,
    )


def _stage(text: str) -> None:
    shared.err.print(f"\n{text}", style="bold cyan")


def _chosen_folder(out: Path | None, overwrite: bool, names: tuple[str, ...]) -> Path:
    """A folder in which writing these names loses nothing, unless that was asked for."""
    folder = Path("runs", "demo") if out is None else out
    if out is None and not overwrite:
        later = (Path("runs", f"demo-{number}") for number in itertools.count(2))
        folder = next(path for path in itertools.chain([folder], later) if not path.exists())
    shared.require_folder(folder)
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {', '.join(taken)}. Replace them (--overwrite), or choose "
            "another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder
