"""Planning a day: all at once, or one window at each step."""

import numpy as np

from ..arrays import Floats
from ..scenario.devices import PlanningSettings
from .corridor import fill_window
from .fast import solve_fast
from .model import STEP, Problem, Solution, Steps, follow

__all__: list[str] = []

DEPARTURE_BAND = 0.02
"""How far a rolling plan's charge at departure may lie from the whole-day plan's."""


def window_problem(
    day: Steps, first: int, start: Floats, previous_kw: Floats, horizon_steps: int | None
) -> Problem:
    """The problem that a home faces at the start of step `first`."""
    left = day.shape[1] - first
    window = np.empty((len(day), min(horizon_steps or left, left)), STEP)
    fill_window(day, first, start, window)
    return Problem(window, start, previous_kw)


def day_problem(day: Steps, start: Floats) -> Problem:
    """The problem of a whole day, from midnight."""
    return window_problem(day, 0, start, np.full(len(day), np.nan), None)


def solve(problem: Problem, planning: PlanningSettings, guess_kw: Floats | None = None) -> Solution:
    """Plan a window with the chosen planner. A guess may be shorter or longer than the window."""
    if planning.planner == "exact":
        from .exact import solve_exact  # cvxpy takes a second to import.

        return solve_exact(problem, planning.time_limit_s)
    if guess_kw is not None:
        guess_kw = guess_kw.take(np.arange(problem.steps.shape[1]), axis=1, mode="clip")
    return solve_fast(problem, guess_kw)


def with_departure_goals(day: Steps, start: Floats, day_plan_kw: Floats) -> Steps:
    """Add a goal around a plan's state wherever a charge is due before midnight.

    A short window sees neither the EV's target nor what charge is worth after the trip. The goal
    carries both back to it, through the corridor.
    """
    states, _ = follow(day, start, day_plan_kw)
    due = day["due"] > 0
    due[:, -1] = False
    guided = day.copy()
    guided["goal_low"][due] = states[due] - DEPARTURE_BAND
    guided["goal_high"][due] = states[due] + DEPARTURE_BAND
    return guided


def plan_day(day: Steps, start: Floats, planning: PlanningSettings) -> Solution:
    """The powers that a home runs through a day in which nothing is cleared."""
    whole_day = day_problem(day, start)
    if planning.horizon_steps is None:
        return solve(whole_day, planning)
    if day["due"][:, :-1].any():
        day = with_departure_goals(day, start, solve_fast(whole_day).power_kw)
    power_kw = np.empty(day.shape)
    state, previous_kw, guess_kw = start, whole_day.previous_kw, None
    windows = []
    for t in range(day.shape[1]):
        problem = window_problem(day, t, state, previous_kw, planning.horizon_steps)
        window = solve(problem, planning, guess_kw)
        windows.append(window)
        power_kw[:, t] = previous_kw = window.power_kw[:, 0].copy()
        guess_kw = window.power_kw[:, min(1, window.power_kw.shape[1] - 1) :]
        state = follow(day[:, t : t + 1], state, previous_kw[:, None])[0][:, 0].copy()
    worst = max(windows, key=lambda window: (window.status != "optimal", window.gap))
    return Solution(power_kw, worst.status, worst.gap)
