"""Planning a day: all at once, or again at each step."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Bools, Floats
from ..scenario.devices import PlanningSettings
from .feasible import window_problem
from .model import DeviceBatch, Problem, Solution, Steps, states_after
from .planners.descent import replan_fast
from .planners.fast import require_finite, solve_fast
from .tariff import Tariff

_WARM_ROUNDS = 3
_WINDOW_RESOLUTION = 4


def day_problem(day: Steps, start: Floats) -> Problem:
    """The problem of a whole day, from midnight."""
    return window_problem(day, 0, day.shape[1], start, np.full(len(day), np.nan))


def is_rolling(planning: PlanningSettings, steps_per_day: int) -> bool:
    """Whether some window ends before midnight."""
    return planning.horizon_steps is not None and planning.horizon_steps < steps_per_day


def least_certain(solutions: Iterable[Solution]) -> Solution:
    """The solution whose status and gap speak for a day of many solves."""
    return max(solutions, key=lambda solution: (solution.status != "optimal", solution.gap))


def _solve_quickly(problem: Problem, tariff: Tariff | None) -> Solution:
    if tariff is None:
        return solve_fast(problem)
    from .planners.bill import solve_bill  # Only these homes pay for loading its solver.

    return solve_bill(problem, tariff)


def _solve(problem: Problem, tariff: Tariff | None, planning: PlanningSettings) -> Solution:
    if planning.planner == "fast":
        return _solve_quickly(problem, tariff)
    from .planners.exact import solve_exact  # cvxpy takes a second to import.

    return solve_exact(problem, planning.time_limit_s, tariff)


def replan(
    batch: DeviceBatch,
    tariffs: Tariff | None,
    planning: PlanningSettings,
    first: int,
    wanted: Bools,
    states: Floats,
    previous_kw: Floats,
    plan_kw: Floats,
) -> dict[tuple[int, int], Solution]:
    """Plan the window that starts at step `first` again, and write it into `plan_kw`.

    `tariffs` has shape (distinct days, homes, steps), `wanted` (rows, homes), `states` and
    `previous_kw` (rows, devices), and `plan_kw` (rows, devices, steps). Returns the solutions that
    have a status of their own, by row and home.
    """
    left = plan_kw.shape[2] - first
    count = min(planning.horizon_steps or left, left)
    solutions = {}
    if planning.planner == "fast" and tariffs is None:
        # New steps enter only a rolling window, so only there do the signs need a search.
        resolution = _WINDOW_RESOLUTION if is_rolling(planning, plan_kw.shape[2]) else None
        replan_fast(
            *batch, first, count, _WARM_ROUNDS, resolution, wanted, states, previous_kw, plan_kw
        )
        require_finite(plan_kw[:, :, first])
    else:
        for row, home in np.argwhere(wanted).tolist():
            own, day = slice(batch.edges[home], batch.edges[home + 1]), batch.day_of[row]
            if own.start == own.stop:
                continue
            steps, window = batch.days[day, own], slice(first, first + count)
            problem = window_problem(steps, first, count, states[row, own], previous_kw[row, own])
            tariff = None if tariffs is None else tariffs[day, home, window]
            solutions[row, home] = _solve(problem, tariff, planning)
            plan_kw[row, own, window] = solutions[row, home].power_kw
    return solutions


def aimed_at_departures(days: Steps, start: Floats, planned_states: Floats) -> Steps:
    """The same days, with a plan's state as a goal wherever charge is due before midnight.

    A short window sees neither the EV's target nor what charge is worth after the trip. The goal
    stands for both, and a window that ends earlier must reach the straight line that leads to it
    from midnight, or from when the device could last not run.
    """
    days = days.copy()
    due = np.nonzero(days["due"][..., :-1])
    days["goal_low"][due] = days["goal_high"][due] = planned_states[due]
    for day, device, step in zip(*due, strict=True):
        steps, states = days[day, device, :step], planned_states[day, device]
        unplugged = np.flatnonzero(steps["floor_kw"] == steps["ceiling_kw"])
        first = unplugged[-1] + 1 if unplugged.size else 0
        origin = states[first - 1] if first else start[device]
        steps["pace_low"][first:] = np.linspace(origin, states[step], step - first + 2)[1:-1]
    return days


def _plan_rolling(
    day: Steps, start: Floats, tariff: Tariff | None, planning: PlanningSettings
) -> Solution:
    """The CMA's receding horizon: plan a window, run its first step, and plan again."""
    whole_day = day_problem(day, start)
    plan_kw = _solve_quickly(whole_day, tariff).power_kw[None]
    days = aimed_at_departures(day[None], start, states_after(day[None], start, plan_kw))
    batch = DeviceBatch(days, np.array([0]), np.array([0, len(day)]))
    tariffs = None if tariff is None else tariff[None, None]
    states, previous_kw, wanted = start[None], whole_day.previous_kw[None], np.array([[True]])
    solutions: list[Solution] = []
    for t in range(day.shape[1]):
        solved = replan(batch, tariffs, planning, t, wanted, states, previous_kw, plan_kw)
        solutions += solved.values()
        previous_kw = plan_kw[:, :, t].copy()
        states = states_after(days[:, :, t : t + 1], states, previous_kw)[:, :, 0].copy()
    if not solutions:
        return Solution(plan_kw[0])
    return least_certain(solutions)._replace(power_kw=plan_kw[0])


def plan_day(
    day: Steps, start: Floats, tariff: Tariff | None, planning: PlanningSettings
) -> Solution:
    """The powers that a home runs through a day in which nothing is cleared."""
    if is_rolling(planning, day.shape[1]):
        return _plan_rolling(day, start, tariff, planning)
    return _solve(day_problem(day, start), tariff, planning)


def plan_days_of(
    steps: Steps, start: Floats, tariff: Tariff | None, planning: PlanningSettings
) -> list[Solution]:
    """Plan each of a home's days, from the parts of a `Home`."""
    return [
        plan_day(day, start, None if tariff is None else tariff[row], planning)
        for row, day in enumerate(steps)
    ]
