"""The rules of a metered home: the optimum's closed form, with its weights scaled."""

import weakref
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.market.metering import HONEST, OPTIMAL
from ..envs.games.game import Episode
from ..envs.games.metered import MeteredGame
from ..envs.seeding import first_keys

_SCALES = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.5])
_PASSES = 2
_EPISODES = 64
_FOUND: weakref.WeakKeyDictionary[MeteredGame, Floats] = weakref.WeakKeyDictionary()


def ignore_programme(game: MeteredGame, episode: Episode) -> Floats:
    """x⁰, the best response to π."""
    return game.scaled_optimum(episode, np.zeros(3))


def honest(game: MeteredGame, episode: Episode) -> Floats:
    """Answer each event in its window, and never steer the baseline."""
    return game.scaled_optimum(episode, HONEST)


def gamer(game: MeteredGame, episode: Episode) -> Floats:
    """The scales that earned most on the training days."""
    return game.scaled_optimum(episode, gamer_scales(game))


def _mean_returns(game: MeteredGame, candidates: Floats) -> Floats:
    """All candidates play the same episodes, as the markets of one batch."""
    keys = first_keys([game.scenario.settings.seed << 32 | n for n in range(_EPISODES)])
    episode = game.start(np.tile(keys, len(candidates)))
    scales, returns = candidates.repeat(_EPISODES, axis=0), np.zeros(len(episode.notes))
    while not episode.state.done:
        episode, _, rewards = game.step(episode, game.scaled_optimum(episode, scales))
        returns += rewards
    return returns.reshape(len(candidates), _EPISODES).mean(axis=1)


def gamer_scales(game: MeteredGame) -> Floats:
    """The scales of ordinary days, adjustment hours and events that a search finds best.

    It starts from the better of the honest policy and the closed form, and tries one at a time.
    """
    if game not in _FOUND:
        options = replace(game.options, reward="utility", forecast_hours=0, forecast_error=0.0)
        training = MeteredGame(game.scenario, "train", options)
        candidates = np.array([HONEST, OPTIMAL])
        best = candidates[_mean_returns(training, candidates).argmax()]
        matter = (options.rule != "control_group", options.rule == "adjusted", True)
        for which in np.tile(np.flatnonzero(matter), _PASSES):
            candidates = np.tile(best, (len(_SCALES), 1))
            candidates[:, which] = _SCALES
            best = candidates[_mean_returns(training, candidates).argmax()]
        _FOUND[game] = best
    return _FOUND[game]
