"""The operator's equilibrium prices in each regime, as kernels."""

import math

from ..arrays import Floats, Record, Records
from ..jit import summing_formula, view_formula, view_kernel
from .rules import energy_markup_budget
from .supply import allowed_neighbours, clearing_price, supply

REGIMES = ("interior", "saturated", "capped")
INTERIOR, SATURATED, CAPPED = 0, 1, 2

# A relative difference this small is rounding error.
ROUNDING = 1e-12


@summing_formula
def net_baseline(baseline_kw: Floats) -> float:
    """B, which is exactly zero when the baselines cancel to within rounding."""
    net = 0.0
    gross = 0.0
    for home in range(baseline_kw.size):
        net += baseline_kw[home]
        gross += abs(baseline_kw[home])
    return 0.0 if abs(net) <= ROUNDING * gross else net


@view_formula
def first_limit_price(headroom_kw: Floats, gamma: Floats) -> float:
    """The price sum at which the first home reaches its limit: min 2γh."""
    least = math.inf
    for home in range(headroom_kw.size):
        least = min(least, 2.0 * gamma[home] * headroom_kw[home])
    return least


@view_formula
def balancing_markup(
    price_sum: float, cleared_kw: float, net_kw: float, lem_price: float, margin: float, cap: float
) -> tuple[float, bool]:
    """The μ − π within the cap that comes nearest to balancing the budget, and whether it does."""
    budget = energy_markup_budget(lem_price, margin, cleared_kw, price_sum * cleared_kw)
    if net_kw == 0.0:
        return 0.0, abs(budget) <= ROUNDING * price_sum * cleared_kw
    markup = budget / net_kw
    return min(max(markup, -cap), cap), abs(markup) <= cap


@view_formula
def nearest_allowed(
    headroom_kw: Floats,
    gamma: Floats,
    price_sum: float,
    wanted_kw: float,
    net_kw: float,
    lem_price: float,
    margin: float,
    cap: float,
    by_supply: bool,
) -> tuple[float, float, float, bool]:
    """Move a price sum, whose X is `wanted_kw`, to the nearest that can balance within the cap.

    Nearness is in X if `by_supply`, else in s, and a tie goes to the lower sum. Gives s, μ − π, X
    and whether the sum had to move.
    """
    markup, allowed = balancing_markup(price_sum, wanted_kw, net_kw, lem_price, margin, cap)
    if allowed:
        return price_sum, markup, wanted_kw, False
    limit = cap * abs(net_kw) if net_kw != 0.0 else 0.0
    below, above = allowed_neighbours(headroom_kw, gamma, price_sum, lem_price - margin, limit)
    below_kw = supply(headroom_kw, gamma, below)
    above_kw = supply(headroom_kw, gamma, above)
    if by_supply:
        lower = wanted_kw - below_kw <= above_kw - wanted_kw
    else:
        lower = price_sum - below <= above - price_sum
    # Either neighbour is an edge of the allowed sums, so the markup stays at the same cap.
    return (below, markup, below_kw, True) if lower else (above, markup, above_kw, True)


@view_formula
def balanced_prices(
    price_sum: float, homes: Records, totals: Record, margin: float, cap: float
) -> tuple[float, float]:
    """The s nearest to a wanted one that can balance a round's budget, and its μ − π."""
    sign = -1.0 if price_sum < 0.0 else 1.0
    room_kw = homes["footroom_kw"] if sign < 0.0 else homes["headroom_kw"]
    price_sum, markup, _, _ = nearest_allowed(
        room_kw,
        homes["gamma"],
        sign * price_sum,
        supply(room_kw, homes["gamma"], sign * price_sum),
        sign * totals.baseline_kw,
        sign * totals.lem_price,
        margin,
        cap,
        False,
    )
    return sign * price_sum, sign * markup


@view_formula
def equilibrium_prices(
    headroom_kw: Floats,
    gamma: Floats,
    net_kw: float,
    request_kw: float,
    lem_price: float,
    margin: float,
    cap: float,
) -> tuple[float, float, float, int]:
    """One upward round's equilibrium: s, μ − π, X and the regime.

    It solves the operator's (CMO's) problem (19): X(s) = R, within the budget (20). While no home
    is at its limit, X(s) is the paper's (21), and the prices are its (22) and (23).
    """
    wanted = clearing_price(headroom_kw, gamma, request_kw)
    price_sum, markup, cleared_kw, capped = nearest_allowed(
        headroom_kw, gamma, wanted, request_kw, net_kw, lem_price, margin, cap, True
    )
    if capped:
        return price_sum, markup, cleared_kw, CAPPED
    at_limit = wanted > 0.0 and wanted >= (1.0 - ROUNDING) * first_limit_price(headroom_kw, gamma)
    return price_sum, markup, request_kw, SATURATED if at_limit else INTERIOR


@view_kernel
def price_rounds(
    baseline_kw: Floats,
    headroom_kw: Floats,
    gamma: Floats,
    request_kw: Floats,
    lem_price: Floats,
    margin: float,
    cap: float,
    out: Floats,
) -> None:
    """Fill the rows of `out` with each round's s, μ − π, regime and B."""
    for n in range(request_kw.size):
        net_kw = net_baseline(baseline_kw[n])
        out[0, n], out[1, n], _, out[2, n] = equilibrium_prices(
            headroom_kw[n], gamma[n], net_kw, request_kw[n], lem_price[n], margin, cap
        )
        out[3, n] = net_kw
