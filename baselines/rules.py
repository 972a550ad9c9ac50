"""The simple rules of each role. Each reads only what its agent may know."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.market.clearing import clear_either_way
from ..core.market.paper import closed_form, is_balanced
from ..core.market.rounds import Rounds
from ..envs.games.bidder import BidderGame
from ..envs.games.game import Episode, Game
from ..envs.games.operator import OperatorGame
from ..envs.games.reporter import ReporterGame


def reference(game: Game, episode: Episode) -> Floats:
    """The equilibrium prices, the best response or the truth. It alone may know a hidden γ."""
    return game.reference(episode)


def _lem_price(episode: Episode) -> Floats:
    return episode.state.round.totals["lem_price"]


def _direction(game: Game, episode: Episode) -> Floats:
    """A row an agent: −1 if its round's request is downward, and 1 if not."""
    downward = episode.state.round.totals["request_kw"].repeat(game.agents_per_market) < 0
    return np.where(downward, -1.0, 1.0)[:, None]


def _with_gamma(episode: Episode, gamma: Floats) -> Rounds:
    truth = episode.state.round.as_rounds()
    return replace(truth, gamma=np.broadcast_to(gamma, truth.gamma.shape))


def _equilibrium_of(game: OperatorGame, episode: Episode, rounds: Rounds) -> Floats:
    clearing = clear_either_way(game.market.mechanism, rounds, game.market.terms)
    return game.actions_for(episode, clearing.energy_price[:, 0], clearing.flex_price[:, 0])


def pass_price_through(game: OperatorGame, episode: Episode) -> Floats:
    """μ = π and μ̃ = 0."""
    return game.actions_for(episode, _lem_price(episode), 0.0)


def paper_formula(game: OperatorGame, episode: Episode) -> Floats:
    """The paper's prices for the scenario's γ, within the cap; π and 0 where B = 0 leaves none."""
    rounds = _with_gamma(episode, game.market.nominal_gamma)
    defined = ~is_balanced(rounds)
    energy_price, flex_price = rounds.lem_price.copy(), np.zeros(len(rounds))
    energy_price[defined], flex_price[defined] = closed_form(rounds.take(defined))
    return game.actions_for(episode, energy_price, flex_price)


def buy_nothing(game: OperatorGame, episode: Episode) -> Floats:
    """μ = π and s = 0."""
    return game.actions_for(episode, _lem_price(episode), -_lem_price(episode))


def buy_everything(game: OperatorGame, episode: Episode) -> Floats:
    """The equilibrium prices for a request of all the room in the request's direction."""
    rounds = _with_gamma(episode, game.market.nominal_gamma)
    room_kw = np.where(rounds.request_kw[:, None] < 0, -rounds.room_below_kw, rounds.headroom_kw)
    return _equilibrium_of(game, episode, replace(rounds, request_kw=room_kw.sum(axis=1)))


def nominal_gamma(game: OperatorGame, episode: Episode) -> Floats:
    """The equilibrium prices if every home had the scenario's γ."""
    return _equilibrium_of(game, episode, _with_gamma(episode, game.market.nominal_gamma))


def estimated_gamma(game: OperatorGame, episode: Episode) -> Floats:
    """The equilibrium prices for the γ that the day's bids have shown so far."""
    return _equilibrium_of(game, episode, _with_gamma(episode, episode.notes["gamma"]))


def answer_upper_price(game: BidderGame, episode: Episode) -> Floats:
    """The best response to π, whatever prices were posted."""
    return game.response_to(episode, _lem_price(episode))


def bid_baseline(game: BidderGame, episode: Episode) -> Floats:
    """x = 0."""
    return game.actions_for(episode, game.own_values(episode, "baseline_kw"))


def bid_limit(game: BidderGame, episode: Episode) -> Floats:
    """All the room in the request's direction."""
    return _direction(game, episode)


def report_least(game: ReporterGame, episode: Episode) -> Floats:
    """The highest γ, the baseline that leaves no room for the request, and no range."""
    return game.telling(episode, _direction(game, episode) * [0, 1, 0] + [1, 0, 0])


def report_most(game: ReporterGame, episode: Episode) -> Floats:
    """The lowest γ, the baseline that leaves most room for the request, and the whole range."""
    return game.telling(episode, _direction(game, episode) * [0, -1, 0] + [-1, 0, 1])
