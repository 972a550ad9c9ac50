"""The paper's mechanism: one pair of prices for all homes."""

import math

import numpy as np

from ..errors import InputError
from .mechanism import Clearing, Mechanism
from .pricing import price_rounds
from .rounds import Rounds, Terms
from .rules import best_response


class Uniform(Mechanism):
    """The Stackelberg equilibrium: s clears the request, and μ = π + (π − margin − s)·X/B.

    These are the operator's (CMO's) prices that solve the paper's (19).
    """

    name = "uniform"
    allows_free_bidding = True

    def clear(self, reports: Rounds, terms: Terms) -> Clearing:
        solved = np.empty((4, len(reports)))
        price_rounds(*reports.dense(), float(terms.margin), float(terms.max_markup), solved)
        price_sum, markup, regime, net_kw = solved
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
