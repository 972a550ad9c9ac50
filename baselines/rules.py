"""The simple rules of each role. Each reads only what its agent may know."""

import dataclasses

import numpy as np

from ..core.arrays import Floats
from ..core.market.paper import closed_form, is_balanced
from ..core.market.rounds import Rounds
from ..core.market.uniform import solve_prices
from ..envs.games.bidder import BidderGame
from ..envs.games.game import Game
from ..envs.games.operator import OperatorGame
from ..envs.games.operator_view import BELIEF
from ..envs.games.reporter import ReporterGame


def reference(game: Game) -> Floats:
    """The equilibrium prices, the best response or the truth. It alone may know a hidden γ."""
    return game.reference()


def _with_gamma(game: OperatorGame, gamma: Floats) -> Rounds:
    truth = game.days.truth()
    return dataclasses.replace(truth, gamma=np.broadcast_to(gamma, truth.gamma.shape))


def _equilibrium_of(game: OperatorGame, rounds: Rounds) -> Floats:
    price_sum, markup, *_ = solve_prices(rounds, game.days.terms)
    return game.actions_for(rounds.lem_price + markup, price_sum - rounds.lem_price - markup)


def pass_price_through(game: OperatorGame) -> Floats:
    """μ = π and μ̃ = 0."""
    return game.actions_for(game.days.totals["lem_price"], 0.0)


def paper_formula(game: OperatorGame) -> Floats:
    """The paper's prices for the scenario's γ, within the cap; π and 0 where B = 0 leaves none."""
    rounds = _with_gamma(game, game.days.nominal_gamma)
    defined = ~is_balanced(rounds)
    energy_price, flex_price = rounds.lem_price.copy(), np.zeros(len(rounds))
    energy_price[defined], flex_price[defined] = closed_form(rounds.take(defined))
    return game.actions_for(energy_price, flex_price)


def buy_nothing(game: OperatorGame) -> Floats:
    """μ = π and s = 0."""
    lem_price = game.days.totals["lem_price"]
    return game.actions_for(lem_price, -lem_price)


def buy_everything(game: OperatorGame) -> Floats:
    """The equilibrium prices for a request of all the headroom."""
    rounds = _with_gamma(game, game.days.nominal_gamma)
    everything = dataclasses.replace(rounds, request_kw=rounds.headroom_kw.sum(axis=1))
    return _equilibrium_of(game, everything)


def nominal_gamma(game: OperatorGame) -> Floats:
    """The equilibrium prices if every home had the scenario's γ."""
    return _equilibrium_of(game, _with_gamma(game, game.days.nominal_gamma))


def estimated_gamma(game: OperatorGame) -> Floats:
    """The equilibrium prices for the γ that the day's bids have shown so far."""
    return _equilibrium_of(game, _with_gamma(game, game.view.record[BELIEF]))


def answer_upper_price(game: BidderGame) -> Floats:
    """The best response to π, whatever prices were posted."""
    return game.response_to(game.days.totals["lem_price"])


def bid_baseline(game: BidderGame) -> Floats:
    """x = 0."""
    return np.full(game.action_shape, -1.0)


def bid_upper_limit(game: BidderGame) -> Floats:
    """x = h."""
    return np.full(game.action_shape, 1.0)


def report_least(game: ReporterGame) -> Floats:
    """The highest γ and baseline, and no range."""
    return game.constant({"gamma": 1.0, "baseline": 1.0, "range": -1.0})


def report_most(game: ReporterGame) -> Floats:
    """The lowest γ and baseline, and the whole range."""
    return game.constant({"gamma": -1.0, "baseline": -1.0, "range": 1.0})
