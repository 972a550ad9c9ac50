"""What the PettingZoo environments have in common: agents, their spaces, seeding and the state."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from ..core.arrays import Floats, Floats32, Records
from ..core.errors import InputError
from ..core.market import Settlement
from ..core.market.state import PRICES
from .base import GameAccess
from .critic_state import CriticView
from .games.game import Episode, Game
from .seeding import draw_keys, generator_at, generator_state, seeded

NO_PRICES = np.zeros(1, PRICES)


class ManyAgents(GameAccess):
    """One market whose homes are all agents, named as in the scenario."""

    game: Game
    agents: list[str]
    _kept: tuple[str, ...] = ("agents",)
    """The attributes that a snapshot holds beside the episode."""

    def _enrol(self, games: Mapping[str, Game]) -> None:
        """Declare the agents, each with the game that it plays."""
        self.possible_agents, self.agents = list(games), []
        # Each agent has spaces of its own, so that seeding one leaves the others alone.
        pairs = {agent: game.spaces() for agent, game in games.items()}
        self.observation_spaces = {agent: pair[0] for agent, pair in pairs.items()}
        self.action_spaces = {agent: pair[1] for agent, pair in pairs.items()}
        self._critic = CriticView(self.game.market)
        self.state_space = self._critic.observer.space()
        self._generator: np.random.Generator | None = None
        self._just_unpickled = False

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        # SuperSuit makes its many environments by pickling one, and they must differ. So a copy
        # that is reset before it is played draws days of its own.
        super().__setstate__(attributes | {"_just_unpickled": True})

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        GameAccess.__setstate__(twin, copy.deepcopy(vars(self), memo))
        return twin

    @property
    def np_random(self) -> np.random.Generator:
        """The generator that draws the episodes. One of any kind may be assigned."""
        if self._generator is None:
            self._generator = seeded(None)
        return self._generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._generator, self._just_unpickled = generator, False

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self._critic.observer.fields)

    def state(self) -> Floats32:
        """For a centralised critic: the totals, any posted prices, and all about every home."""
        episode = self._begun("state()")
        return self._critic.observe(episode.state, self._posted(episode))

    def _posted(self, episode: Episode) -> Records:
        """The open round's prices, or zeros while there are none."""
        raise NotImplementedError

    def render(self) -> Any:
        """The day so far: a table for `"ansi"`, and a chart for `"rgb_array"`."""
        return self._frame() if self.render_mode else None

    def close(self) -> None:
        """There is nothing to release."""

    def _begin(self, seed: int | None, options: Mapping[str, Any] | None) -> Episode:
        """Start an episode. PettingZoo requires that unknown options pass."""
        if seed is not None or self._just_unpickled:
            self.np_random = seeded(seed)
        options = options or {}
        episode = self._start(draw_keys(self.np_random), [options.get("date")], options.get("step"))
        self.agents = list(self.possible_agents)
        return episode

    def _enter(self, episode: Episode, settlement: Settlement) -> None:
        super()._enter(episode, settlement)
        self._just_unpickled = False

    def _adapter_state(self) -> Any:
        kept = {name: getattr(self, name) for name in self._kept}
        return generator_state(self.np_random), copy.deepcopy(kept)

    def _restore_adapter(self, state: Any) -> None:
        self.np_random = generator_at(state[0])
        vars(self).update(copy.deepcopy(state[1]))

    def _action_of(self, agent: str, action: Any) -> Floats:
        """One agent's action as numbers, or an error that names the agent."""
        shape = self.action_spaces[agent].shape
        try:
            array = np.array(action, np.float64, ndmin=1)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.shape != shape or not np.isfinite(array).all():
            raise InputError(
                f"the action of {agent!r} must be finite numbers, not NaN, of shape {shape}, "
                f"but is {action!r}"
            )
        return array
