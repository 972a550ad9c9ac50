"""A home (CMA) that bids after it sees the prices."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Records
from ...core.jit import pinned, view_kernel
from ...core.market.rules import best_response
from ...core.market.state import Action
from ...core.scenario import Scenario
from ..observations import PRICE_FEATURES
from ..options import HomeOptions
from .game import Episode
from .home import HomeGame


@pinned
@view_kernel
def to_moves(actions: Floats, homes: Records, first: int, two_way: bool, moves_kw: Floats) -> None:
    """The move of each action. Homes that are not agents get NaN, and give their best response."""
    agents = actions.shape[0] // homes.shape[0]
    for n in range(homes.shape[0]):
        for i in range(homes.shape[1]):
            moves_kw[n, i] = np.nan
        for agent in range(agents):
            action, home = actions[n * agents + agent, 0], homes[n, first + agent]
            share = action if two_way else 0.5 * (action + 1.0)
            room_kw = home.footroom_kw if share < 0.0 else home.headroom_kw
            moves_kw[n, first + agent] = share * room_kw


class BidderGame(HomeGame):
    """See `BidderEnv`."""

    role = "bidder"
    options_type = HomeOptions
    action_names = ("bid",)

    def __init__(self, scenario: Scenario, split: str, options: HomeOptions) -> None:
        super().__init__(scenario, split, options, PRICE_FEATURES)

    def market_action(self, episode: Episode, actions: Floats) -> Action:
        homes = episode.state.round.homes
        moves_kw = np.empty(homes.shape)
        to_moves(actions, homes, self.own.start, self.two_way, moves_kw)
        return Action(None, moves_kw)

    def response_to(
        self, episode: Episode, price_sum: Floats, factor: Floats | float = 1.0
    ) -> Floats:
        """The actions that best answer a price sum for each market, with moves times `factor`."""
        moved_kw = best_response(
            np.repeat(price_sum, self.agents_per_market),
            self.own_values(episode, "gamma"),
            -self.own_values(episode, "footroom_kw") * self.two_way,
            self.own_values(episode, "headroom_kw"),
        )
        return self._actions_of(episode, factor * moved_kw)

    def reference(self, episode: Episode) -> Floats:
        return self.response_to(episode, episode.state.round.equilibrium["price_sum"])

    def actions_for(self, episode: Episode, bid_kw: ArrayLike) -> Floats:
        bids_kw = self.by_agent(episode, "bid_kw", bid_kw)
        return self._actions_of(episode, bids_kw - self.own_values(episode, "baseline_kw"))

    def _actions_of(self, episode: Episode, moved_kw: Floats) -> Floats:
        share = self.share_of_room(episode, moved_kw)
        return (share if self.two_way else 2 * np.maximum(share, 0.0) - 1)[:, None]
