"""Playing a policy through each day of an environment's split, and recording the settlements."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.market.settlement import Settlement, join_settlements, market_after_market
from ..envs.games.game import Game
from ..envs.seeding import date_seed
from .drivers import Driver, Pick


@dataclass(frozen=True, eq=False)
class Playthrough:
    """The rounds of a split's episodes, one after another."""

    settlement: Settlement
    rewards: Floats
    """Summed over the market's agents."""


def home_days(env: Any) -> int:
    """How many plans `env.prepare()` makes or finds."""
    return sum(len(game.split_days) * len(game.market.scenario.homes) for game in env.game.games)


def _picks(game: Game, markets: int) -> Iterator[Pick]:
    """The split's episodes in order, a batch at a time. The last batch is filled with repeats."""
    scenario, by_round = game.scenario, game.options.episode == "round"
    each_day = scenario.steps_per_day if by_round else 1
    count = len(game.split_days) * each_day
    for first in range(0, count, markets):
        days, steps = np.divmod(np.arange(first, first + markets) % count, each_day)
        dates = [scenario.dates[day] for day in game.split_days[days]]
        seeds = [date_seed(scenario, date) for date in dates]
        yield Pick(dates, seeds, steps.tolist() if by_round else None)


def _play_episodes(policy: Any, driver: Driver, pick: Pick) -> tuple[Settlement, Floats]:
    rounds = driver.game.days * driver.game.scenario.steps_per_day if pick.steps is None else 1
    driver.reset(policy, pick)
    driver.take_record(go_on=True)
    rewards: list[Floats] = []
    ended = False
    try:
        while len(rewards) < rounds and not ended:
            by_agent, ended = driver.step()
            rewards.append(np.reshape(by_agent, (driver.markets, -1)).sum(axis=1, dtype=float))
    finally:
        steps = driver.take_record(go_on=False)
    if len(steps) != len(rewards):
        raise InputError("a wrapper made one step play other than exactly one round")
    if len(steps) < rounds:
        raise InputError(
            f"the episode was truncated after {len(steps)} of its {rounds} rounds, as by a "
            "TimeLimit or max_episode_steps. Scores are of whole days, so leave the limit out"
        )
    return market_after_market(steps), np.transpose(rewards).ravel()


def play(policy: Any, driver: Driver) -> Playthrough:
    """Play one episode from each day of the split, through any wrappers."""
    game = driver.game
    parts = [_play_episodes(policy, driver, pick) for pick in _picks(game, driver.markets)]
    settlements, rewards = zip(*parts, strict=True)
    counted = np.arange(len(game.split_days) * game.days * game.scenario.steps_per_day)
    return Playthrough(join_settlements(settlements, counted), np.concatenate(rewards)[counted])
