"""Improving a schedule that is already near a good one. This is all that a warm start needs."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...jit import formula, kernel, view_kernel
from ..feasible import fill_window, keep_inside
from ..model import STEP, Steps, objective
from .lattice import best_reply
from .qp import interior_point, set_up, workspace

BETTER = 1e-6
"""A smaller gain in the objective is the QP's tolerance."""


@view_kernel
def _update_signs(steps: Steps, power_kw: Floats, signs: Floats) -> bool:
    """Read a schedule's signs, turn those of idle storage round, and say whether any changed."""
    changed = False
    for d in range(steps.shape[0]):
        for t in range(steps.shape[1]):
            if steps[d, t].floor_kw == 0 or steps[d, t].ceiling_kw == 0:
                sign = 1.0 if steps[d, t].ceiling_kw > 0 else -1.0
            elif abs(power_kw[d, t]) < 1e-9:
                sign = 1.0 if signs[d, t] < 0 else -1.0
            else:
                sign = 1.0 if power_kw[d, t] > 0 else -1.0
            changed |= sign != signs[d, t]
            signs[d, t] = sign
    return changed


@formula  # The search runs it as plain Python, which spares compiling the QP into it.
def descend(
    steps: Steps, start: Floats, previous_kw: Floats, rounds: int, power_kw: Floats
) -> float:
    """Replace any schedule by the best feasible one with its signs, and return the cost.

    Where a sign holds a device at zero, the next round tries the other sign.
    """
    signs, cost = np.zeros(steps.shape), np.inf
    keep_inside(steps, start, power_kw)
    for _ in range(rounds):
        if not _update_signs(steps, power_kw, signs):
            break
        table, work, powers_kw, limits, band, by_row, free = workspace(*steps.shape)
        set_up(steps, start, previous_kw, signs, table, work, powers_kw, limits)
        interior_point(table, work, band, by_row, free, power_kw)
        keep_inside(steps, start, power_kw)
        before, cost = cost, objective(steps, start, previous_kw, power_kw)
        if not cost < before - BETTER:
            break
    return cost


@view_kernel
def group_end(steps: Steps, first: int, device: int, stop: int) -> int:
    """Where the devices end that the self-use term ties to `device`, from step `first` on."""
    for d in range(device, stop):
        tied = False
        for t in range(first, steps.shape[1]):
            tied |= steps[d, t].self_use_weight > 0
        if not tied:
            return max(d, device + 1)
    return stop


@view_kernel
def is_storage(steps: Steps) -> bool:
    """Whether a device can run both ways in any of these steps, which makes its signs a choice."""
    both_ways = False
    for t in range(len(steps)):
        both_ways |= steps[t].floor_kw * steps[t].ceiling_kw != 0
    return both_ways


@formula
def _copy(source: Floats, target: Floats) -> None:
    """Copy a schedule. A slice assignment would take seconds to compile."""
    for d in range(source.shape[0]):
        for t in range(source.shape[1]):
            target[d, t] = source[d, t]


@kernel
def replan_fast(
    days: Steps,
    day_of: Ints,
    edges: Ints,
    first: int,
    count: int,
    rounds: int,
    resolution: int | None,
    wanted: Bools,
    states: Floats,
    previous_kw: Floats,
    plan_kw: Floats,
) -> None:
    """Plan `count` steps again from the plan in hand, in place. `horizon.replan` has the shapes.

    With a `resolution`, the lattice then proposes other signs.
    """
    for row in range(wanted.shape[0]):
        day = days[day_of[row]]
        for home in range(wanted.shape[1]):
            begin = edges[home]
            while wanted[row, home] and begin < edges[home + 1]:
                end = group_end(day, first, begin, edges[home + 1])
                start, before_kw = states[row, begin:end], previous_kw[row, begin:end]
                window = np.empty((end - begin, count), STEP)
                fill_window(day[begin:end], first, start, window)
                best_kw = plan_kw[row, begin:end, first : first + count]
                power_kw = np.empty(window.shape)
                _copy(best_kw, power_kw)
                cost = descend(window, start, before_kw, rounds, power_kw)
                _copy(power_kw, best_kw)
                if resolution is not None:
                    turned = False
                    for d in range(end - begin):
                        if is_storage(window[d]):
                            best_reply(window, start, before_kw, d, resolution, 1.0, power_kw)
                            for t in range(count):
                                turned |= power_kw[d, t] * best_kw[d, t] < 0
                    if (
                        turned
                        and descend(window, start, before_kw, rounds, power_kw) < cost - BETTER
                    ):
                        _copy(power_kw, best_kw)
                begin = end
