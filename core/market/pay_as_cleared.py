"""One price for flexibility, whose cost the upper market bears."""

from .allocation import clearing_prices
from .mechanism import Clearing, Mechanism
from .rounds import Rounds, Terms
from .rules import best_response


class PayAsCleared(Mechanism):
    """The least Σγx² that meets R, with μ = π and μ̃ = s − π, so that a home gets πP⁰ + s·x.

    The deficit (s − π)X is the upper market's bill, so neither the cap nor the margin applies.
    """

    name = "pay_as_cleared"
    allows_free_bidding = True

    def clear(self, reports: Rounds, terms: Terms) -> Clearing:
        price_sum, lem_price = clearing_prices(reports)[:, None], reports.lem_price[:, None]
        moved_kw = best_response(price_sum, reports.gamma, 0.0, reports.headroom_kw)
        return Clearing(moved_kw, lem_price, price_sum - lem_price)
