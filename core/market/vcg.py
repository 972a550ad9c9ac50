"""The Vickrey–Clarke–Groves mechanism."""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import view_formula, view_kernel
from .allocation import cheapest_allocation
from .mechanism import Clearing, Mechanism
from .rounds import Rounds, Terms
from .rules import disutility


@view_formula
def _accumulate(headroom_kw: Floats, gamma: Floats, order: Ints, sums: Floats) -> None:
    """With the first k homes of `order` full: their Σh and Σγh², and the others' Σ1/2γ."""
    homes = order.size
    sums[0, 0] = sums[1, 0] = sums[2, homes] = 0.0
    for k in range(homes):
        home, mirrored = order[k], homes - 1 - k
        sums[0, k + 1] = sums[0, k] + headroom_kw[home]
        sums[1, k + 1] = sums[1, k] + disutility(gamma[home], headroom_kw[home])
        sums[2, mirrored] = sums[2, mirrored + 1] + 0.5 / gamma[order[mirrored]]


@view_formula
def _others(
    sums: Floats, full: int, rank: int, headroom_kw: float, gamma: float
) -> tuple[float, float, float]:
    """The three sums with `full` homes at their limit, leaving out the home of a rank."""
    if rank < full:
        own_cost = disutility(gamma, headroom_kw)
        return sums[0, full] - headroom_kw, sums[1, full] - own_cost, sums[2, full]
    return sums[0, full], sums[1, full], (sums[2, full] - sums[2, rank]) + sums[2, rank + 1]


@view_kernel
def _costs_without(
    headroom_kw: Floats,
    gamma: Floats,
    request_kw: Floats,
    order: Ints,
    backstop_price: float,
    sums: Floats,
    out: Floats,
) -> None:
    """The least cost of each request with each home left out, by bisection over the pieces of X."""
    for n in range(request_kw.size):
        _accumulate(headroom_kw[n], gamma[n], order[n], sums)
        for rank, home in enumerate(order[n]):
            full, most = 0, order.shape[1]
            while full < most:
                k = (full + most) // 2
                level, _, slope = _others(sums, k, rank, headroom_kw[n, home], gamma[n, home])
                limit_price = 2.0 * gamma[n, order[n, k]] * headroom_kw[n, order[n, k]]
                if limit_price < backstop_price and level + slope * limit_price < request_kw[n]:
                    full = k + 1
                else:
                    most = k
            level, cost, slope = _others(sums, full, rank, headroom_kw[n, home], gamma[n, home])
            rest_kw = request_kw[n] - level
            price = min(rest_kw / slope, backstop_price) if slope > 0.0 else backstop_price
            out[n, home] = cost + price * rest_kw - 0.5 * slope * price * price


class VCG(Mechanism):
    """Least reported disutility, with each home paid what its presence saves all the others.

    An unmet kWh costs `backstop_price`, and baselines settle at π. The budget does not balance, so
    neither the cap nor the margin applies.
    """

    name = "vcg"

    def clear(self, reports: Rounds, terms: Terms) -> Clearing:
        _, headroom_kw, gamma, request_kw, _ = reports.dense()
        backstop_price = float(terms.backstop_price)
        moved_kw = cheapest_allocation(reports, backstop_price)
        own_cost = disutility(gamma, moved_kw)
        unmet_kw = np.maximum(request_kw - moved_kw.sum(axis=1), 0.0)
        least_cost = own_cost.sum(axis=1) + backstop_price * unmet_kw
        order = np.argsort(gamma * headroom_kw, axis=1)
        sums, without = np.empty((3, gamma.shape[1] + 1)), np.empty_like(gamma)
        _costs_without(headroom_kw, gamma, request_kw, order, backstop_price, sums, without)
        clarke = np.where(moved_kw > 0, without - (least_cost[:, None] - own_cost), 0.0)
        return Clearing.from_payments(reports, moved_kw, clarke)
