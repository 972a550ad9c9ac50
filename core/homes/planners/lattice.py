"""When one storage device should charge and when discharge: a dynamic program on a lattice.

The state is (charge, previous power). Each power on the lattice moves the charge by a whole number
of cells, so nothing is interpolated. The answer is only good to a cell: it chooses the signs, and
the QP then finds the powers.
"""

import numpy as np

from ...arrays import Floats
from ...jit import formula, kernel
from ..feasible import clip
from ..model import Step, Steps, power_cost, power_range

_FORBIDDEN = 1e12
_OUTSIDE = 1e3  # For each cell outside the feasible range, which rounding can make unavoidable.


@formula
def _shared_cost(step: Step, weight: float, others_kw: float) -> float:
    """The least that a generator without a state and the self-use term cost together."""
    curvature = 2 * (step.ideal_weight + weight)
    pull = step.hours + 2 * (step.ideal_weight * step.ideal_kw - weight * others_kw)
    below_kw, above_kw = (
        (pull + step.hours * step.flex_max) / curvature,
        (pull - step.hours) / curvature,
    )
    best_kw = clip(step.ceiling_kw / (1 + step.flex_max), above_kw, below_kw)
    best_kw = clip(best_kw, 0.0, power_range(step)[1])
    return power_cost(step, best_kw) + weight * (best_kw + others_kw) ** 2


@formula
def _fill_costs(
    steps: Steps, device: int, power_kw: Floats, coupling: float, levels_kw: Floats, costs: Floats
) -> None:
    """Cost each level in each step, with other storage held and the PV at its best reply."""
    for t in range(steps.shape[1]):
        step = steps[device, t]
        weight = coupling * step.self_use_weight
        others_kw, generator = 0.0, -1
        for d in range(steps.shape[0]):
            if d != device and steps[d, t].self_use_weight > 0:
                if steps[d, t].gain_in == 0 and generator < 0:
                    generator = d
                else:
                    others_kw += power_kw[d, t]
        least_kw, most_kw = power_range(step)
        for k in range(len(levels_kw)):
            level_kw = levels_kw[k]
            costs[t, k] = power_cost(step, level_kw)
            if not least_kw - 1e-9 <= level_kw <= most_kw + 1e-9:
                costs[t, k] = _FORBIDDEN
            elif weight > 0 and generator >= 0:
                costs[t, k] += _shared_cost(steps[generator, t], weight, others_kw + level_kw)
            else:
                costs[t, k] += weight * (others_kw + level_kw) ** 2


@formula
def _fill_values(
    steps: Steps, levels_kw: Floats, costs: Floats, endings: Floats, downs: int, value: Floats
) -> None:
    """Work back from the last step, to give the cost from step t on of running level k.

    That is `value[t, k, c + k]` for a step that starts in cell c, and so ends in c + k − downs.
    """
    count, levels = costs.shape
    cells, margin = np.uint64(endings.shape[1]), np.uint64(downs)
    for t in range(count - 1, -1, -1):
        for k in range(levels):
            for place in range(value.shape[2]):
                value[t, k, place] = _FORBIDDEN
        if t == count - 1:
            for k in range(levels):
                for c in range(cells):
                    value[t, k, margin + c] = 0.0
        else:
            weight = steps[t + 1].cycling_weight
            for j in range(levels):
                if costs[t + 1, j] == _FORBIDDEN:
                    continue
                for k in range(levels):
                    if costs[t, k] == _FORBIDDEN:
                        continue
                    cycling = weight * (levels_kw[j] - levels_kw[k]) ** 2
                    for c in range(cells):
                        candidate = value[t + 1, j, np.uint64(j) + c] + cycling
                        known = value[t, k, margin + c]
                        value[t, k, margin + c] = candidate if candidate < known else known
        for k in range(levels):
            cost = costs[t, k]
            for c in range(cells):
                value[t, k, margin + c] += endings[t, c] + cost


@kernel
def best_reply(
    steps: Steps,
    start: Floats,
    previous_kw: Floats,
    device: int,
    resolution: int,
    coupling: float,
    power_kw: Floats,
) -> None:
    """Replace one storage device's row of a schedule by its best on a lattice.

    `resolution` is the number of levels from idle to the charging power with the most
    flexibility. `coupling` scales the self-use term.
    """
    own, count = steps[device], steps.shape[1]
    # Cells count the charge that the device's own power has added since the start.
    idle = np.zeros((1, count))[0]
    state, lowest, highest, rating_kw = start[device], 0.0, 0.0, 0.0
    before = state
    for t in range(count):
        state += own[t].drift - (1 - own[t].keep) * before
        before = (own[t].low + own[t].high) / 2
        idle[t] = state
        lowest, highest = min(lowest, own[t].low - state), max(highest, own[t].high - state)
        rating_kw = max(rating_kw, -own[t].floor_kw, own[t].ceiling_kw)
    rise, fall = -own[0].gain_in, -own[0].gain_out
    cell = min(rise * rating_kw / (1 + own[0].flex_max), highest - lowest) / resolution
    # This floor and the cap on `downs` bound the work where losses dwarf the charging power.
    cell = max(cell, (highest - lowest) / (8 * resolution * count))
    if not cell > 1e-9:
        return
    most_kw = rating_kw / (1 + own[0].flex_min)
    ups = int(min(rise * most_kw, highest - lowest) / cell + 1e-9)
    downs = int(min(min(fall * most_kw, highest - lowest) / cell + 1e-9, 8.0 * resolution))
    levels = ups + downs + 1
    levels_kw = np.zeros((1, levels))[0]
    for k in range(levels):
        levels_kw[k] = (downs - k) * cell / (fall if k < downs else rise)
    costs = np.zeros((count, levels))
    _fill_costs(steps, device, power_kw, coupling, levels_kw, costs)

    origin = int(0.5 - lowest / cell)
    cells = origin + int(0.5 + highest / cell) + 1
    endings = np.zeros((count, cells))
    for t in range(count):
        step = own[t]
        low = np.floor((step.low - idle[t]) / cell + 0.5) + origin
        high = np.floor((step.high - idle[t]) / cell + 0.5) + origin
        for c in range(cells):
            state = idle[t] + (c - origin) * cell
            outside = max(0.0, max(low - c, c - high))
            endings[t, c] = step.target_weight * (state - step.target) ** 2 + _OUTSIDE * outside
    value = np.empty((count, levels, cells + levels - 1))
    _fill_values(own, levels_kw, costs, endings, downs, value)

    c, before_kw = origin, previous_kw[device]
    for t in range(count):
        best, chosen = np.inf, downs
        for k in range(levels):
            total = value[t, k, c + k]
            if not np.isnan(before_kw):
                total += own[t].cycling_weight * (levels_kw[k] - before_kw) ** 2
            if total < best:
                best, chosen = total, k
        c += chosen - downs
        before_kw = power_kw[device, t] = levels_kw[chosen]
