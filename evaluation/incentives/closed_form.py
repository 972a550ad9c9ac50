"""The reporting game's equilibrium under one price sum, while rounds stay interior.

With Γ = Σ 1/γ̂ and a home's share a = 1/(γ̂Γ) of the request, its best reply a = (1 + w)/(2 + γG)
has G = Γ(1 − a), which makes it the quadratic γΓa² − (2 + γΓ)a + 1 + w = 0. For a load share w in
(−1, 1) one root lies in (0, 1) and falls as Γ grows, so one Γ makes the shares add up to one.
Under `pay_as_cleared` the energy price is π whatever is reported, which is the case w = 0. The
mirror image of a round has the same w, so the request may point either way.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.market import PayAsCleared, Rounds, Uniform
from ...core.market.reports import GAMMA_REPORT_FACTOR
from .deviation import SettlementRules

_BISECTIONS = 60


def load_shares(truth: Rounds, span: int) -> Floats:
    """Each home's w = P⁰/B, averaged over each `span` rounds with the weights R²."""
    net_kw = truth.baseline_kw.sum(axis=1, keepdims=True)
    shares = np.divide(
        truth.baseline_kw, net_kw, out=np.zeros(truth.gamma.shape), where=net_kw != 0
    )
    weights = (truth.request_kw**2 + np.finfo(float).tiny).reshape(-1, span, 1)
    weights /= weights.sum(axis=1, keepdims=True)
    return (weights * shares.reshape(-1, span, shares.shape[1])).sum(axis=1)


def interior_nash_factors(rules: SettlementRules, truth: Rounds, span: int = 1) -> Floats | None:
    """Each home's γ̂/γ in each round, within the allowed reports, if the rules have a closed form.

    It is only a candidate: a home may do better by a report that leaves the interior regime.
    """
    kind = type(rules.mechanism)
    if kind not in (Uniform, PayAsCleared) or rules.bidding != "consistent":
        return None
    gamma, most = truth.gamma[::span], GAMMA_REPORT_FACTOR
    load_share = np.clip(load_shares(truth, span), -1.0, 1.0) if kind is Uniform else 0.0

    def factors(total: Floats) -> Floats:
        steep = gamma * total
        width = np.sqrt((steep - 2.0 * load_share) ** 2 + 4.0 * (1.0 - load_share**2))
        share = 2.0 * (1.0 + load_share) / (2.0 + steep + width)
        return 1.0 / np.clip(share * steep, 1.0 / most, most)

    truthful = (1.0 / gamma).sum(axis=1, keepdims=True)
    low, high = truthful / most, truthful * most
    for _ in range(_BISECTIONS):
        total = np.sqrt(low * high)
        short = (1.0 / (gamma * factors(total))).sum(axis=1, keepdims=True) > total
        low, high = np.where(short, total, low), np.where(short, high, total)
    return factors(high).repeat(span, axis=0)
