"""A pair of prices for each home."""

import numpy as np

from .allocation import cheapest_allocation
from .mechanism import Clearing, Mechanism
from .rounds import Rounds, Terms
from .rules import energy_markup_budget


class Personalised(Mechanism):
    """The uncapped allocation, with sᵢ = 2γᵢxᵢ and the budget shared in proportion to |P⁰ᵢ|.

    μᵢ = π + sign(P⁰ᵢ)·((π − margin)X − Σ sⱼxⱼ) / Σ|P⁰ⱼ|. Loads and generators do not cancel in that
    denominator, so no cap applies. If every baseline is zero, μᵢ = π and the imbalance stays.
    """

    name = "personalised"
    allows_free_bidding = True

    def clear(self, reports: Rounds, terms: Terms) -> Clearing:
        moved_kw = cheapest_allocation(reports)
        own_sum = 2.0 * reports.gamma * moved_kw
        budget = energy_markup_budget(
            reports.lem_price, terms.margin, moved_kw.sum(axis=1), (own_sum * moved_kw).sum(axis=1)
        )
        gross_kw = np.abs(reports.baseline_kw).sum(axis=1)
        rate = np.divide(budget, gross_kw, out=np.zeros_like(budget), where=gross_kw > 0)
        energy_price = reports.lem_price[:, None] + np.sign(reports.baseline_kw) * rate[:, None]
        return Clearing(moved_kw, energy_price, own_sum - energy_price)
