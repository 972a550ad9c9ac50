"""`flexmarket sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from . import shared


def sweep(
    file: Annotated[Path, typer.Argument(help="The sweep's TOML file.")],
    out: Annotated[Path, typer.Option(help="The folder for runs and results.", metavar="DIR")],
    workers: shared.TrainingWorkers = 1,
    scheduler: shared.Scheduler = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(help="Use this scenario in place of the file's. Repeatable.", metavar="S"),
    ] = None,
    overwrite: shared.TrainAgain = False,
    as_json: shared.ResultsAsJson = False,
) -> None:
    """Train and score a grid of runs. Run it again to do what is left."""
    from .. import training
    from ..evaluation.report.text_tables import terminal_table

    shared.require_folder(out)
    with shared.resumable():
        result = training.sweep(
            file,
            out,
            scenarios=scenario or [],
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=shared.progress,
        )
    if as_json:
        shared.print_json(result.to_dict())
    else:
        for title, table in result.tables.items():
            shared.out.print(f"\n{title}, {result.split} days", style="bold")
            shared.out.print(terminal_table(*result.cells(title), text_columns=2))
            shared.out.print(table.note, style="dim")
            for caveat in result.caveats[title]:
                shared.out.print(caveat, style="yellow")
        scored = result.to_frame()["run"].nunique()
        shared.out.print(
            f"\nRuns scored: {scored:,}, trained now: {len(result.trained):,}, "
            f"failed: {len(result.failures):,}. Results: {out / 'results.md'}",
            soft_wrap=True,
        )
    shared.exit_if_failed(result.failures)
