"""Getting many home-days planned: from the cache, in this process or on others."""

import multiprocessing
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..errors import InputError, SolverError
from ..scenario.devices import Devices
from .cache import PlanCache, plan_key
from .device import Conditions
from .home import describe_home, describe_in_blocks
from .horizon import plan_day
from .model import Solution

_STEPS_PER_TASK = 32 * 24  # About a tenth of a second of the fast planner.
_TASKS_IN_FLIGHT = 512


class _Task(NamedTuple):
    """Some days of one home. It holds all that a worker needs, so workers share no disk."""

    keys: list[str]
    devices: Devices
    conditions: Conditions


def _run(devices: Devices, conditions: Conditions) -> list[Solution]:
    home = describe_home(devices, conditions)
    return [plan_day(day, home.start, conditions.planning) for day in home.steps]


def _run_on(executor: Executor, tasks: list[_Task]) -> Iterator[tuple[_Task, list[Solution]]]:
    """Give results as they finish. An error or an interrupt cancels what has not started."""
    waiting = iter(tasks)
    running: dict[Future[list[Solution]], _Task] = {}
    try:
        while True:
            for task in islice(waiting, _TASKS_IN_FLIGHT - len(running)):
                running[executor.submit(_run, task.devices, task.conditions)] = task
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _run_all(
    tasks: list[_Task], workers: int, executor: Executor | None
) -> Iterator[tuple[_Task, list[Solution]]]:
    if executor is not None:
        yield from _run_on(executor, tasks)
    elif min(workers, len(tasks)) > 1:
        # Forking a process that has threads, as torch's are, can deadlock.
        context = multiprocessing.get_context("spawn")
        try:
            with ProcessPoolExecutor(min(workers, len(tasks)), context) as pool:
                yield from _run_on(pool, tasks)
        except BrokenExecutor as error:
            raise SolverError(
                "a planning process ended early. It may have run out of memory, or the script that "
                'asked for workers may lack `if __name__ == "__main__":`. Finished plans are kept'
            ) from error
    else:
        for task in tasks:
            yield task, _run(task.devices, task.conditions)


def solve_home_days(
    homes: Sequence[Devices],
    conditions: Conditions,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> list[list[Solution]]:
    """Each home's plan for each day. Equal problems are solved once."""
    if not isinstance(workers, int | np.integer) or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    planning, cache = conditions.planning, PlanCache()
    days_per_task = (
        1 if planning.planner == "exact" else _STEPS_PER_TASK // conditions.steps_per_day
    )
    found: dict[str, Solution] = {}
    wanted: Counter[str] = Counter()
    keys: list[list[str]] = []
    tasks = []
    for devices in homes:
        keys.append([])
        missing = []
        for _, home in describe_in_blocks(devices, conditions):
            shape = home.steps.shape[1:]
            for steps in home.steps:
                key = plan_key(steps, home.start, planning)
                if key not in found and key not in wanted:
                    if not home.names:
                        found[key] = Solution(np.empty(shape), "optimal", 0.0)
                    elif plan := cache.read(key, shape):
                        found[key] = plan
                    else:
                        missing.append(len(keys[-1]))
                if key not in found:
                    wanted[key] += 1
                keys[-1].append(key)
        for first in range(0, len(missing), days_per_task):
            days = missing[first : first + days_per_task]
            tasks.append(_Task([keys[-1][d] for d in days], devices, conditions.on(np.array(days))))

    ready = sum(map(len, keys)) - wanted.total()
    if progress and ready:
        progress(ready)
    for task, plans in _run_all(tasks, workers, executor):
        for key, plan in zip(task.keys, plans, strict=True):
            found[key] = plan
            cache.write(key, plan)
        if progress:
            progress(sum(wanted[key] for key in task.keys))
    return [[found[key] for key in row] for row in keys]
