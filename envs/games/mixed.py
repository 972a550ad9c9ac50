"""One role in several scenarios, of which each episode draws one."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Floats32, Ints
from ...core.errors import InputError
from ...core.market.plan_table import Progress
from .chance import SCENARIO, Keys, uniforms
from .game import Dates, Episode, Game, Playable, Rule
from .home import by_agent


class Part(NamedTuple):
    """The markets that drew one scenario."""

    scenario: int
    rows: Ints
    episode: Episode


def _whole(parts: Sequence[Part]) -> Episode:
    """The markets keep in step, so the first part's state tells the time for all."""
    markets = sum(len(part.rows) for part in parts)
    return Episode(parts[0].episode.state, np.empty((markets, 0)), task=tuple(parts))


def in_order(episode: Episode, values: Sequence[Any]) -> Any:
    """Each part's rows of values, put back in the order of the markets."""
    if len(values) == 1:
        return values[0]
    whole = np.empty((len(episode.notes), *values[0].shape[1:]), values[0].dtype)
    for part, own in zip(episode.task, values, strict=True):
        whole[part.rows] = own
    return whole


def _shared_facts(game: Game) -> dict[str, Any]:
    """What must agree for one policy to play in two games, and for their markets to keep step."""
    return {
        "step_minutes": game.scenario.settings.step_minutes,
        "kind of request": "two_way" if game.two_way else "upward",
        "episode": game.options.episode,
        "mechanism": game.market.mechanism.name,
        "action_ceilings": getattr(game, "ceilings", None),
        "number of observed fields": len(game.observer.fields),
        "list of observed fields": [field.name for field in game.observer.fields],
    }


class MixedGame(Playable):
    """Its episode's `task` is its `Part`s, and a step gives a settlement for each of those."""

    def __init__(self, games: Sequence[Game]) -> None:
        self.games = tuple(games)
        first = games[0]
        if getattr(first.options, "home", None) == "all":
            raise InputError("several scenarios need one agent a market, so not all homes can act")
        wanted = _shared_facts(first)
        for game in games[1:]:
            for name, fact in _shared_facts(game).items():
                if fact != wanted[name]:
                    advice = '; observation="summary" gives an operator the same for any homes'
                    raise InputError(
                        f"scenarios {first.scenario.name!r} and {game.scenario.name!r} cannot "
                        f"share an environment: the {name} is {wanted[name]} in one and {fact} in "
                        f"the other{advice * ('fields' in name)}"
                    )
        self.role, self.options, self.split = first.role, first.options, first.split
        self.observer, self.action_names = first.observer, first.action_names

    def __reduce__(self) -> tuple[Any, ...]:
        return MixedGame, (self.games,)

    def _each(self, episode: Episode) -> list[tuple[Game, Part]]:
        return [(self.games[part.scenario], part) for part in episode.task]

    def start(self, keys: Keys, dates: Dates | None = None, steps: Ints | None = None) -> Episode:
        for date in dict.fromkeys(date for date in dates or () if date is not None):
            for game in self.games:  # Whether a date is refused must not depend on the draw.
                game.scenario.day_index(date)
        drawn = (uniforms(keys ^ SCENARIO, 1)[:, 0] * len(self.games)).astype(np.int64)
        parts = []
        for index in np.unique(drawn).tolist():
            rows = np.flatnonzero(drawn == index)
            own_dates = None if dates is None else [dates[row] for row in rows.tolist()]
            own_steps = None if steps is None else steps[rows]
            parts.append(
                Part(index, rows, self.games[index].start(keys[rows], own_dates, own_steps))
            )
        return _whole(parts)

    def step(self, episode: Episode, actions: ArrayLike) -> tuple[Episode, Any, Floats]:
        checked = self.checked(episode, actions)
        parts, settlements, rewards = [], [], []
        for game, part in self._each(episode):
            following, settlement, reward = game.step(part.episode, checked[part.rows])
            parts.append(Part(part.scenario, part.rows, following))
            settlements.append(settlement)
            rewards.append(reward)
        return _whole(parts), settlements, in_order(episode, rewards)

    def observe(self, episode: Episode) -> Floats32:
        return in_order(episode, [game.observe(part.episode) for game, part in self._each(episode)])

    def ask(self, rule: Rule, episode: Episode) -> Floats:
        return in_order(episode, [rule(game, part.episode) for game, part in self._each(episode)])

    def actions_for(self, episode: Episode, *arguments: Any, **quantities: Any) -> Floats:
        def own(name: str, values: Any, part: Part) -> Any:
            return None if values is None else by_agent(name, values, len(episode.notes))[part.rows]

        actions = [
            game.actions_for(
                part.episode,
                *(own("each argument", values, part) for values in arguments),
                **{name: own(name, values, part) for name, values in quantities.items()},
            )
            for game, part in self._each(episode)
        ]
        return in_order(episode, actions)

    def with_fresh_future(self, episode: Episode, generator: np.random.Generator) -> Episode:
        return _whole(
            [
                part._replace(episode=game.with_fresh_future(part.episode, generator))
                for game, part in self._each(episode)
            ]
        )

    def resume(self, episode: Episode) -> None:
        for game, part in self._each(episode):
            game.resume(part.episode)

    def plan(self, workers: int, progress: Progress, executor: Executor | None) -> None:
        for game in self.games:
            game.plan(workers, progress, executor)
