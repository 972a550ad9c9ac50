"""A bidder with feedback that knows the whole day, and searches for its bids.

Its move in each hour is a factor times the myopic one. The candidates for an hour play the rest of
the day side by side, as the markets of one batch, from the state in which that hour begins.
"""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Records
from ..core.errors import InputError
from ..envs.games.bidder import BidderGame
from ..envs.games.game import Episode, Game

# The first of these is the myopic bid. The best one, held all day, is where the passes start.
_ALL_DAY = np.array([1.0, 0.85, 0.7, 0.55, 0.4])
# In each pass, each hour tries its factor so far plus these, and no less than 0.
_PASSES = (
    np.array([-2.0, -0.45, -0.2, 0.2, 0.5, 1.2]),
    np.array([-0.5, -0.25, -0.1, 0.1, 0.25, 0.6]),
    np.array([-0.15, -0.05, 0.05, 0.15]),
)
_MOST_DAYS_KEPT = 10_000
_FOUND: OrderedDict[tuple[str, int, bytes], Floats] = OrderedDict()


def suits_foresight(game: Game) -> bool:
    return game.role == "bidder" and game.market.feedback and game.options.home != "all"


def require_feedback(game: Game) -> None:
    """Refuse a game that foresight is not for."""
    if not suits_foresight(game):
        raise InputError(
            '"foresight" is for one bidder with feedback=True, whose bids change its later rounds'
        )


def _actions(game: BidderGame, episode: Episode, factors: Floats) -> Floats:
    """Rounded as an environment's actions are, so that playing a day repeats its search."""
    hour = min(int(episode.state.round.totals["hour"][0]), 23)
    price_sum = episode.state.round.equilibrium["price_sum"]
    actions = game.response_to(episode, price_sum, factors[:, hour])
    return actions.astype(np.float32).astype(np.float64)


def _play(
    game: BidderGame, episode: Episode, factors: Floats, rounds: int
) -> tuple[Episode, Floats]:
    earned = np.zeros(len(factors))
    for _ in range(rounds):
        episode, _, rewards = game.step(episode, _actions(game, episode, factors))
        earned += rewards
    return episode, earned


def _search(game: BidderGame, agenda: Records) -> Floats:
    def midnight(markets: int) -> Episode:
        return game.begin(game.market.start(np.tile(agenda, (markets, 1))))

    each_hour = len(agenda) // 24
    candidates = np.repeat(_ALL_DAY[:, None], 24, axis=1)
    earned = _play(game, midnight(len(candidates)), candidates, len(agenda))[1]
    best, most = candidates[earned.argmax()], earned.max()
    for changes in _PASSES:
        episode, so_far = midnight(len(changes)), 0.0
        for hour in range(24):
            candidates = np.tile(best, (len(changes), 1))
            candidates[:, hour] = np.maximum(best[hour] + changes, 0.0)
            earned = so_far + _play(game, episode, candidates, (24 - hour) * each_hour)[1]
            if earned.max() > most + 1e-9:
                best, most = candidates[earned.argmax()], earned.max()
            episode, earned = _play(game, episode, np.tile(best, (len(changes), 1)), each_hour)
            so_far += earned[0]
    return best


def day_factors(game: BidderGame, agenda: Records) -> Floats:
    """The factor of each hour for one market's day. A process searches each day once."""
    key = (game.scenario.fingerprint, game.learners.start, agenda.tobytes())
    if key not in _FOUND:
        options = replace(game.options, reward="utility")
        _FOUND[key] = _search(BidderGame(game.scenario, game.split, options), agenda)
        if len(_FOUND) > _MOST_DAYS_KEPT:
            _FOUND.popitem(last=False)
    return _FOUND[key]


def search_split(game: BidderGame, advance: Callable[[int], None]) -> None:
    """Search the split's days now, with the requests that they are scored on."""
    for agenda in game.market.agenda(game.split_days):
        day_factors(game, agenda)
        advance(1)


def foresight(game: BidderGame, episode: Episode) -> Floats:
    """The best bids found for each market's day, whose requests it knows."""
    factors = np.array([day_factors(game, agenda) for agenda in episode.state.agenda])
    return _actions(game, episode, factors)
