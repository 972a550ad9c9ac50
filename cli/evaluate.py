"""`flexmarket evaluate`: score runs against the reference and the simple baselines."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.errors import InputError, require_choice
from . import shared

if TYPE_CHECKING:
    from ..evaluation.experiments import Experiment


_MOST_HOMES_PRINTED = 10
_COLOURS = {"good": "green", "mixed": "yellow", "poor": "red", "neutral": "default"}


def evaluate(
    runs: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN...", help="Run folders. Those that differ only in seed are pooled."
        ),
    ],
    split: Annotated[
        str, typer.Option(metavar="test|validation|train|all", help="The days to score.")
    ] = "test",
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="S",
            help="A built-in name or a TOML path. May be repeated; default: each run's own.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a setting of --scenario, such as data.prices.file=2020.csv.",
        ),
    ] = None,
    foresight: Annotated[
        bool | None,
        typer.Option(
            "--foresight/--no-foresight",
            help="Compare a bidder with feedback with a search that knows each day; default: up "
            "to 10 homes.",
            show_default=False,
        ),
    ] = None,
    as_json: shared.ResultsAsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write report.html, evaluation.json and CSV files here."),
    ] = None,
) -> None:
    """Score runs against the reference and the simple baselines, on the same rounds."""
    from ..core.scenario import load_scenario
    from ..core.scenario.splits import SPLITS
    from ..evaluation.experiments import score_runs
    from ..evaluation.report import run_files
    from ..training import open_run

    require_choice("--split", split, SPLITS)
    if assignments and not scenario:
        raise InputError("--set changes the scenario that --scenario names, so give that too")
    opened = [open_run(folder) for folder in runs]
    overrides = shared.parse_assignments(assignments)
    others = [load_scenario(source, overrides) for source in scenario or ()]
    if out is not None:
        shared.require_folder(out)

    experiments = score_runs(opened, split, others, shared.progress, foresight)
    if out is not None:
        from ..evaluation.auditing import quick_audits
        from ..evaluation.report.run_page import evaluation_page

        with shared.err.status("Writing the report"):
            run_files.write_tables(experiments, out)
            evaluation_page(experiments, quick_audits(experiments)).write(out / run_files.PAGE_FILE)
    if as_json:
        shared.print_json(run_files.as_document(experiments))
    else:
        print_experiments(experiments, in_full=True)
    if out is not None:
        shared.err.print(
            f"Wrote {out / run_files.PAGE_FILE}, with JSON and CSV files.", soft_wrap=True
        )


def print_experiments(experiments: Sequence["Experiment"], in_full: bool) -> None:
    """Print verdicts and main scores; in full, also each policy's other scores and its homes."""
    from ..evaluation.report import run_tables as tables
    from ..evaluation.report.run_verdict import extent, verdict_of

    for experiment in experiments:
        shared.out.print(f"\n{experiment.title}: {extent(experiment)}", style="bold")
        for policy in experiment.policies:
            verdict = verdict_of(experiment, policy)
            name = f"{policy.name}: " * (len(experiment.policies) > 1)
            shared.out.print(f"\n{name}{verdict.headline}", style=f"bold {_COLOURS[verdict.tone]}")
            shared.out.print("\n".join(verdict.details))
        shared.print_table(tables.policies_table(experiment))
        for policy in experiment.policies if in_full else ():
            for table in tables.policy_tables(experiment, policy, _MOST_HOMES_PRINTED):
                shared.print_table(table)
