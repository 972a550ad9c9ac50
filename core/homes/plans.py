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
from .home import Home, checked_days, conditions_of, describe_in_blocks
from .model import Solution, Steps, follow, objective


@dataclass(frozen=True, eq=False, repr=False)
class Plans:
    """Series have shape (days, steps, homes), and the figures of a day (days, homes)."""

    baseline_kw: Floats
    headroom_kw: Floats
    """How far a home can raise its injection above its baseline."""
    footroom_kw: Floats
    """How far it can lower it. Under the paper's objective the two are equal."""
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


def _add_devices(plans: Plans, rows: slice, h: int, home: Home, solved: list[Solution]) -> None:
    """Add home h's devices on some days to plans that hold only its fixed load."""
    names, steps, start = home
    power_kw = np.array([solution.power_kw for solution in solved])
    states, flex_kw = follow(steps, start, power_kw)
    plans.baseline_kw[rows, :, h] += power_kw.sum(axis=1)
    plans.headroom_kw[rows, :, h] = plans.footroom_kw[rows, :, h] = flex_kw.sum(axis=1)
    for d, name in enumerate(names):
        own = device_columns(name, steps[:, d], power_kw[:, d], flex_kw[:, d], states[:, d])
        for column, values in own.items():
            plans.columns[column][rows, :, h] = values
    none_before = np.full(len(names), np.nan)
    plans.objective[rows, h] += [
        objective(day, start, none_before, day_kw)
        for day, day_kw in zip(steps, power_kw, strict=True)
    ]
    plans.gap[rows, h] = [solution.gap for solution in solved]
    plans.status[rows, h] = [solution.status for solution in solved]
    plans.missed_charge_kwh[rows, h] = _missed_charge_kwh(names, steps, states)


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
    plans = Plans(
        baseline_kw=np.empty(shape),
        headroom_kw=np.empty(shape),
        footroom_kw=np.empty(shape),
        columns=empty_columns(shape),
        objective=np.empty(by_day),
        gap=np.empty(by_day),
        status=np.empty(by_day, object),
        missed_charge_kwh=np.empty(by_day),
    )
    for row, day in enumerate(indices):
        plans.baseline_kw[row] = -scenario.load_kw(day)
        plans.objective[row] = -plans.baseline_kw[row].sum(axis=0) * scenario.step_hours
    for h, devices in enumerate(scenario.homes):
        for rows, home in describe_in_blocks(devices, conditions):
            _add_devices(plans, rows, h, home, solved[h][rows])
    return plans
