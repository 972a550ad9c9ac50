"""The global search for the best lie. It knows a mechanism only by settling reports under it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from ...core.arrays import Floats, Ints
from ...core.market import Uniform
from ...core.market.reports import BASELINE_CHANNEL, CHANNELS, GAMMA_CHANNEL, HIGHEST, LOWEST
from .deviation import Deviation
from .effort import QUICK, Effort, Line
from .knots import knots
from .maximise import along_line, best_of, by_simplex

# Lies held in memory at once.
_POINTS = 400_000


@dataclass(frozen=True, eq=False)
class Found:
    """The best lie in each round, and its gain in USD/h, which is infinite if it has no bound."""

    lies: Floats
    gain: Floats


def best_lies(deviation: Deviation, channels: Sequence[str], effort: Effort) -> Found:
    """Search some channels of every liar. The result has a row for each round.

    γ is held over a problem's span, and the other channels are chosen anew in each round. Where
    nothing beats the truth by more than rounding, the truth is the answer.
    """
    axes = [
        3 * liar + CHANNELS.index(name)
        for liar in range(deviation.liars.shape[1])
        for name in channels
    ]
    rounds = deviation.round_by_round()
    held = [axis for axis in axes if axis % 3 == GAMMA_CHANNEL and deviation.span > 1]
    if not held:
        lies = _search(rounds, rounds.truthful_lies(), axes, effort)
    elif held == axes:
        lies = _search(deviation, deviation.truthful_lies(), axes, effort)
        lies = lies.repeat(deviation.span, axis=0)
    else:
        lies = _held_with_others(deviation, held, [a for a in axes if a not in held], effort)

    each, span = np.arange(len(rounds)), deviation.span if held else 1
    lies = rounds.allowed(each, lies)
    gain = rounds.gain(each, lies)
    futile = ((gain - rounds.noise).reshape(-1, span).sum(axis=1) <= 0).repeat(span)
    lies[futile], gain[futile] = rounds.truthful_lies()[futile], 0.0
    gain[_unbounded(rounds, lies, gain)] = math.inf
    return Found(lies, gain)


def _search(deviation: Deviation, start: Floats, axes: list[int], effort: Effort) -> Floats:
    """The best lies that differ from `start` only on `axes`, a few problems at a time."""
    size = 2 * effort.line.cells if len(axes) == 1 else 4 * max(effort.grid_points, 3 ** len(axes))
    step = max(1, _POINTS // size)
    lies, line = start.copy(), effort.line if len(axes) == 1 else effort.cross
    for first in range(0, len(deviation), step):
        part = np.arange(first, min(first + step, len(deviation)))
        some = deviation.take(part)
        candidates = [start[part]]
        candidates += [_line(some, start[part], axis, line) for axis in axes]
        if len(axes) > 1:
            candidates.append(_from_grid(some, start[part], axes, effort))
        best = _best(some, candidates)
        for _ in range(effort.passes if len(axes) > 1 else 0):
            for axis in axes:
                best = _best(some, [best, _line(some, best, axis, line)])
            steps = np.full((len(part), 1, len(axes)), 0.02)
            best = _climb(some, best[:, None], steps, axes, effort)
        lies[part] = best
    return lies


def _gains(deviation: Deviation, lies: Floats) -> Floats:
    """Gains of lies of shape (problems, tries, coordinates)."""
    problems = np.arange(len(deviation)).repeat(lies.shape[1])
    return deviation.gain(problems, lies.reshape(len(problems), -1)).reshape(lies.shape[:2])


def _best(deviation: Deviation, candidates: list[Floats]) -> Floats:
    stacked = np.stack(candidates, axis=1)
    return best_of(stacked, _gains(deviation, stacked))[0]


def _line(deviation: Deviation, start: Floats, axis: int, line: Line) -> Floats:
    """The best lie on the whole line through `start` along one axis."""

    def lies_at(values: Floats) -> Floats:
        lies = start[:, None].repeat(values.shape[1], axis=1)
        lies[..., axis] = values
        return lies

    best, _ = along_line(
        lambda values: _gains(deviation, lies_at(values)),
        knots(deviation, start, axis, line.cells, fine=True),
        line.beam,
        line.levels,
    )
    return lies_at(best[:, None])[:, 0]


def _from_grid(deviation: Deviation, start: Floats, axes: list[int], effort: Effort) -> Floats:
    """Climb from the highest distinct peaks of a grid over all the axes."""
    count, each = len(start), np.arange(len(start))[:, None]
    cells = 2 * max(1, round(effort.grid_points ** (1 / len(axes)) / 2))
    by_axis = [knots(deviation, start, axis, cells, fine=False) for axis in axes]
    if len(axes) > 3:  # The special knots of so many axes would multiply beyond reach.
        by_axis = [
            np.tile(np.linspace(LOWEST[axis % 3], HIGHEST[axis % 3], cells + 1), (count, 1))
            for axis in axes
        ]
    shape = tuple(values.shape[1] for values in by_axis)
    places = np.indices(shape).reshape(len(axes), -1)
    grid = start[:, None].repeat(places.shape[1], axis=1)
    for axis, values, place in zip(axes, by_axis, places, strict=True):
        grid[..., axis] = values[:, place]
    gains = _gains(deviation, grid)
    chosen = _peaks(gains, shape, deviation.noise, effort.starts)
    steps = [
        np.gradient(values, axis=1)[each, place[chosen]]
        for values, place in zip(by_axis, places, strict=True)
    ]
    return _climb(deviation, grid[each, chosen], 0.5 * np.stack(steps, axis=2), axes, effort)


def _peaks(gains: Floats, shape: tuple[int, ...], noise: Floats, most: int) -> Ints:
    """The places of local maxima, best first, then of other points. A plateau counts once."""
    around = maximum_filter(gains.reshape(-1, *shape), size=(1, *[3] * len(shape)), mode="nearest")
    is_peak = gains >= around.reshape(gains.shape) - noise[:, None]
    order = np.argsort(-gains, axis=1)
    ranked = np.take_along_axis(gains, order, axis=1)
    repeated = np.diff(ranked, axis=1, prepend=np.inf) > -noise[:, None]
    demerit = 2 * repeated.astype(np.int8) + ~np.take_along_axis(is_peak, order, axis=1)
    return np.take_along_axis(order, np.argsort(demerit, axis=1, kind="stable")[:, :most], axis=1)


def _climb(
    deviation: Deviation, starts: Floats, steps: Floats, axes: list[int], effort: Effort
) -> Floats:
    """The best end of simplex searches from `starts`, of shape (problems, tries, coordinates)."""
    count, tries, size = starts.shape
    low, high = np.tile(LOWEST, size // 3), np.tile(HIGHEST, size // 3)
    simplex = starts[:, :, None].repeat(len(axes) + 1, axis=2)
    for k, axis in enumerate(axes):
        inward = np.where(starts[..., axis] + steps[..., k] > high[axis], -1.0, 1.0)
        simplex[:, :, k + 1, axis] += inward * steps[..., k]
    ends, gains = by_simplex(
        lambda which, lies: deviation.gain(which // tries, lies),
        np.clip(simplex, low, high).reshape(count * tries, -1, size),
        (low, high),
        effort.iterations,
        effort.tolerance,
    )
    # Averaging vertices may move a fixed coordinate by a rounding error.
    best = starts[:, 0].copy()
    best[:, axes] = best_of(ends.reshape(starts.shape), gains.reshape(count, tries))[0][:, axes]
    return best


def _held_with_others(
    deviation: Deviation, held: list[int], free: list[int], effort: Effort
) -> Floats:
    """Scan the held γ, with the other channels searched in each round for each value."""
    rounds, count, span = deviation.round_by_round(), len(deviation), deviation.span
    each = np.arange(len(rounds))
    best, best_gain = rounds.truthful_lies(), np.zeros(count)

    def keep(lies: Floats) -> None:
        gain = rounds.gain(each, lies).reshape(count, span).sum(axis=1)
        better = (gain > best_gain).repeat(span)
        best[better] = lies[better]
        np.maximum(gain, best_gain, out=best_gain)

    def attempt(axis: int, exponent: Floats) -> None:
        start = best.copy()
        start[:, axis] = np.clip(exponent, -1.0, 1.0).repeat(span)
        keep(_search(rounds, start, free, QUICK))

    keep(_search(deviation, deviation.truthful_lies(), held, effort).repeat(span, axis=0))
    for axis in held:
        attempt(axis, best[::span, axis])
        for exponent in np.linspace(-1.0, 1.0, effort.held_cells + 1):
            attempt(axis, np.full(count, exponent))
        for halving in range(effort.held_cells // 2):
            centre, step = best[::span, axis].copy(), 0.5**halving / effort.held_cells
            attempt(axis, centre - step)
            attempt(axis, centre + step)
    if effort != QUICK:
        keep(_search(rounds, best, free, effort))
    return best


def _unbounded(deviation: Deviation, lies: Floats, gain: Floats) -> Ints:
    """The rounds whose search ran into a reported B of zero, with the gain growing as 1/B."""
    rules = deviation.rules
    if type(rules.mechanism) is Uniform and rules.terms.max_markup < math.inf:
        return np.empty(0, dtype=np.int64)
    each = np.arange(len(lies))
    net_kw, own_kw = deviation.reported_net_kw(each, lies), deviation.reported_ranges(each, lies)[0]
    shift_kw = own_kw - deviation.liar_ranges[0]
    near = np.flatnonzero(
        (np.abs(net_kw) < 1e3 * deviation.clearance_kw) & shift_kw.any(axis=1) & (gain > 0)
    )
    liar = np.abs(shift_kw[near]).argmax(axis=1)
    farther = lies[near]
    shift = deviation.shift_of(near, liar, (own_kw[near, liar] + 9.0 * net_kw[near])[:, None])
    farther[np.arange(len(near)), 3 * liar + BASELINE_CHANNEL] = np.clip(shift[:, 0], -1.0, 1.0)
    return near[deviation.gain(near, farther) < 0.2 * gain[near]]
