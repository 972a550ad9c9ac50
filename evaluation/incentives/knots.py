"""Where to sample one coordinate of a lie: evenly, and densely where utility changes quickly."""

import numpy as np

from ...core.arrays import Floats
from ...core.market.reports import BASELINE_CHANNEL, HIGHEST, LOWEST, RANGE_CHANNEL, TRUTH
from .deviation import Deviation
from .directions import direction, room_towards

_GOLDEN = (5**0.5 - 1) / 2
# A knot this near an end of the interval shows the slope there.
_INSIDE = 1e-7


def knots(deviation: Deviation, lies: Floats, axis: int, cells: int, *, fine: bool) -> Floats:
    """Ascending values of one coordinate for each problem, the others being those of `lies`.

    With `fine`, there are also the knots that only a search along this one axis can afford.
    """
    channel = axis % 3
    low, high = LOWEST[channel], HIGHEST[channel]
    parts = [np.empty((len(lies), 0))]
    with np.errstate(divide="ignore", invalid="ignore"):
        if channel == BASELINE_CHANNEL:
            parts += _baseline_knots(deviation, lies, axis, cells, fine)
        elif channel == RANGE_CHANNEL:
            parts += _range_knots(deviation, lies, axis, cells)
    if fine:
        parts.append(np.tile([low + _INSIDE, high - _INSIDE], (len(lies), 1)))
        parts.append(np.where(lies[:, [axis]] == TRUTH[channel], np.nan, lies[:, [axis]]))
    special = np.hstack(parts)
    # Those that fall outside the interval are spent on filling it in.
    spare = low + (high - low) * (_GOLDEN * np.arange(1, special.shape[1] + 1) % 1)
    special = np.where((special > low) & (special < high), special, spare)
    even = np.tile(np.linspace(low, high, cells + 1), (len(lies), 1))
    return np.sort(np.hstack([even, special]), axis=1)


def _baseline_knots(
    deviation: Deviation, lies: Floats, axis: int, cells: int, fine: bool
) -> list[Floats]:
    """A markup grows as 1/B until it meets the cap, so peaks by B = 0 can have any width."""
    liar, each = axis // 3, np.arange(len(lies))
    own_kw = deviation.reported_ranges(each, lies)[0][:, [liar]]
    pole_kw = own_kw - deviation.reported_net_kw(each, lies)[:, None]
    pole = deviation.shift_of(each, liar, pole_kw)
    nearest_kw = pole_kw + deviation.clearance_kw[:, None] * [-2.0, 2.0]
    steps = np.geomspace(1.0 / cells, 1e-6 if fine else 0.05 / cells, max(2, cells // 4))
    parts = [pole - steps, pole + steps, deviation.shift_of(each, liar, nearest_kw)]
    if fine:
        # The reported total, or the liar's own baseline, may be exactly zero.
        own_zero = deviation.shift_of(each, liar, np.zeros_like(own_kw))
        parts += [pole, own_zero * (1.0 + np.finfo(float).eps * np.array([-0.5, 0.0, 1.0]))]
    return parts


def _range_knots(deviation: Deviation, lies: Floats, axis: int, cells: int) -> list[Floats]:
    """An offer matters most below the request, and where it makes the request unreachable."""
    truth, liar = deviation.truth, axis // 3
    sign, asked_kw = direction(truth), np.abs(truth.request_kw)
    room_kw = room_towards(truth, sign)
    _, above_kw, below_kw = deviation.reported_ranges(np.arange(len(lies)), lies)
    left_kw = np.where(sign[:, None] < 0, below_kw, above_kw)
    withheld_kw = deviation.own(room_kw) - left_kw * lies[:, RANGE_CHANNEL::3]
    slack_kw = room_kw.sum(axis=1) - withheld_kw.sum(axis=1) - asked_kw
    pivotal = lies[:, axis] - slack_kw / left_kw[:, liar]
    below_request = np.linspace(0.0, 1.0, max(2, cells // 4) + 2)[1:-1]
    return [pivotal[:, None], (asked_kw / left_kw[:, liar])[:, None] * below_request]
