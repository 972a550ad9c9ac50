"""Opening a round: from the homes' plans or reports to its totals, request and equilibrium."""

import math

from ..arrays import Floats, Ints, Record, Records
from ..jit import pinned, view_formula, view_kernel
from .pricing import equilibrium_prices, net_baseline
from .requests import request
from .state import UNSOLVED


@view_formula
def add_up(homes: Records, totals: Record) -> None:
    """Enter one market's B and its total rooms."""
    totals.baseline_kw = net_baseline(homes["baseline_kw"])
    headroom_kw = footroom_kw = 0.0
    for home in range(homes.size):
        headroom_kw += homes[home].headroom_kw
        footroom_kw += homes[home].footroom_kw
    totals.headroom_kw, totals.footroom_kw = headroom_kw, footroom_kw


@view_formula
def enter_request(request_kw: float, totals: Record) -> None:
    """Enter one market's request, cut to the homes' rooms."""
    totals.request_kw = min(max(request_kw, -totals.footroom_kw), totals.headroom_kw)


@view_formula
def solve(homes: Records, settings: Record, totals: Record, equilibrium: Record) -> None:
    """Enter the equilibrium that answers one market's request.

    A downward round is the mirror image of an upward one.
    """
    sign = -1.0 if totals.request_kw < 0.0 else 1.0
    price_sum, markup, cleared_kw, totals.regime = equilibrium_prices(
        homes["footroom_kw"] if sign < 0.0 else homes["headroom_kw"],
        homes["gamma"],
        sign * totals.baseline_kw,
        sign * totals.request_kw,
        sign * totals.lem_price,
        settings.margin,
        settings.max_markup,
    )
    totals.equilibrium_kw = sign * cleared_kw
    equilibrium.price_sum = sign * price_sum
    equilibrium.energy_price = totals.lem_price + sign * markup


@pinned
@view_kernel
def open_rounds(
    agenda: Records,
    first: int,
    plans: Records,
    before: Records,
    settings: Records,
    homes: Records,
    totals: Records,
    equilibrium: Records,
) -> None:
    """Fill in the last three arrays, which have a leading axis for the rounds from `first` on.

    `plans` are those of every day and step, or with feedback just each market's current ones. The
    homes keep the γ that they had `before`.
    """
    market = settings[0]
    for k in range(totals.shape[0]):
        for n in range(totals.shape[1]):
            due, own, sums = agenda[n, first + k], homes[k, n], totals[k, n]
            planned = plans[0, n] if market.feedback else plans[due.day, due.step]
            for i in range(planned.size):
                home, plan = own[i], planned[i]
                home.baseline_kw, home.gamma = plan.baseline_kw, before[n, i].gamma
                home.headroom_kw, home.footroom_kw = plan.headroom_kw, plan.footroom_kw
            sums.hour, sums.lem_price = due.step * market.step_hours, due.lem_price
        # In loops of their own, the markets' reads from memory and their divisions overlap.
        for n in range(totals.shape[1]):
            due, own, sums = agenda[n, first + k], homes[k, n], totals[k, n]
            add_up(own, sums)
            enter_request(request(due.request_quantile, own, sums, market), sums)
        for n in range(totals.shape[1]):
            sums, prices = totals[k, n], equilibrium[k, n]
            if market.solves_ahead:
                solve(homes[k, n], market, sums, prices)
            else:
                sums.equilibrium_kw = prices.price_sum = prices.energy_price = math.nan
                sums.regime = UNSOLVED


@pinned
@view_kernel
def write_agenda(
    days: Ints, series: Ints, first: Ints, lem_price: Floats, quantiles: Floats, agenda: Records
) -> None:
    """List each market's rounds, from step `first` of its day and of its series of requests."""
    for k in range(agenda.shape[1]):
        for n in range(agenda.shape[0]):
            due, step = agenda[n, k], first[n] + k
            due.day, due.step = days[n], step
            due.lem_price = lem_price[days[n], step]
            due.request_quantile = quantiles[series[n], step]


@pinned
@view_kernel
def copy_to_end(totals: Records, step_hours: float, ended: Records) -> None:
    """Repeat a round's totals, at the hour when it ends."""
    for n in range(totals.size):
        ended[n] = totals[n]
        ended[n].hour += step_hours
