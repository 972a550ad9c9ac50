"""What the PettingZoo environments have in common: agents, their spaces, seeding and the state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import error, spaces
from gymnasium.utils import seeding

from ..core.arrays import Floats, Floats32
from ..core.errors import InputError
from .base import GameAccess
from .games.game import Game
from .games.state import GlobalState


class ManyAgents(GameAccess):
    """One market whose homes are all agents, named as in the scenario."""

    agents: list[str]

    def _enrol(self, games: Mapping[str, Game]) -> None:
        """Declare the agents, each with the game that it plays."""
        self.possible_agents, self.agents = list(games), []
        # Each agent has spaces of its own, so that seeding one leaves the others alone.
        pairs = {agent: game.spaces() for agent, game in games.items()}
        self.observation_spaces = {agent: pair[0] for agent, pair in pairs.items()}
        self.action_spaces = {agent: pair[1] for agent, pair in pairs.items()}
        self._state = GlobalState(self.game.days)
        self.state_space = self._state.space
        self._generator: np.random.Generator | None = None

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self._state.fields)

    def state(self) -> Floats32:
        """For a centralised critic: the market's totals and every home's plan, γ and states."""
        if not len(self.game.days.days):
            raise error.ResetNeeded("there is no state yet: call reset() before state()")
        return self._state.observe()

    def render(self) -> Any:
        """The day so far: a table for `"ansi"`, and a chart for `"rgb_array"`."""
        return self._viewer.render() if self._viewer else None

    def close(self) -> None:
        """There is nothing to release."""

    def _begin_day(
        self, game: Game, seed: int | None, options: Mapping[str, Any] | None
    ) -> dict[str, dict[str, Any]]:
        """Start a day, and give each agent's info. PettingZoo requires that other options pass."""
        if seed is not None or self._generator is None:
            self._generator = seeding.np_random(None if seed is None else int(seed))[0]
        date = options.get("date") if options else None
        game.start(self._generator.bit_generator.random_raw(1), None if date is None else [date])
        self.agents = list(self.possible_agents)
        today = self.scenario.dates[game.days.days[0]].isoformat()
        return {agent: {"date": today} for agent in self.agents}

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
