"""What a set of reports does to the market as a whole."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools
from ...core.market import Rounds
from ...core.market.allocation import cheapest_allocation
from ...core.market.rules import disutility
from .deviation import SettlementRules
from .directions import direction


def ratio(top: float | None, bottom: float | None) -> float | None:
    """A quotient, or None where it has no meaning."""
    return float(top / bottom) if top is not None and bottom else None


def rise(new: float | None, old: float | None) -> float | None:
    """How far one value lies above another, as a share of it."""
    quotient = ratio(new, old)
    return None if quotient is None else quotient - 1.0


@dataclass(frozen=True)
class Outcome:
    """Ratios of sums over some rounds, each None where its denominator is zero."""

    efficiency_loss: float | None
    """True disutility over the least with which the same power could be delivered, less one."""
    price_sum: float | None
    """Flexibility income for each kWh cleared, in USD/kWh: |s|, where there is one price."""
    energy_price: float | None
    """The mean μ, in USD/kWh."""
    delivered_share: float | None
    """How far the homes really moved from their true baselines, as a share of the request."""


def outcome_where(rules: SettlementRules, truth: Rounds, reports: Rounds, chosen: Bools) -> Outcome:
    """The outcome of the reports over the rounds that a mask picks, which may be none."""
    if not chosen.any():
        return Outcome(None, None, None, None)
    truth = truth.take(chosen)
    settled = rules.settle(truth, reports.take(chosen))
    moved_kw = settled.moves_kw
    least_kw = -truth.room_below_kw.sum(axis=1) if rules.terms.two_way else 0.0
    delivered_kw = np.clip(moved_kw.sum(axis=1), least_kw, truth.headroom_kw.sum(axis=1))
    delivered = replace(truth, request_kw=delivered_kw)
    cheapest_kw = cheapest_allocation(delivered.mirrored(delivered_kw < 0))
    sign = direction(truth)[:, None]
    return Outcome(
        rise(disutility(truth.gamma, moved_kw).sum(), disutility(truth.gamma, cheapest_kw).sum()),
        ratio(settled.income_usd.sum(), (sign * settled.paid_moves_kw).sum()),
        ratio(settled.results["energy_price"].sum(), len(truth)),
        ratio((sign * moved_kw).sum(), np.abs(truth.request_kw).sum()),
    )
