"""Planning a day: all at once, or again at each step."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..scenario.devices import PlanningSettings
from .corridor import window_problem
from .descent import replan_fast
from .fast import require_finite, solve_fast
from .model import Problem, Solution, Steps, follow

_WARM_ROUNDS = 3
_WINDOW_RESOLUTION = 4


class Street(NamedTuple):
    """The devices of some homes side by side, in rows that each live through one day."""

    days: Steps
    """Shape (distinct days, devices, steps)."""
    day_of: Ints
    """Each row's index into `days`."""
    edges: Ints
    """Home h has the devices from `edges[h]` up to `edges[h + 1]`."""


def day_problem(day: Steps, start: Floats) -> Problem:
    """The problem of a whole day, from midnight."""
    return window_problem(day, 0, day.shape[1], start, np.full(len(day), np.nan))


def is_rolling(planning: PlanningSettings, steps_per_day: int) -> bool:
    """Whether some window ends before midnight."""
    return planning.horizon_steps is not None and planning.horizon_steps < steps_per_day


def least_certain(solutions: Iterable[Solution]) -> Solution:
    """The solution whose status and gap speak for a day of many solves."""
    return max(solutions, key=lambda solution: (solution.status != "optimal", solution.gap))


def _solve_exact(problem: Problem, planning: PlanningSettings) -> Solution:
    from .exact import solve_exact  # cvxpy takes a second to import.

    return solve_exact(problem, planning.time_limit_s)


def replan(
    street: Street,
    planning: PlanningSettings,
    first: int,
    wanted: Bools,
    states: Floats,
    previous_kw: Floats,
    plan_kw: Floats,
) -> dict[tuple[int, int], Solution]:
    """Plan the window that starts at step `first` again, and write it into `plan_kw`.

    `wanted` has shape (rows, homes), `states` and `previous_kw` (rows, devices), and `plan_kw`
    (rows, devices, steps). Returns the exact planner's solutions by row and home.
    """
    left = plan_kw.shape[2] - first
    count = min(planning.horizon_steps or left, left)
    solutions = {}
    if planning.planner == "fast":
        # New steps enter only a rolling window, so only there do the signs need a search.
        resolution = _WINDOW_RESOLUTION if is_rolling(planning, plan_kw.shape[2]) else None
        replan_fast(
            *street, first, count, _WARM_ROUNDS, resolution, wanted, states, previous_kw, plan_kw
        )
        require_finite(plan_kw[:, :, first])
    else:
        for row, home in np.argwhere(wanted).tolist():
            own = slice(street.edges[home], street.edges[home + 1])
            day = street.days[street.day_of[row], own]
            problem = window_problem(day, first, count, states[row, own], previous_kw[row, own])
            solutions[row, home] = _solve_exact(problem, planning)
            plan_kw[row, own, first : first + count] = solutions[row, home].power_kw
    return solutions


def aim_at_departures(days: Steps, start: Floats, planned_states: Floats) -> None:
    """Make a plan's state a goal wherever charge is due before midnight, in place.

    A short window sees neither the EV's target nor what charge is worth after the trip. The goal
    stands for both, and a window that ends earlier must reach the straight line that leads to it.
    """
    due = np.nonzero(days["due"][..., :-1])
    days["goal_low"][due] = days["goal_high"][due] = planned_states[due]
    for day, device, step in zip(*due, strict=True):
        line = np.linspace(start[device], planned_states[day, device, step], step + 2)
        days["pace_low"][day, device, :step] = line[1:-1]


def _plan_rolling(day: Steps, start: Floats, planning: PlanningSettings) -> Solution:
    whole_day = day_problem(day, start)
    days, plan_kw = day[None].copy(), solve_fast(whole_day).power_kw[None]
    aim_at_departures(days, start, follow(days, start, plan_kw)[0])
    street = Street(days, np.array([0]), np.array([0, len(day)]))
    states, previous_kw, wanted = start[None], whole_day.previous_kw[None], np.array([[True]])
    solutions: list[Solution] = []
    for t in range(day.shape[1]):
        solutions += replan(street, planning, t, wanted, states, previous_kw, plan_kw).values()
        previous_kw = plan_kw[:, :, t].copy()
        states = follow(days[:, :, t : t + 1], states, previous_kw)[0][:, :, 0].copy()
    if not solutions:
        return Solution(plan_kw[0])
    return least_certain(solutions)._replace(power_kw=plan_kw[0])


def plan_day(day: Steps, start: Floats, planning: PlanningSettings) -> Solution:
    """The powers that a home runs through a day in which nothing is cleared."""
    if is_rolling(planning, day.shape[1]):
        return _plan_rolling(day, start, planning)
    problem = day_problem(day, start)
    return solve_fast(problem) if planning.planner == "fast" else _solve_exact(problem, planning)
