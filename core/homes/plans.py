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
from .devices import DEVICES
from .home import checked_days, conditions_of, describe_home
from .model import Steps, follow, objective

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
    """By how much the battery and the EV miss their midnight charge or, if by more, a limit."""


def _missed_charge_kwh(names: tuple[str, ...], steps: Steps, states: Floats) -> Floats:
    """Each day's sum, over devices whose misses are not discomfort, of the worst one."""
    low = np.maximum(steps["low"], steps["goal_low"])
    high = np.minimum(steps["high"], steps["goal_high"])
    worst_kwh = (distance_outside(states, low, high) * steps["kwh_per_unit"]).max(axis=2)
    return worst_kwh[:, [d for d, name in enumerate(names) if not DEVICES[name].discomfort]].sum(1)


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
        missed_kwh[:, h] = _missed_charge_kwh(names, steps, states)
    return Plans(baseline_kw, headroom_kw, columns, cost, gap, status, missed_kwh)
