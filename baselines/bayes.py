"""A blind operator's best guess, from nothing but its own prices and its meter."""

import numpy as np

from ..core.arrays import Floats
from ..core.market.clearing import clear_either_way
from ..core.market.pricing import balancing_markup
from ..core.market.rounds import Rounds
from ..core.market.rules import best_response
from ..envs.games.blind import BlindOperatorGame
from ..envs.games.game import Episode

# A particle with less than this share of the greatest weight is not worth pricing.
_NEGLIGIBLE = 1e-6


def _prices(
    game: BlindOperatorGame, believed: Rounds, weights: Floats, net_kw: float
) -> tuple[float, float]:
    """s and μ for one market, whose round is given once for each particle."""
    terms, lem_price = game.market.terms, float(believed.lem_price[0])
    clearing = clear_either_way(game.market.mechanism, believed, terms)
    needed = clearing.energy_price[:, 0] + clearing.flex_price[:, 0]
    order = needed.argsort()
    price_sum = float(needed[order[weights[order].cumsum().searchsorted(0.5)]])
    moves_kw = best_response(
        price_sum, believed.gamma, -believed.room_below_kw, believed.headroom_kw
    )
    expected_kw = float(weights @ moves_kw.sum(axis=1))
    sign = -1.0 if price_sum < 0 else 1.0  # A downward round mirrors an upward one.
    markup, _ = balancing_markup(
        sign * price_sum,
        sign * expected_kw,
        sign * net_kw,
        sign * lem_price,
        terms.margin,
        terms.max_markup,
    )
    return price_sum, lem_price + sign * markup


def bayes_filter(game: BlindOperatorGame, episode: Episode) -> Floats:
    """The weighted median of the particles' s, and the μ that balances their mean X at that s."""
    opened = episode.state.round
    declared, markets = opened.as_rounds(), len(opened.totals)
    price_sum, energy_price = prices = np.empty((2, markets))
    for market, weights in enumerate(game.filter.weights(episode.task.evidence, markets)):
        likely = np.flatnonzero(weights >= _NEGLIGIBLE * weights.max())
        believed = declared.take(np.full(len(likely), market))
        believed.gamma[:] = game.filter.gamma[:, likely].T
        net_kw = float(opened.totals["baseline_kw"][market])
        prices[:, market] = _prices(game, believed, weights[likely] / weights[likely].sum(), net_kw)
    return game.actions_for(episode, energy_price, price_sum - energy_price)
