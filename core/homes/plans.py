"""The homes' plans for whole days, without feedback."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..scenario.scenario import Scenario
from .batch import solve_home_days
from .columns import device_columns, distance_outside, empty_columns
from .devices.ev import kwh_below_target
from .home import Home, checked_days, describe_in_blocks
from .model import Solution, objective, states_after
from .registry import device_kinds
from .rooms import planned_flex_kw, planned_rooms_kw
from .tariff import bill_objective, zeroed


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
    """How much lower the objective might be; NaN from the paper's fast planner."""
    status: NDArray[np.object_]
    """Whether a plan is "optimal" or only "feasible", or SCIP's word, such as "timelimit"."""
    missed_charge_kwh: Floats
    """By how much the battery and the EV miss their midnight charge or, if by more, a limit."""


def missed_target_kwh(scenario: Scenario, columns: Mapping[str, Floats]) -> Floats:
    """How far below `target_soc` each home's EV leaves, with shape (days, homes).

    The columns have shape (days, steps, homes), and may be those of days run with feedback.
    """
    soc = columns["ev_soc"]
    missed_kwh = np.zeros((len(soc), len(scenario.homes)))
    for h, home in enumerate(scenario.homes):
        if home.ev is not None:
            missed_kwh[:, h] = kwh_below_target(home.ev, soc[:, :, h])
    return missed_kwh


def _missed_charge_kwh(home: Home, states: Floats) -> Floats:
    """Each day's sum, over devices whose misses are not discomfort, of the worst one."""
    steps = home.steps
    low = np.maximum(steps["low"], steps["goal_low"])
    high = np.minimum(steps["high"], steps["goal_high"])
    worst_kwh = (distance_outside(states, low, high) * np.abs(steps["kwh_per_unit"])).max(axis=2)
    return worst_kwh[:, [not device.discomfort for device in home.devices]].sum(axis=1)


def _add_devices(plans: Plans, rows: slice, h: int, home: Home, solved: list[Solution]) -> None:
    """Add home h's devices on some days to plans that hold only its fixed load."""
    devices, steps, start, tariff = home
    power_kw = np.array([solution.power_kw for solution in solved])
    states = states_after(steps, start, power_kw)
    plans.baseline_kw[rows, :, h] += power_kw.sum(axis=1)
    if tariff is None:
        headroom_kw = footroom_kw = planned_flex_kw(steps, power_kw)
        none_before = np.full(len(devices), np.nan)
        plans.objective[rows, h] += [
            objective(day, start, none_before, day_kw)
            for day, day_kw in zip(steps, power_kw, strict=True)
        ]
    else:
        headroom_kw, footroom_kw = planned_rooms_kw(steps, start, power_kw, states)
        plans.objective[rows, h] = bill_objective(steps, start, tariff, power_kw)
        plans.baseline_kw[rows, :, h] = zeroed(plans.baseline_kw[rows, :, h])
    plans.headroom_kw[rows, :, h] = headroom_kw.sum(axis=1)
    plans.footroom_kw[rows, :, h] = footroom_kw.sum(axis=1)
    for d, device in enumerate(devices):
        rooms_kw = (headroom_kw[:, d], None if tariff is None else footroom_kw[:, d])
        own = device_columns(device, steps[:, d], power_kw[:, d], *rooms_kw, states[:, d])
        for column, values in own.items():
            plans.columns[column][rows, :, h] = values
    plans.gap[rows, h] = [solution.gap for solution in solved]
    plans.status[rows, h] = [solution.status for solution in solved]
    plans.missed_charge_kwh[rows, h] = _missed_charge_kwh(home, states)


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
    solved = solve_home_days(scenario, indices, workers, executor, progress)

    shape = (len(indices), scenario.steps_per_day, len(scenario.homes))
    by_day = (shape[0], shape[2])
    on_bill = scenario.settings.planning.objective == "bill"
    plans = Plans(
        baseline_kw=np.empty(shape),
        headroom_kw=np.empty(shape),
        footroom_kw=np.empty(shape),
        columns=empty_columns(device_kinds(scenario), shape, delivered=False, footroom=on_bill),
        objective=np.empty(by_day),
        gap=np.empty(by_day),
        status=np.empty(by_day, object),
        missed_charge_kwh=np.empty(by_day),
    )
    for row, day in enumerate(indices):
        plans.baseline_kw[row] = -scenario.load_kw(day)
        plans.objective[row] = -plans.baseline_kw[row].sum(axis=0) * scenario.step_hours
    for h in range(len(scenario.homes)):
        for rows, home in describe_in_blocks(scenario, h, indices):
            _add_devices(plans, rows, h, home, solved[h][rows])
    return plans
