"""All homes at once, for PettingZoo."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from ..core.arrays import Floats32, Records
from ..core.errors import InputError, require_choice
from ..core.scenario import ScenarioSource
from .agents import NO_PRICES, ManyAgents
from .base import new_game
from .games.bidder import BidderGame
from .games.game import Episode, Game
from .games.reporter import ReporterGame
from .info import one_each
from .rendering import RENDER_FPS, RENDER_MODES

_GAMES: dict[str, type[Game]] = {"bidder": BidderGame, "reporter": ReporterGame}
ByAgent = dict[str, Any]


class HomesEnv(ManyAgents, ParallelEnv):
    """See `parallel_env`."""

    metadata = {  # noqa: RUF012
        "name": "flexmarket_homes_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        role: str,
        scenario: ScenarioSource,
        split: str,
        render_mode: str | None,
        options: Mapping[str, Any],
    ) -> None:
        require_choice("role", role, _GAMES)
        require_choice("home, since every home is an agent,", options.get("home", "all"), ["all"])
        game = new_game(_GAMES[role], scenario, split, {**options, "home": "all"})
        self._attach(game, render_mode)
        self._enrol({home.name: game for home in self.scenario.homes})

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats32], ByAgent]:
        """Begin a random episode of the split. `options` may pick its `date`, and its `step`."""
        infos = one_each(self._infos.of_agents_at_start(self._begin(seed, options)))
        return self._observation(), self._by_agent(infos)

    def action_for(self, *arguments: Any, **quantities: Any) -> dict[str, Floats32]:
        """Each agent's action, as in the single environment. Give one number, or one a home."""
        actions = self.game.actions_for(self._open(), *arguments, **quantities)
        return self._by_agent(actions.astype(np.float32))

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Clear one round with an action from every home."""
        episode, agents = self._open(), self.agents
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must map each agent to its action, not be {type(actions)}")
        for agent in actions.keys() ^ set(agents):
            raise InputError(
                f"{agent!r} is not an agent" if agent in actions else f"{agent!r} has no action"
            )
        rows = [self._action_of(agent, actions[agent]) for agent in agents]
        episode, settlement, rewards = self.game.step(episode, rows)
        self._enter(episode, settlement)
        if episode.state.done:
            self.agents = []
        return (
            self._observation(),
            self._by_agent(rewards.tolist()),
            dict.fromkeys(agents, episode.state.done),
            dict.fromkeys(agents, False),
            self._by_agent(one_each(self._infos.of_agents(episode, settlement))),
        )

    def _by_agent(self, rows: Any) -> ByAgent:
        return dict(zip(self.possible_agents, rows, strict=True))

    def _posted(self, episode: Episode) -> Records:
        return episode.state.round.equilibrium if self.role == "bidder" else NO_PRICES

    def _interface(self) -> str:
        return "parallel_env"

    def _observation(self) -> ByAgent:
        return self._by_agent(self.game.observe(self._begun("observing")))
