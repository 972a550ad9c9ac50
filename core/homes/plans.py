"""The homes' plans for whole days, without feedback."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..scenario.scenario import Scenario
from .batch import solve_home_days
from .columns import device_columns, distance_outside, empty_columns
from .home import checked_days, conditions_of, describe_home
from .model import follow, objective

__all__: list[str] = []


@dataclass(frozen=True, eq=False, repr=False)
class Plans:
    """Series have shape (days, steps, homes), and the figures of a day (days, homes)."""

    baseline_kw: Floats
    headroom_kw: Floats
    columns: dict[str, Floats]
    """The devices' columns of `homes.csv`. States are at the end of the step."""
    objective: Floats
    gap: Floats
    """How much lower the objective might be, by SCIP's bound; NaN from the fast planner."""
    status: NDArray[np.object_]
    """"feasible" from the fast planner; SCIP's own word, such as "optimal" or "timelimit"."""
    missed_charge_kwh: Floats
    """By how much the battery and the EV together miss their midnight charge."""


def plan_days(
    scenario: Scenario,
    days: Sequence[int] | Ints,
    *,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> Plans:
    """Plan every home on the given days, which index `scenario.dates`.

    What the cache lacks is planned on `executor` if there is one, else on `workers` processes.
    `progress` is called with the number of home-days just finished.
    """
    indices = checked_days(scenario, days)
    conditions = conditions_of(scenario).on(indices)
    solved = solve_home_days(scenario.homes, conditions, workers, executor, progress)

    shape = (len(indices), scenario.steps_per_day, len(scenario.homes))
    by_day = (shape[0], shape[2])
    baseline_kw, headroom_kw, columns = np.empty(shape), np.empty(shape), empty_columns(shape)
    cost, gap, missed_kwh = np.empty(by_day), np.empty(by_day), np.empty(by_day)
    status = np.empty(by_day, object)
    for row, day in enumerate(indices):
        baseline_kw[row] = -scenario.load_kw(day)
        cost[row] = -baseline_kw[row].sum(axis=0) * scenario.step_hours
    for h, (devices, plans) in enumerate(zip(scenario.homes, solved, strict=True)):
        names, steps, start = describe_home(devices, conditions)
        power_kw = np.array([plan.power_kw for plan in plans]).reshape(steps.shape)
        states, flex_kw = follow(steps, start, power_kw)
        baseline_kw[..., h] += power_kw.sum(axis=1)
        headroom_kw[..., h] = flex_kw.sum(axis=1)
        for d, name in enumerate(names):
            own = device_columns(name, steps[:, d], power_kw[:, d], flex_kw[:, d], states[:, d])
            for column, values in own.items():
                columns[column][..., h] = values
        none_before = np.full(len(names), np.nan)
        for row, plan in enumerate(plans):
            cost[row, h] += objective(steps[row], start, none_before, power_kw[row])
            gap[row, h], status[row, h] = plan.gap, plan.status
        last = steps[..., -1]
        missed = distance_outside(states[..., -1], last["goal_low"], last["goal_high"])
        missed_kwh[:, h] = (missed * np.abs(last["kwh_per_unit"])).sum(axis=1)
    return Plans(baseline_kw, headroom_kw, columns, cost, gap, status, missed_kwh)
