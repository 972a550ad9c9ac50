"""The homes' supply curve X(s) = Σ clip(s/2γ, 0, h), and exact solutions of equations in it.

It is the sum of the homes' (CMAs') answers (18), and the paper's (21) below the first limit.

X is concave and piecewise linear, so the line of any one piece lies on or above it. Solving an
equation on that line therefore never steps past the true solution, and repeating from the new
piece reaches it after finitely many passes, with no sorting and no tolerance.
"""

import math

from ..arrays import Floats
from ..jit import summing_formula, view_formula


@summing_formula
def piece(headroom_kw: Floats, gamma: Floats, price_sum: float) -> tuple[float, float]:
    """The piece X = level + slope·s that holds at, and just above, a price sum."""
    level = 0.0
    slope = 0.0
    for home in range(headroom_kw.size):
        full = price_sum >= 2.0 * gamma[home] * headroom_kw[home]
        # Products with a truth value compile to vector instructions, and branches do not.
        level += full * headroom_kw[home]
        slope += (not full) * (0.5 / gamma[home])
    return level, slope


@view_formula
def supply(headroom_kw: Floats, gamma: Floats, price_sum: float) -> float:
    """X(s) for s ≥ 0."""
    level, slope = piece(headroom_kw, gamma, price_sum)
    return level + slope * price_sum


@view_formula
def clearing_price(headroom_kw: Floats, gamma: Floats, request_kw: float) -> float:
    """The least s ≥ 0 with X(s) = R, for R in [0, Σh]."""
    price_sum = 0.0
    while True:
        level, slope = piece(headroom_kw, gamma, price_sum)
        following = (request_kw - level) / slope if slope > 0.0 else price_sum
        if not following > price_sum:
            return price_sum
        price_sum = following


@view_formula
def _roots(level: float, slope: float, neutral: float, budget: float) -> tuple[float, float]:
    """Both s with (neutral − s)(level + slope·s) = budget, in order and without cancellation."""
    if slope == 0.0:
        return neutral - budget / level, neutral - budget / level
    linear = level - neutral * slope
    constant = budget - neutral * level
    width = math.sqrt(max((level + neutral * slope) ** 2 - 4.0 * slope * budget, 0.0))
    half_sum = -0.5 * (linear + math.copysign(width, linear))
    if half_sum == 0.0:
        return 0.0, 0.0
    return min(half_sum / slope, constant / half_sum), max(half_sum / slope, constant / half_sum)


@view_formula
def _walk(
    headroom_kw: Floats, gamma: Floats, neutral: float, budget: float, start: float, way: float
) -> float:
    """From `start`, upward if `way` is 1 and downward if −1, the first s that spends `budget`."""
    price_sum = start
    while True:
        level, slope = piece(headroom_kw, gamma, price_sum)
        low, high = _roots(level, slope, neutral, budget)
        following = low if budget > 0.0 and way > 0.0 else high
        if not way * (following - price_sum) > 0.0:
            return price_sum
        price_sum = following


@view_formula
def allowed_neighbours(
    headroom_kw: Floats, gamma: Floats, price_sum: float, neutral: float, limit: float
) -> tuple[float, float]:
    """The allowed price sums next below and next above one that breaks the cap.

    A sum is allowed if |(neutral − s)·X(s)| ≤ limit, where neutral is π − margin and limit is
    max_markup·|B|. Below `neutral` that product is one concave hump, which may cut a gap in the
    allowed sums. Above it the product only falls, so nothing higher is allowed and the sum below
    is given twice.
    """
    turn = max(neutral, 0.0)
    if limit == 0.0:
        return (turn if price_sum > turn else 0.0), turn
    if price_sum > neutral:
        top = _walk(headroom_kw, gamma, neutral, -limit, turn, 1.0)
        return top, top
    return (
        _walk(headroom_kw, gamma, neutral, limit, 0.0, 1.0),
        _walk(headroom_kw, gamma, neutral, limit, turn, -1.0),
    )
