"""Which states a device can reach, and from which it can still keep its later limits.

A device has one state, which is monotone in its power, so both sets are intervals and two passes
find them exactly. A plan that stays in this corridor is feasible, and one always exists.
"""

import numpy as np

from ..arrays import Floats
from ..jit import formula, kernel
from .model import STEP, Problem, Steps, flex_kw, next_state, power_between, power_range


@kernel
def clip(value: float, low: float, high: float) -> float:
    """The nearest value in [low, high]."""
    return min(max(value, low), high)


@formula
def _keep_viable(steps: Steps, powers_kw: Floats, limits: Floats) -> None:
    """Cut each step's limits to the states from which the next step's can be met."""
    for t in range(len(steps) - 1, 0, -1):
        step = steps[t]
        one, other = next_state(step, 0.0, powers_kw[t, 0]), next_state(step, 0.0, powers_kw[t, 1])
        low, high = limits[t - 1, 0], limits[t - 1, 1]
        limits[t - 1, 0] = clip((limits[t, 0] - max(one, other)) / step.keep, low, high)
        limits[t - 1, 1] = clip((limits[t, 1] - min(one, other)) / step.keep, low, high)


@kernel
def narrow(steps: Steps, start: float, powers_kw: Floats, limits: Floats) -> None:
    """Turn one device's state limits, shape (steps, 2), into its corridor, in place.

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
    _keep_viable(steps, powers_kw, limits)


@kernel
def read_limits(steps: Steps, powers_kw: Floats, limits: Floats) -> None:
    """Copy one device's range of setpoints and its state limits into arrays of shape (steps, 2)."""
    for t in range(len(steps)):
        powers_kw[t, 0], powers_kw[t, 1] = power_range(steps[t])
        limits[t, 0], limits[t, 1] = steps[t].low, steps[t].high


@kernel
def fill_window(day: Steps, first: int, start: Floats, window: Steps) -> None:
    """Copy a day's steps from `first` on into `window`, with the corridor as their limits.

    The corridor is that of the whole rest of the day, so a short window leaves later limits and
    goals within reach. Where they conflict, limits come before goals.
    """
    count = day.shape[1] - first
    powers_kw, limits = np.empty((count, 2)), np.empty((count, 2))
    for d in range(day.shape[0]):
        rest = day[d, first:]
        read_limits(rest, powers_kw, limits)
        narrow(rest, start[d], powers_kw, limits)
        for t in range(count):
            low, high = limits[t, 0], limits[t, 1]
            limits[t, 0] = clip(rest[t].goal_low, low, high)
            limits[t, 1] = clip(rest[t].goal_high, low, high)
        narrow(rest, start[d], powers_kw, limits)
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


@kernel
def keep_inside(steps: Steps, start: Floats, power_kw: Floats) -> None:
    """Move each power of a window's schedule just enough to stay in the corridor, in place."""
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


@formula
def deliverable_kw(
    rest: Steps, start: float, power_kw: float, powers_kw: Floats, limits: Floats
) -> float:
    """One device's δ in the first of its remaining steps, cut to what it can deliver either way.

    Delivery may not cross a state limit, put a later one out of reach, or add to a miss that
    cannot be avoided. It may cost a goal, which the home then owes. The last two arguments are
    scratch space of shape (steps, 2).
    """
    step = rest[0]
    room_kw = flex_kw(step, power_kw)
    if step.gain_in != 0 and room_kw > 0:
        read_limits(rest, powers_kw, limits)
        narrow(rest, start, powers_kw, limits)
        for t in range(len(rest)):
            limits[t, 0] = min(limits[t, 0], rest[t].low)
            limits[t, 1] = max(limits[t, 1], rest[t].high)
        _keep_viable(rest, powers_kw, limits)
        one_kw = power_between(step, start, limits[0, 0])
        other_kw = power_between(step, start, limits[0, 1])
        room_kw = min(room_kw, max(one_kw, other_kw) - power_kw, power_kw - min(one_kw, other_kw))
    return room_kw if room_kw > 1e-6 else 0.0  # Less is the solver's tolerance.
