"""The whole Stackelberg game in turns, for PettingZoo: the operator leads and the homes follow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pettingzoo import AECEnv

from ..core.arrays import Floats, Floats32
from ..core.errors import InputError
from ..core.scenario import ScenarioSource
from .agents import ManyAgents
from .base import Rule, actions_in, new_game
from .games.bidder import BidderGame
from .games.fields import PRICE_FIELDS, Field, field_values
from .games.operator import OperatorGame
from .games.options import HomeOptions
from .info import home_infos, market_info
from .viewer import RENDER_FPS, RENDER_MODES

OPERATOR = "operator"
# Each of these would give away a home's γ.
_PRIVATE_INFO = ("gamma", "utility_usd", "shortfall_usd", "regime")


class TurnsEnv(ManyAgents, AECEnv):
    """See `aec_env`. Names and options are the operator's, unless an agent is given."""

    metadata = {  # noqa: RUF012
        "name": "flexmarket_turns_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "is_parallelizable": False,
    }
    game: OperatorGame

    def __init__(
        self,
        scenario: ScenarioSource,
        split: str,
        render_mode: str | None,
        options: Mapping[str, Any],
    ) -> None:
        self._attach(new_game(OperatorGame, scenario, split, options), render_mode)
        days = self.game.days
        self.homes_game = BidderGame(days, split, HomeOptions(days.feedback, "all"))
        self._homes = {home.name: index for index, home in enumerate(self.scenario.homes)}
        if OPERATOR in self._homes:
            raise InputError(f"a home is named {OPERATOR!r}, which is the leading agent's name")
        self._enrol({OPERATOR: self.game} | dict.fromkeys(self._homes, self.homes_game))
        self._prices = [self.homes_game.fields.index(field) for field in PRICE_FIELDS]
        self.agent_selection = OPERATOR

    def fields_of(self, agent: str) -> tuple[Field, ...]:
        """The name, scale and meaning of each entry of an agent's observation."""
        return (self.game if agent == OPERATOR else self.homes_game).fields

    def read(self, observation: ArrayLike, agent: str = OPERATOR) -> dict[str, Floats]:
        """Each field's value by name, in its own unit."""
        return field_values(self.fields_of(agent), observation)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Begin a random day of the split, or the scenario's day in `options={"date": …}`."""
        self.infos = self._begin_day(self.game, seed, options)
        self.homes_game.begin(self.game.days.days, None)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict(self.rewards)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict(self.terminations)
        self._skip_agent_selection = None
        self._bids = np.zeros((len(self._homes), 1))
        self._await_operator()

    def _await_operator(self) -> None:
        self.agent_selection = OPERATOR
        self._home_observations = self.homes_game.observe()
        self._home_observations[:, self._prices] = 0.0  # None are posted yet.

    def action_for(self, *arguments: Any, **quantities: Any) -> Floats32:
        """The selected agent's nearest action to `energy_price` and `flex_price`, or `bid_kw`."""
        if self.agent_selection == OPERATOR:
            return actions_in(self.game, arguments, quantities)[0]
        return actions_in(self.homes_game, arguments, quantities)[self._homes[self.agent_selection]]

    def observe(self, agent: str) -> Floats32:
        if not len(self.game.days.days):
            self.game.require_open()
        if agent == OPERATOR:
            return self.game.observe()[0]
        return self._home_observations[self._homes[agent]].copy()

    def step(self, action: Any) -> None:
        """Take the selected agent's action. The last home's bid clears the round."""
        if not self.agents:
            self.game.require_open()
        agent = self.agent_selection
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        checked = self._action_of(agent, action)
        self._cumulative_rewards[agent] = 0.0
        if agent == OPERATOR:
            self._clear_rewards()
            self.game.post(checked)
            self._home_observations = self.homes_game.observe()
            following = 1
        else:
            self._bids[self._homes[agent]] = checked
            following = self._homes[agent] + 2
        if following < len(self.possible_agents):
            self.agent_selection = self.possible_agents[following]
        else:
            self._clear_round()

    def _clear_round(self) -> None:
        utilities = self.homes_game.play(self._bids).tolist()
        self.rewards = dict(zip(self.agents, [self.game.review().item(), *utilities], strict=True))
        self._accumulate_rewards()
        infos = [market_info(self.game), *home_infos(self.homes_game)]
        for name in _PRIVATE_INFO if self.game.hidden else ():
            infos[0].pop(name, None)
        self.infos = dict(zip(self.agents, infos, strict=True))
        self.terminations = dict.fromkeys(self.agents, self.game.days.done)
        if self._viewer:
            self._viewer.note()
        self._await_operator()

    def _consult(self, rule: Rule) -> tuple[Floats32, Floats]:
        if not self.agents or self.agent_selection == OPERATOR:
            return super()._consult(rule)
        home = [self._homes[self.agent_selection]]
        return self._home_observations[home], rule(self.homes_game)[home]
