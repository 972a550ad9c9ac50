"""Which states a device can reach, and from which it can still keep its later limits.

A device has one state, which is monotone in its power, so both sets are intervals and two passes
find them exactly. Their overlap is its feasible range in each step. A plan that stays inside it is
feasible, and one always exists. The limits are the paper's (2) to (4), (6), (8), (9) and (12).
"""

import numpy as np

from ..arrays import Floats
from ..jit import formula, kernel, view_formula, view_kernel
from .model import STEP, Problem, Steps, next_state, power_between, power_range


@view_formula
def clip(value: float, low: float, high: float) -> float:
    """The nearest value in [low, high]."""
    return min(max(value, low), high)


@view_formula
def keep_later_limits_in_reach(steps: Steps, powers_kw: Floats, limits: Floats) -> None:
    """Cut each step's limits to the states from which the next step's can be met."""
    for t in range(len(steps) - 1, 0, -1):
        step = steps[t]
        one, other = next_state(step, 0.0, powers_kw[t, 0]), next_state(step, 0.0, powers_kw[t, 1])
        low, high = limits[t - 1, 0], limits[t - 1, 1]
        limits[t - 1, 0] = clip((limits[t, 0] - max(one, other)) / step.keep, low, high)
        limits[t - 1, 1] = clip((limits[t, 1] - min(one, other)) / step.keep, low, high)


@view_formula
def narrow(steps: Steps, start: float, powers_kw: Floats, limits: Floats) -> None:
    """Turn one device's state limits, shape (steps, 2), into its feasible range, in place.

    A limit out of reach moves to the nearest state that can be reached without crossing an
    earlier one, so it is missed by as little as possible.
    """
    low = high = start
    for t in range(len(steps)):
        step = steps[t]
        one, other = next_state(step, 0.0, powers_kw[t, 0]), next_state(step, 0.0, powers_kw[t, 1])
        least, most = step.keep * low + min(one, other), step.keep * high + max(one, other)
        low, high = clip(limits[t, 0], least, most), clip(limits[t, 1], least, most)
        limits[t, 0], limits[t, 1] = low, high
    keep_later_limits_in_reach(steps, powers_kw, limits)


@view_formula
def read_limits(steps: Steps, powers_kw: Floats, limits: Floats) -> None:
    """Copy one device's range of setpoints and its state limits into arrays of shape (steps, 2)."""
    for t in range(len(steps)):
        powers_kw[t, 0], powers_kw[t, 1] = power_range(steps[t])
        limits[t, 0], limits[t, 1] = steps[t].low, steps[t].high


@formula
def find_feasible_range(rest: Steps, start: float, powers_kw: Floats, limits: Floats) -> None:
    """Write the states that keep a device's limits and then, as far as those allow, its goals."""
    read_limits(rest, powers_kw, limits)
    narrow(rest, start, powers_kw, limits)
    for t in range(len(rest)):
        low, high = limits[t, 0], limits[t, 1]
        limits[t, 0] = clip(rest[t].goal_low, low, high)
        limits[t, 1] = clip(rest[t].goal_high, low, high)
    narrow(rest, start, powers_kw, limits)


@kernel
def fill_window(day: Steps, first: int, start: Floats, window: Steps) -> None:
    """Copy a day's steps from `first` on into `window`, with the feasible range as their limits.

    The range is that of the whole rest of the day, so a short window leaves later limits and
    goals within reach.
    """
    count = day.shape[1] - first
    powers_kw, limits = np.empty((count, 2)), np.empty((count, 2))
    for d in range(day.shape[0]):
        rest = day[d, first:]
        find_feasible_range(rest, start[d], powers_kw, limits)
        last = window.shape[1] - 1
        if rest[last].pace_low > limits[last, 0]:
            limits[last, 0] = min(rest[last].pace_low, limits[last, 1])
            narrow(rest, start[d], powers_kw, limits)
        for t in range(window.shape[1]):
            window[d, t] = rest[t]
            window[d, t].low, window[d, t].high = limits[t, 0], limits[t, 1]


def window_problem(
    day: Steps, first: int, count: int, start: Floats, previous_kw: Floats
) -> Problem:
    """The problem of `count` steps that a home faces at the start of step `first`."""
    window = np.empty((len(day), count), STEP)
    fill_window(day, first, start, window)
    return Problem(window, start, previous_kw)


@view_kernel
def keep_inside(steps: Steps, start: Floats, power_kw: Floats) -> None:
    """Move each power of a window's schedule just enough to keep its states feasible, in place."""
    for d in range(steps.shape[0]):
        state = start[d]
        for t in range(steps.shape[1]):
            step, now_kw = steps[d, t], power_kw[d, t]
            end = next_state(step, state, now_kw)
            allowed = clip(end, step.low, step.high)
            if abs(end - allowed) > 1e-13:
                now_kw = power_between(step, state, allowed)
            least_kw, most_kw = power_range(step)
            power_kw[d, t] = clip(now_kw, least_kw, most_kw) + 0.0  # Never −0.
            state = next_state(step, state, power_kw[d, t])
