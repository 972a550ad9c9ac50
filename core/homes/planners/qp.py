"""The best schedule once each step's direction of power is fixed: a convex QP.

A primal-dual interior-point method with Mehrotra's corrector. Its linear system is banded, so a
solve takes time linear in the steps, and it runs inside compiled code with no set-up.

Each device-step has three variables, all running from 0 to a width: the two pieces of its power
on either side of the kink in δ, and its state, in units of one kW for one step. Arrays of them
have shape (3, steps · devices), flattened. The dynamics are the only other constraints.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...jit import formula, view_kernel
from ..feasible import clip, narrow, read_limits
from ..model import Steps, next_state, power_between

_MAX_ITERATIONS = 60
_TOLERANCE = 2e-9
_FIXED = 1e-9  # A variable with a narrower range is a constant.
_SNAP_KW = 1e-6  # An interior point only nears a bound; this close, it is put on it.

# Rows of the table of coefficients, which has a column for each device-step.
_LEAST, _GAIN, _KEEP, _OFFSET, _CYCLING, _SHARED, _IDEAL, _CURVATURE = range(8)
# The last two rows of the working array, which has a column for each variable.
_WIDTH, _SLOPE = 14, 15


@formula
def workspace(devices: int, count: int) -> tuple[Any, ...]:
    """The arrays of one solve. A kernel that makes none itself compiles faster."""
    size = devices * count
    rows = 2 * size + 2 * devices + 1
    return (
        np.zeros((8, size)),
        np.zeros((_SLOPE + 1, 3 * size)),
        np.zeros((count, 2)),
        np.zeros((count, 2)),
        np.zeros((rows, 2 * devices + 1)),
        np.zeros((2, rows)),
        np.empty(3 * size, np.uint64),
    )


@view_kernel
def set_up(
    steps: Steps,
    start: Floats,
    previous_kw: Floats,
    signs: Floats,
    table: Floats,
    work: Floats,
    powers_kw: Floats,
    limits: Floats,
) -> None:
    """Write the QP's coefficients, and each variable's width and linear cost.

    The signs must allow a schedule. Ranges are cut to what they allow, so every variable that is
    not a constant has an interior, however tight the limits are.
    """
    devices, count = steps.shape
    size = devices * count
    width, slope = work[_WIDTH], work[_SLOPE]
    for d in range(devices):
        read_limits(steps[d], powers_kw, limits)
        for t in range(count):
            powers_kw[t, 0 if signs[d, t] > 0 else 1] = 0.0
        narrow(steps[d], start[d], powers_kw, limits)
        unit = abs(steps[d, 0].gain_in)
        low = high = start[d]
        for t in range(count):
            step, i = steps[d, t], t * devices + d
            least_kw, most_kw = powers_kw[t, 0], powers_kw[t, 1]
            if unit > 0:
                one_kw = power_between(step, low, limits[t, 1])
                other_kw = power_between(step, high, limits[t, 0])
                least_kw = clip(min(one_kw, other_kw), least_kw, most_kw)
                most_kw = clip(max(one_kw, other_kw), least_kw, most_kw)
                table[_GAIN, i] = (step.gain_out if signs[d, t] > 0 else step.gain_in) / unit
                table[_KEEP, i] = step.keep
                table[_OFFSET, i] = (next_state(step, low, least_kw) - limits[t, 0]) / unit
                low, high = limits[t, 0], limits[t, 1]
                width[2 * size + i] = (high - low) / unit
                slope[2 * size + i] = 2 * step.target_weight * unit * (low - step.target)
                table[_CURVATURE, i] = 2 * step.target_weight * unit**2
            rating_kw = step.ceiling_kw if signs[d, t] > 0 else step.floor_kw
            kink_kw = clip(rating_kw / (1 + step.flex_max), least_kw, most_kw)
            width[i], width[size + i] = kink_kw - least_kw, most_kw - kink_kw
            pull = -step.hours - 2 * step.ideal_weight * step.ideal_kw
            table[_LEAST, i], table[_SHARED, i] = least_kw, 2 * step.self_use_weight
            if t > 0 or not np.isnan(previous_kw[d]):
                table[_CYCLING, i] = 2 * step.cycling_weight
                if t == 0:
                    pull -= 2 * step.cycling_weight * previous_kw[d]
            slope[i] = pull - step.hours * (step.flex_max if signs[d, t] > 0 else 1.0)
            slope[size + i] = pull + step.hours * (1.0 if signs[d, t] > 0 else step.flex_max)
            table[_IDEAL, i] = 2 * step.ideal_weight


@formula
def _factor(band: Floats) -> None:
    """LDLᵀ in place of a quasi-definite matrix, whose entry (j + k, j) is `band[j, k]`.

    The array has rows of padding at its end. Column 0 is left holding 1/D.
    """
    reach = band.shape[1]
    for j in range(band.shape[0] - reach):
        inverse = 1.0 / band[j, 0]
        band[j, 0] = inverse
        for k in range(1, reach):
            if band[j, k] != 0:
                factor = band[j, k] * inverse
                for m in range(reach - k):
                    band[np.uint64(j + k), np.uint64(m)] -= factor * band[j, np.uint64(k + m)]
                band[j, k] = factor


@formula
def _substitute(band: Floats, vector: Floats) -> None:
    """Solve with a factored band, in place. The vector is padded like the band."""
    reach = band.shape[1]
    size = band.shape[0] - reach
    for j in range(size):
        value = vector[j]
        for k in range(1, reach):
            vector[np.uint64(j + k)] -= band[j, k] * value
    for j in range(size - 1, -1, -1):
        value = vector[j] * band[j, 0]
        for k in range(reach - 1, 0, -1):
            value -= band[j, k] * vector[np.uint64(j + k)]
        vector[j] = value


@formula
def _linearise(
    devices: int,
    table: Floats,
    slope: Floats,
    point: Floats,
    price: Floats,
    ease: Floats,
    gradient: Floats,
    residual: Floats,
    band: Floats,
) -> None:
    """Write the Lagrangian's gradient, the dynamics' residual and the Newton matrix.

    `price` holds the dynamics' multipliers and `ease` the inverse of each variable's own
    curvature. The matrix has, for each step, a row for each power and then one for each price.
    """
    size = table.shape[1]
    for row in range(band.shape[0]):
        for k in range(band.shape[1]):
            band[row, k] = 0.0
    for first in range(0, size, devices):
        shared_kw = 0.0
        for i in range(first, first + devices):
            if table[_SHARED, i] > 0:
                shared_kw += table[_LEAST, i] + point[i] + point[size + i]
        for i in range(first, first + devices):
            row, state = first + i, 2 * size + i
            above_kw = point[i] + point[size + i]
            now_kw = table[_LEAST, i] + above_kw
            own = table[_IDEAL, i] + table[_CYCLING, i]
            pull = own * now_kw + table[_SHARED, i] * shared_kw + table[_GAIN, i] * price[i]
            gradient[state] = slope[state] + table[_CURVATURE, i] * point[state] - price[i]
            residual[i] = table[_OFFSET, i] + table[_GAIN, i] * above_kw - point[state]
            band[row + devices, 0] = -ease[state] - 1e-11
            if first > 0:
                j = i - devices
                pull -= table[_CYCLING, i] * (table[_LEAST, j] + point[j] + point[size + j])
                residual[i] += table[_KEEP, i] * point[state - devices]
                band[row + devices, 0] -= table[_KEEP, i] ** 2 * ease[state - devices]
            if i + devices < size:
                j = i + devices
                own += table[_CYCLING, j]
                pull += table[_CYCLING, j] * (
                    now_kw - table[_LEAST, j] - point[j] - point[size + j]
                )
                gradient[state] += table[_KEEP, j] * price[j]
                band[row, 2 * devices] = -table[_CYCLING, j]
                band[row + devices, 2 * devices] = table[_KEEP, j] * ease[state]
            gradient[i], gradient[size + i] = slope[i] + pull, slope[size + i] + pull
            band[row, 0] = own + table[_SHARED, i] + 1.0 / (ease[i] + ease[size + i] + 1e-30)
            band[row, devices] = table[_GAIN, i]
            for j in range(i + 1, first + devices):
                band[row, j - i] = min(table[_SHARED, i], table[_SHARED, j])


@formula
def _newton_step(
    devices: int,
    table: Floats,
    band: Floats,
    ease: Floats,
    force: Floats,
    residual: Floats,
    vector: Floats,
    move: Floats,
    price_move: Floats,
) -> None:
    """Solve for the move of the variables and the prices under a force on each variable."""
    size = table.shape[1]
    for first in range(0, size, devices):
        for i in range(first, first + devices):
            row, state = first + i, 2 * size + i
            both = ease[i] + ease[size + i] + 1e-30
            vector[row] = (ease[i] * force[i] + ease[size + i] * force[size + i]) / both
            vector[row + devices] = ease[state] * force[state] - residual[i]
            if first > 0:
                before = state - devices
                vector[row + devices] -= table[_KEEP, i] * ease[before] * force[before]
    _substitute(band, vector)
    for first in range(0, size, devices):
        for i in range(first, first + devices):
            row, state = first + i, 2 * size + i
            share = 1.0 / (ease[i] + ease[size + i] + 1e-30)
            apart = force[i] - force[size + i]
            move[i] = ease[i] * share * (vector[row] + ease[size + i] * apart)
            move[size + i] = ease[size + i] * share * (vector[row] - ease[i] * apart)
            price_move[i] = vector[row + devices]
            later = (
                table[_KEEP, i + devices] * vector[row + 3 * devices] if i + devices < size else 0
            )
            move[state] = ease[state] * (force[state] + price_move[i] - later)


@view_kernel
def interior_point(
    table: Floats,
    work: Floats,
    band: Floats,
    by_row: Floats,
    free: NDArray[np.uint64],
    power_kw: Floats,
) -> None:
    """Solve the QP that `set_up` wrote, and put its answer in `power_kw`."""
    devices, size = power_kw.shape[0], table.shape[1]
    width, slope = work[_WIDTH], work[_SLOPE]
    # A variable's distances from its two bounds, their multipliers, and the moves of each.
    point, room, dual_low, dual_high = work[0], work[1], work[2], work[3]
    move, move_low, move_high, inverse_low, inverse_high = (
        work[4],
        work[5],
        work[6],
        work[7],
        work[8],
    )
    ease, gradient, force, price, price_move = work[9], work[10], work[11], work[12], work[13]
    vector, residual = by_row[0], by_row[1]
    count = 0
    for j in range(len(width)):
        if width[j] > _FIXED:
            free[count], count = j, count + 1
            point[j] = room[j] = width[j] / 2
            dual_low[j] = dual_high[j] = 1.0 / point[j]
    gap, infeasibility = 2.0 * count, 1.0
    for _ in range(_MAX_ITERATIONS):
        if count == 0 or (gap < _TOLERANCE * count and infeasibility < 1e-8):
            break
        for j in range(count):
            k = free[j]
            inverse_low[k], inverse_high[k] = 1.0 / point[k], 1.0 / room[k]
            curvature = dual_low[k] * inverse_low[k] + dual_high[k] * inverse_high[k] + 1e-8
            if k >= 2 * size:
                curvature += table[_CURVATURE, np.int64(k) - 2 * size]
            ease[k], move_low[k], move_high[k] = 1.0 / curvature, 0.0, 0.0
        _linearise(devices, table, slope, point, price, ease, gradient, residual, band)
        _factor(band)
        for corrector in range(2):
            # On entry `move_low` and `move_high` hold the complementarity that is aimed at.
            for j in range(count):
                k = free[j]
                force[k] = (
                    move_low[k] * inverse_low[k] - move_high[k] * inverse_high[k] - gradient[k]
                )
            _newton_step(devices, table, band, ease, force, residual, vector, move, price_move)
            steepest, linear, square = 0.995, 0.0, 0.0
            for j in range(count):
                k = free[j]
                low = (move_low[k] - dual_low[k] * move[k]) * inverse_low[k] - dual_low[k]
                high = (move_high[k] + dual_high[k] * move[k]) * inverse_high[k] - dual_high[k]
                primal = max(-move[k] * inverse_low[k], move[k] * inverse_high[k])
                steepest = max(steepest, max(primal, max(-low / dual_low[k], -high / dual_high[k])))
                linear += low * point[k] + high * room[k] + (dual_low[k] - dual_high[k]) * move[k]
                square += (low - high) * move[k]
                move_low[k], move_high[k] = low, high
            length = 0.995 / steepest
            reached = gap + length * (linear + length * square)
            if not corrector:
                centre = clip(reached / gap, 0.0, 1.0) ** 3 * gap / (2 * count)
                for j in range(count):
                    k = free[j]
                    move_low[k] = centre - length * move[k] * move_low[k]
                    move_high[k] = centre + length * move[k] * move_high[k]
        for j in range(count):
            k = free[j]
            point[k] += length * move[k]
            room[k] -= length * move[k]
            dual_low[k] += length * move_low[k]
            dual_high[k] += length * move_high[k]
        for i in range(size):
            price[i] += length * price_move[i]
        gap, infeasibility = reached, infeasibility * (1 - length)
    for t in range(power_kw.shape[1]):
        for d in range(devices):
            i = t * devices + d
            now_kw = table[_LEAST, i] + point[i] + point[size + i]
            power_kw[d, t] = 0.0 if abs(now_kw) < _SNAP_KW else now_kw
