"""All homes at once, for PettingZoo."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from ..core.arrays import Floats32
from ..core.errors import InputError, require_choice
from ..core.scenario import ScenarioSource
from .agents import ManyAgents
from .base import actions_in, new_game
from .games.bidder import BidderGame
from .games.game import Game
from .games.reporter import ReporterGame
from .info import home_infos
from .viewer import RENDER_FPS, RENDER_MODES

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
        """Begin a random day of the split, or the scenario's day in `options={"date": …}`."""
        infos = self._begin_day(self.game, seed, options)
        return dict(zip(self.agents, self.game.observe(), strict=True)), infos

    def action_for(self, *arguments: Any, **quantities: Any) -> dict[str, Floats32]:
        """Each agent's action, as in the single environment. Give one number, or one a home."""
        return dict(zip(self.agents, actions_in(self.game, arguments, quantities), strict=True))

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Clear one round with an action from every home."""
        game, agents = self.game, self.agents
        game.require_open()
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must map each agent to its action, not be {type(actions)}")
        for agent in actions.keys() ^ set(agents):
            raise InputError(
                f"{agent!r} is not an agent" if agent in actions else f"{agent!r} has no action"
            )
        rewards = game.play(np.array([self._action_of(agent, actions[agent]) for agent in agents]))
        if self._viewer:
            self._viewer.note()
        if game.days.done:
            self.agents = []
        return (
            dict(zip(agents, game.observe(), strict=True)),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, game.days.done),
            dict.fromkeys(agents, False),
            dict(zip(agents, home_infos(game), strict=True)),
        )
