"""`flexmarket benchmark`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from . import shared


def benchmark(
    track: Annotated[
        str, typer.Option(help="synthetic, or real after `flexmarket download`.", metavar="NAME")
    ] = "synthetic",
    algo: Annotated[
        list[str] | None,
        typer.Option(
            help="ppo, sac, td3, or your own as module:function. Repeatable. By default the three.",
            metavar="NAME",
        ),
    ] = None,
    task: Annotated[
        list[str] | None, typer.Option(help="Only this task. Repeatable.", metavar="NAME")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(help="How many seeds. By default 5.", metavar="N")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="PPO with 3 seeds and a fifth of its steps.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write. By default runs/benchmark-TRACK.", metavar="DIR"),
    ] = None,
    workers: shared.TrainingWorkers = 1,
    scheduler: shared.Scheduler = None,
    overwrite: shared.TrainAgain = False,
    as_json: shared.ResultsAsJson = False,
) -> None:
    """Train and score on the frozen suite of tasks. Run it again to do what is left."""
    from .. import training
    from ..evaluation.report.suite_page import scope, score_table

    out = out or Path("runs", f"benchmark-{track}{'-quick' * quick}")
    shared.require_folder(out)
    if any(":" in name for name in algo or ()):
        # As `python -m` does, so that the user's module is found beside them.
        sys.path.insert(0, str(Path.cwd()))
    with shared.resumable():
        result = training.benchmark(
            out,
            track=track,
            algos=algo or [],
            tasks=task or [],
            seeds=seeds,
            quick=quick,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=shared.progress,
        )
    if as_json:
        shared.print_json(result.to_dict())
    else:
        shared.out.print(f"\n{scope(result)}", style="bold")
        shared.print_table(score_table(result))
        for caveat in result.caveats:
            shared.out.print(caveat, style="yellow")
        shared.out.print(
            f"\nRuns scored: {len(result.runs):,}, trained now: {len(result.trained):,}, "
            f"failed: {len(result.failures):,}. Report: {out / 'report.html'}",
            soft_wrap=True,
        )
    shared.exit_if_failed(result.failures)
