"""The paper's mechanism: one pair of prices for all homes."""

import math

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .mechanism import Clearing, Mechanism
from .pricing import price_rounds
from .rounds import Rounds, Terms
from .rules import best_response


def solve_prices(rounds: Rounds, terms: Terms) -> Floats:
    """Rows of s, μ − π, X, the regime and B, with a column a round."""
    out = np.empty((5, len(rounds)))
    price_rounds(*rounds.dense(), float(terms.margin), float(terms.max_markup), out)
    return out


class Uniform(Mechanism):
    """The Stackelberg equilibrium: s clears the request, and μ = π + (π − margin − s)·X/B."""

    name = "uniform"
    allows_free_bidding = True

    def clear(self, reports: Rounds, terms: Terms) -> Clearing:
        price_sum, markup, _, regime, net_kw = solve_prices(reports, terms)
        if terms.max_markup == math.inf and not net_kw.all():
            raise InputError(
                "the total baseline is zero, so no energy price can balance the budget; "
                "set a finite max_markup"
            )
        energy_price = reports.lem_price + markup
        return Clearing(
            best_response(price_sum[:, None], reports.gamma, 0.0, reports.headroom_kw),
            energy_price[:, None],
            (price_sum - energy_price)[:, None],
            regime=regime.astype(np.int64),
        )
