"""`sweep`: train a grid of runs, and score it."""

import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ...core.errors import FlexmarketError, InputError
from ...core.processes import usable_workers
from ...core.scenario import ScenarioSource
from ...evaluation.progress import Progress, no_progress
from ..extras import require_extra
from ..runs.folder import claimed
from ..runs.run import Folder
from .grid import read_sweep
from .results import SweepResult, score_sweep
from .workers import Work, in_processes, in_this_process, on_cluster, reason

RUNS = "runs"


def _sort_out(
    jobs: Sequence[Work], runs: Path, overwrite: bool
) -> tuple[list[Work], dict[str, str]]:
    """The jobs still to train, and those whose folders are taken."""
    to_train, failures = [], {}
    for job in jobs:
        folder = runs / job.name
        try:
            if job.is_finished(folder):
                continue
        except FlexmarketError as error:
            if not overwrite:
                failures[job.name] = f"{reason(error)}. --overwrite trains it again"
                continue
            job.keep({}, folder)
        to_train.append(job)
    return to_train, failures


def require_workers(workers: int, scheduler: str | None) -> None:
    """Refuse a choice of workers that cannot be met."""
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if scheduler is not None and workers > 1:
        raise InputError("give either workers or a scheduler, not both")


def train_all(
    jobs: Sequence[Work],
    runs: Path,
    workers: int,
    scheduler: str | None,
    overwrite: bool,
    progress: Progress,
) -> tuple[list[str], dict[str, str]]:
    """Do what is left of the jobs. Gives the names of those trained now, and why any failed."""
    to_train, failures = _sort_out(jobs, runs, overwrite)
    if scheduler is not None and to_train:
        outcomes = on_cluster(to_train, runs, scheduler)
    elif min(workers, len(to_train)) > 1:
        outcomes = in_processes(to_train, runs, usable_workers(workers))
    else:
        outcomes = in_this_process(to_train, runs)
    trained = []
    with closing(outcomes), progress("Training runs", len(jobs)) as advance:
        advance(len(jobs) - len(to_train))
        for job, failure in outcomes:
            if failure is None:
                trained.append(job.name)
            else:
                failures[job.name] = failure
            advance(1)
    return trained, failures


def sweep(
    file: str | os.PathLike[str],
    out: Folder,
    *,
    scenarios: Sequence[ScenarioSource] = (),
    workers: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """Train the runs of a sweep file into `out/runs`, and write their scores into `out`.

    Finished runs are kept and interrupted ones go on, so calling it again does only what is left.
    A run that fails is listed in the result's `failures`, and stops no other.

    Args:
        file: The sweep's TOML file.
        out: The folder to write.
        scenarios: Scenarios to use in place of the file's.
        workers: How many local processes train at once. With more than one, a script needs the
            usual `if __name__ == "__main__":` guard.
        scheduler: The address of a Dask scheduler, whose workers then do the training.
        overwrite: Train again where a folder holds a damaged run, or one with other settings.
        progress: As for `train`.
    """
    require_workers(workers, scheduler)
    if not isinstance(scenarios, list | tuple):
        raise InputError(f"scenarios must be a list, not {type(scenarios).__name__}")
    require_extra("train" if scheduler is None else "cluster")
    folder, progress = Path(out).expanduser(), progress or no_progress
    runs = folder / RUNS
    jobs, split = read_sweep(Path(file).expanduser(), scenarios, runs)
    with claimed(folder):
        trained, failures = train_all(jobs, runs, workers, scheduler, overwrite, progress)
        result = score_sweep(jobs, runs, split, trained, failures, progress)
        result.write(folder)
    return result
