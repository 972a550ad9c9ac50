"""Opening a round: from the homes' plans or reports to its totals, request and equilibrium."""

from ..arrays import Floats, Ints, Record, Records
from ..jit import view_kernel
from .pricing import equilibrium_prices, net_baseline
from .requests import request


@view_kernel
def add_up(homes: Records, totals: Record) -> None:
    """Enter one market's B and its total rooms."""
    totals.baseline_kw = net_baseline(homes["baseline_kw"])
    headroom_kw = footroom_kw = 0.0
    for home in range(homes.size):
        headroom_kw += homes[home].headroom_kw
        footroom_kw += homes[home].footroom_kw
    totals.headroom_kw, totals.footroom_kw = headroom_kw, footroom_kw


@view_kernel
def price_request(
    request_kw: float, homes: Records, settings: Record, totals: Record, equilibrium: Record
) -> None:
    """Enter one market's request, cut to the homes' rooms, and the equilibrium that answers it.

    A downward round is the mirror image of an upward one.
    """
    totals.request_kw = min(max(request_kw, -totals.footroom_kw), totals.headroom_kw)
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


@view_kernel
def open_round(
    agenda: Records,
    cleared: int,
    plans: Records,
    before: Records,
    settings: Records,
    homes: Records,
    totals: Records,
    equilibrium: Records,
) -> None:
    """Fill in the three arrays of the agenda's next round. The homes keep the γ they had `before`.

    `plans` are those of every day and step, or with feedback just each market's current ones.
    """
    for n in range(totals.size):
        due = agenda[n, cleared]
        planned = plans[0, n] if settings[0].feedback else plans[due.day, due.step]
        for i in range(planned.size):
            home, plan = homes[n, i], planned[i]
            home.baseline_kw, home.gamma = plan.baseline_kw, before[n, i].gamma
            home.headroom_kw, home.footroom_kw = plan.headroom_kw, plan.footroom_kw
        totals[n].hour, totals[n].lem_price = due.step * settings[0].step_hours, due.lem_price
        add_up(homes[n], totals[n])
        request_kw = request(due.request_quantile, homes[n], totals[n], settings[0])
        price_request(request_kw, homes[n], settings[0], totals[n], equilibrium[n])


@view_kernel
def write_agenda(
    days: Ints, series: Ints, first: Ints, lem_price: Floats, quantiles: Floats, agenda: Records
) -> None:
    """List each market's rounds, from step `first` of its day and of its series of requests."""
    for n in range(agenda.shape[0]):
        for k in range(agenda.shape[1]):
            due, step = agenda[n, k], first[n] + k
            due.day, due.step = days[n], step
            due.lem_price = lem_price[days[n], step]
            due.request_quantile = quantiles[series[n], step]
