"""Getting many home-days planned: from the cache, in this process or on others."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from ..scenario.scenario import Scenario
from .cache import PlanCache, plan_keys
from .home import describe_home, describe_in_blocks
from .horizon import plan_days_of
from .model import Solution
from .planners.first_use import prepare_planner
from .workers import Finished, plan_on, plan_on_processes

_STEPS_PER_TASK = 32 * 24  # About a tenth of a second of the fast planner.


class _Task(NamedTuple):
    """Some days of one home, with their keys in the cache."""

    home: int
    days: Ints
    keys: list[str]


def _run(
    scenario: Scenario, tasks: list[_Task], workers: int, executor: Executor | None
) -> Finished:
    planning = scenario.settings.planning
    homes = (describe_home(scenario, task.home, task.days) for task in tasks)
    if executor is not None:
        return plan_on(executor, homes, planning)
    if min(workers, len(tasks)) > 1:
        return plan_on_processes(min(workers, len(tasks)), homes, planning)
    if tasks:
        prepare_planner(scenario)
    return enumerate(plan_days_of(home.steps, home.start, home.tariff, planning) for home in homes)


def solve_home_days(
    scenario: Scenario,
    days: Ints,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> list[list[Solution]]:
    """Each home's plan for each day. Equal problems are solved once."""
    if not isinstance(workers, int | np.integer) or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    planning, cache = scenario.settings.planning, PlanCache()
    days_per_task = 1 if planning.planner == "exact" else _STEPS_PER_TASK // scenario.steps_per_day
    found: dict[str, Solution] = {}
    wanted: Counter[str] = Counter()
    keys: list[list[str]] = []
    tasks = []
    for h in range(len(scenario.homes)):
        keys.append([])
        missing = []
        for _, home in describe_in_blocks(scenario, h, days):
            shape = home.steps.shape[1:]
            for key in plan_keys(home, planning):
                if key not in found and key not in wanted:
                    if not home.devices:
                        found[key] = Solution(np.empty(shape), "optimal", 0.0)
                    elif plan := cache.read(key, shape):
                        found[key] = plan
                    else:
                        missing.append(len(keys[h]))
                if key not in found:
                    wanted[key] += 1
                keys[h].append(key)
        for first in range(0, len(missing), days_per_task):
            rows = missing[first : first + days_per_task]
            tasks.append(_Task(h, days[rows], [keys[h][row] for row in rows]))

    ready = sum(map(len, keys)) - wanted.total()
    if progress and ready:
        progress(ready)
    for number, plans in _run(scenario, tasks, workers, executor):
        new = dict(zip(tasks[number].keys, plans, strict=True))
        found |= new
        cache.write(new)
        if progress:
            progress(sum(wanted[key] for key in new))
    return [[found[key] for key in row] for row in keys]
