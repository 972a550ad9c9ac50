"""`benchmark`: train algorithms on the suite's tasks, and score them."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError, require_choice
from ...evaluation.progress import Progress, no_progress
from ...evaluation.suite_results import BenchmarkResult
from ...evaluation.suites import Task, suite
from ..extras import require_extra
from ..learners.settings import SETTINGS_OF
from ..runs.folder import claimed
from ..runs.run import Folder
from ..sweeps.grid import MAX_RUNS
from ..sweeps.sweeper import RUNS, require_workers, train_all
from ..sweeps.workers import reason
from .own import OwnJob, find_algorithm
from .shipped import ShippedJob

SEEDS, QUICK_SEEDS = 5, 3


def _names(what: str, given: Sequence[str]) -> list[str]:
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{what} must be a list of names, not {given!r}")
    return list(dict.fromkeys(given))


def _jobs(
    algo: str, tasks: Sequence[Task], seeds: int, quick: bool
) -> Sequence[ShippedJob | OwnJob]:
    if algo in SETTINGS_OF:
        return [ShippedJob.of(task, algo, seed, quick) for task in tasks for seed in range(seeds)]
    _, source_sha256 = find_algorithm(algo)
    return [OwnJob(algo, source_sha256, task, seed) for task in tasks for seed in range(seeds)]


def benchmark(
    out: Folder,
    *,
    track: str = "synthetic",
    algos: Sequence[str] = (),
    tasks: Sequence[str] = (),
    seeds: int | None = None,
    quick: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> BenchmarkResult:
    """Train on the suite into `out/runs`, and write `benchmark.json` and `report.html` into `out`.

    Calling it again does only what is left. A run that fails is listed in the result's `failures`,
    and stops no other.

    Args:
        out: The folder to write.
        track: "synthetic" or "real".
        algos: "ppo", "sac", "td3", or "module:function" for a function from a task and a seed to a
            policy. By default the first three.
        tasks: The names of some tasks. By default all, which an overall score needs.
        seeds: How many seeds, counted from 0. By default 5.
        quick: Give the shipped recipes a fifth of their steps, and default to PPO and 3 seeds.
        workers: How many local processes train.
        scheduler: The address of a Dask scheduler, in place of local processes.
        overwrite: Train again where a run is damaged or outdated.
        progress: As for `sweep`.
    """
    from ...evaluation.report.suite_page import write_benchmark

    require_workers(workers, scheduler)
    algos = _names("algos", algos) or (["ppo"] if quick else list(SETTINGS_OF))
    frozen, wanted = suite(track), _names("tasks", tasks)
    for name in wanted:
        require_choice("a task", name, frozen)
    chosen = [task for name, task in frozen.items() if name in wanted or not wanted]
    if seeds is None:
        seeds = QUICK_SEEDS if quick else SEEDS
    most = MAX_RUNS // (len(algos) * len(chosen))
    if type(seeds) is not int or not 1 <= seeds <= most:
        raise InputError(f"seeds must be a count from 1 to {most:,}, not {seeds!r}")
    if scheduler is not None:
        require_extra("cluster")
    elif SETTINGS_OF.keys() & algos:
        require_extra("train")
    jobs = [job for algo in algos for job in _jobs(algo, chosen, seeds, quick)]

    folder, progress = Path(out).expanduser(), progress or no_progress
    with claimed(folder):
        trained, failures = train_all(jobs, folder / RUNS, workers, scheduler, overwrite, progress)
        whole, scores = [job for job in jobs if job.name not in failures], []
        with progress("Scoring runs", len(whole)) as advance:
            for job in whole:
                try:
                    scores.append(job.scored(folder / RUNS / job.name))
                except Exception as error:
                    failures[job.name] = reason(error)
                advance(1)
        names = [task.name for task in chosen]
        result = BenchmarkResult(frozen, algos, names, seeds, quick, scores, trained, failures)
        write_benchmark(result, folder)
    return result
