"""A home that bids after it sees the prices."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.jit import view_kernel
from ...core.market.days import MarketDays
from ...core.market.ledger import BASELINE, GAMMA, HEADROOM
from ...core.market.rules import best_response
from .home import HomeGame, share_of
from .options import HomeOptions


@view_kernel
def _to_shares(actions: Floats) -> None:
    for agent in range(actions.shape[0]):
        actions[agent, 0] = 0.5 * (actions[agent, 0] + 1.0)


class BidderGame(HomeGame):
    """See `BidderEnv`."""

    role = "bidder"
    options_type = HomeOptions
    action_names = ("bid",)
    sees_prices = True

    def _settle(self, actions: Floats) -> None:
        _to_shares(actions)
        self.days.settle_posted(self.learners.start, actions.reshape(-1, self.agents_per_market))

    def _settle_reference(self, days: MarketDays) -> None:
        days.settle_posted()

    def response_to(self, price_sum: Floats) -> Floats:
        """The actions that best answer a price sum for each market."""
        prices, headroom_kw = (
            np.repeat(price_sum, self.agents_per_market),
            self.own_values(HEADROOM),
        )
        moved_kw = best_response(prices, self.own_values(GAMMA), 0.0, headroom_kw)
        return self.actions_for(self.own_values(BASELINE) + moved_kw)

    def reference(self) -> Floats:
        return self.response_to(self.days.totals["price_sum"])

    def actions_for(self, bid_kw: ArrayLike) -> Floats:
        moved_kw = self._by_agent("bid_kw", bid_kw) - self.own_values(BASELINE)
        share = share_of(moved_kw, self.own_values(HEADROOM), 0.0)
        return np.clip(2 * share - 1, -1.0, 1.0)[:, None]
