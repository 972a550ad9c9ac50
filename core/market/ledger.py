"""One round of several markets side by side, laid out for kernels, and the kernels that fill it.

`by_home` has shape (rows, markets, homes), and `totals` is a record a market. Money in both is in
USD for the step.
"""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..jit import view_kernel
from .pricing import equilibrium_prices, net_baseline
from .requests import largest_request
from .rounds import Rounds
from .rules import best_response, disutility, imbalance, payment
from .settlement import Settlement

BASELINE, HEADROOM, GAMMA, BID, PAYMENT, UTILITY, SHORTFALL = range(7)
ROWS = 7

TOTALS = np.dtype(
    [
        # Known when the round opens.
        ("lem_price", np.float64),
        ("baseline_kw", np.float64),
        ("headroom_kw", np.float64),
        ("request_kw", np.float64),
        ("setpoint_kw", np.float64),
        # The equilibrium's, where prices are posted; an operator may then post others.
        ("equilibrium_kw", np.float64),
        ("regime", np.int64),
        ("price_sum", np.float64),
        ("energy_price", np.float64),
        # Known when it is settled.
        ("flex_price", np.float64),
        ("flexibility_kw", np.float64),  # X
        ("cleared_kw", np.float64),  # The sum of the bids
        ("imbalance_usd", np.float64),
    ]
)
Totals = Any


@view_kernel
def open_round(
    plans_kw: Floats,
    places: Ints,
    plan_step: int,
    series: Floats,
    step: int,
    gamma: Floats,
    priced: bool,
    interior: bool,
    margin: float,
    cap: float,
    by_home: Floats,
    totals: Totals,
) -> None:
    """Enter each market's plans and request, and if `priced` post its equilibrium prices.

    Market n's baselines and headrooms are `plans_kw[places[n], plan_step]`, and its upper-market
    price and request fraction are `series[:, n, step]`.
    """
    for n in range(totals.size):
        baseline_kw, headroom_kw = by_home[BASELINE, n], by_home[HEADROOM, n]
        total_kw = 0.0
        for home in range(headroom_kw.size):
            baseline_kw[home] = plans_kw[places[n], plan_step, 0, home]
            headroom_kw[home] = plans_kw[places[n], plan_step, 1, home]
            by_home[GAMMA, n, home] = gamma[n, home]
            total_kw += headroom_kw[home]
        net_kw, lem_price = net_baseline(baseline_kw), series[0, n, step]
        largest_kw = largest_request(headroom_kw, gamma[n], total_kw, net_kw, interior)
        request_kw = series[1, n, step] * largest_kw
        market = totals[n]
        market.lem_price, market.baseline_kw, market.headroom_kw = lem_price, net_kw, total_kw
        market.request_kw, market.setpoint_kw = request_kw, net_kw + request_kw
        if priced:
            market.price_sum, markup, market.equilibrium_kw, market.regime = equilibrium_prices(
                headroom_kw, gamma[n], net_kw, request_kw, lem_price, margin, cap
            )
            market.energy_price = lem_price + markup


@view_kernel
def settle_posted(
    by_home: Floats, totals: Totals, first: int, shares: Floats, step_hours: float
) -> None:
    """Settle the posted prices, to which homes give their best response.

    The homes from `first` on that have a column in `shares` offer that share of their headroom.
    """
    for n in range(totals.size):
        market = totals[n]
        market.flex_price = market.price_sum - market.energy_price
        flexibility_kw = cleared_kw = paid_out = 0.0
        for home in range(by_home.shape[2]):
            baseline_kw, gamma = by_home[BASELINE, n, home], by_home[GAMMA, n, home]
            if 0 <= home - first < shares.shape[1]:
                moved_kw = shares[n, home - first] * by_home[HEADROOM, n, home]
            else:
                moved_kw = best_response(market.price_sum, gamma, 0.0, by_home[HEADROOM, n, home])
            bid_kw = baseline_kw + moved_kw
            paid = payment(market.energy_price, market.flex_price, baseline_kw, bid_kw)
            by_home[BID, n, home] = bid_kw
            by_home[PAYMENT, n, home] = paid * step_hours
            by_home[UTILITY, n, home] = (paid - disutility(gamma, moved_kw)) * step_hours
            flexibility_kw += moved_kw
            cleared_kw += bid_kw
            paid_out += paid
        market.flexibility_kw, market.cleared_kw = flexibility_kw, cleared_kw
        market.imbalance_usd = imbalance(paid_out, market.lem_price, cleared_kw) * step_hours


@view_kernel
def _enter_bids(
    reported_kw: Floats,
    request_kw: Floats,
    bids_kw: Floats,
    paid: Floats,
    utility: Floats,
    step_hours: float,
    by_home: Floats,
    totals: Totals,
) -> None:
    for n in range(totals.size):
        net_kw = flexibility_kw = cleared_kw = paid_out = 0.0
        for home in range(by_home.shape[2]):
            by_home[BID, n, home] = bids_kw[n, home]
            by_home[PAYMENT, n, home] = paid[n, home] * step_hours
            by_home[UTILITY, n, home] = utility[n, home] * step_hours
            net_kw += reported_kw[n, home]
            flexibility_kw += bids_kw[n, home] - reported_kw[n, home]
            cleared_kw += bids_kw[n, home]
            paid_out += paid[n, home]
        market = totals[n]
        market.setpoint_kw = net_kw + request_kw[n]
        market.flexibility_kw, market.cleared_kw = flexibility_kw, cleared_kw
        market.imbalance_usd = imbalance(paid_out, market.lem_price, cleared_kw) * step_hours


def enter(settlement: Settlement, by_home: Floats, totals: Totals, step_hours: float) -> None:
    """Enter what a mechanism made of the reports. The setpoint is the one that it aimed at."""
    reports = settlement.reports
    _enter_bids(
        reports.baseline_kw, reports.request_kw, settlement.bids_kw, settlement.payment,
        settlement.utility, step_hours, by_home, totals,
    )  # fmt: skip
    energy_price, flex_price = settlement.mean_prices()
    totals["energy_price"], totals["flex_price"] = energy_price, flex_price
    totals["price_sum"] = energy_price + flex_price
    totals["regime"] = settlement.regime


def true_rounds(by_home: Floats, totals: Totals) -> Rounds:
    """The truth of the ledger's rounds, as a mechanism or a probe takes it."""
    return Rounds(
        by_home[BASELINE],
        by_home[HEADROOM],
        by_home[GAMMA],
        totals["request_kw"].copy(),
        totals["lem_price"].copy(),
    )


def join_steps(steps: list[tuple[Floats, Totals]]) -> tuple[Floats, Totals]:
    """One ledger of whole days, market after market, from a ledger for each step."""
    by_home = np.stack([by_home for by_home, _ in steps], axis=2)
    totals = np.stack([totals for _, totals in steps], axis=1)
    return by_home.reshape(ROWS, totals.size, -1), totals.reshape(-1)
