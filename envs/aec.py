"""The whole Stackelberg game in turns, for PettingZoo: the operator leads and the homes follow."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike
from pettingzoo import AECEnv

from ..core.arrays import Floats, Floats32, Records
from ..core.errors import InputError
from ..core.market.state import Action
from ..core.scenario import ScenarioSource
from .agents import NO_PRICES, ManyAgents
from .base import new_game
from .games.bidder import BidderGame
from .games.game import Episode, Game, Rule
from .games.operator import OperatorGame
from .info import Info, Infos, one_each
from .observations import Field
from .options import HomeOptions, Options
from .rendering import RENDER_FPS, RENDER_MODES

OPERATOR = "operator"
# Each of these would give away a home's γ.
_PRIVATE_INFO = ("gamma", "utility_usd", "shortfall_usd", "regime")


class StackelbergEnv(ManyAgents, AECEnv):
    """See `aec_env`. Names and options are the operator's, unless an agent is given."""

    metadata = {  # noqa: RUF012
        "name": "flexmarket_turns_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "is_parallelizable": False,
    }
    game: OperatorGame
    _kept = (
        "agents",
        "agent_selection",
        "rewards",
        "terminations",
        "truncations",
        "infos",
        "_cumulative_rewards",
        "_skip_agent_selection",
        "_home_notes",
        "_prices",
        "_bids",
    )

    def __init__(
        self,
        scenario: ScenarioSource,
        split: str,
        render_mode: str | None,
        options: Mapping[str, Any],
    ) -> None:
        self._attach(new_game(OperatorGame, scenario, split, options), render_mode)
        if len(self.scenarios) > 1:
            raise InputError("the homes are the agents, so aec_env takes one scenario, not several")
        shared = {name: self.options[name] for name in Options.names()}
        self.homes_game = BidderGame(self.scenario, split, HomeOptions(home="all", **shared))
        self._home_infos = Infos(self.homes_game)
        self._homes = {home.name: index for index, home in enumerate(self.scenario.homes)}
        if OPERATOR in self._homes:
            raise InputError(f"a home is named {OPERATOR!r}, which is the leading agent's name")
        self._enrol({OPERATOR: self.game} | dict.fromkeys(self._homes, self.homes_game))
        self.agent_selection = OPERATOR

    def _game_of(self, agent: str) -> Game:
        return self.game if agent == OPERATOR else self.homes_game

    def fields_of(self, agent: str) -> tuple[Field, ...]:
        """The name, scale and meaning of each entry of an agent's observation."""
        return self._game_of(agent).observer.fields

    def read(self, observation: ArrayLike, agent: str = OPERATOR) -> dict[str, Floats]:
        """Each field's value by name, in its own unit."""
        return self._game_of(agent).observer.read(observation)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Begin a random episode of the split. `options` may pick its `date`, and its `step`."""
        episode = self._begin(seed, options)
        self._home_notes = self.homes_game.begin(episode.state).notes
        self._share_infos(
            self._infos.of_market_at_start(episode), self._home_infos.of_agents_at_start(episode)
        )
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict(self.rewards)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict(self.terminations)
        self._skip_agent_selection = None
        self._bids = np.zeros((len(self._homes), 1))
        self.agent_selection, self._prices = OPERATOR, NO_PRICES

    def _posted(self, episode: Episode) -> Records:
        return self._prices

    def _as_homes_meet_it(self, episode: Episode) -> Episode:
        return Episode(episode.state, self._home_notes)

    def action_for(self, *arguments: Any, **quantities: Any) -> Floats32:
        """The selected agent's nearest action to `energy_price` and `flex_price`, or `bid_kw`."""
        agent = self.agent_selection
        actions = self._game_of(agent).actions_for(self._open(), *arguments, **quantities)
        return actions[self._homes.get(agent, 0)].astype(np.float32)

    def observe(self, agent: str) -> Floats32:
        episode = self._begun("observe()")
        if agent == OPERATOR:
            return self.game.observe(episode)[0]
        opened, home = episode.state.round, self._homes[agent]
        forecast, observer = self.homes_game.forecast, self.homes_game.observer
        ahead = forecast.values(episode.state, episode.noise)[[home]] if forecast else None
        return observer.observe(opened, self._prices, self._home_notes, ahead, home)[0]

    def step(self, action: Any) -> None:
        """Take the selected agent's action. The last home's bid clears the round."""
        agent = self.agent_selection
        if self.agents and self.terminations[agent]:
            self._was_dead_step(action)
            return
        episode, checked = self._open(), np.clip(self._action_of(agent, action), -1.0, 1.0)
        self._cumulative_rewards[agent] = 0.0
        if agent == OPERATOR:
            self._clear_rewards()
            self._prices = cast(Records, self.game.market_action(episode, checked[None]).prices)
            following = 1
        else:
            self._bids[self._homes[agent]] = checked
            following = self._homes[agent] + 2
        if following < len(self.possible_agents):
            self.agent_selection = self.possible_agents[following]
        else:
            self._clear_round(episode)

    def _clear_round(self, episode: Episode) -> None:
        homes = self._as_homes_meet_it(episode)
        moves_kw = self.homes_game.market_action(homes, self._bids).moves_kw
        state, settlement = self.game.market.step(episode.state, Action(self._prices, moves_kw))
        episode, reward = self.game.review(episode, state, settlement)
        homes, utilities = self.homes_game.review(homes, state, settlement)
        self._enter(episode, settlement)
        self._home_notes = homes.notes
        self.rewards = dict(zip(self.agents, [reward.item(), *utilities.tolist()], strict=True))
        self._accumulate_rewards()
        self._share_infos(
            self._infos.of_market(episode, settlement),
            self._home_infos.of_agents(episode, settlement),
        )
        self.terminations = dict.fromkeys(self.agents, state.done)
        self.agent_selection, self._prices = OPERATOR, NO_PRICES

    def _share_infos(self, operators: Info, homes: Info) -> None:
        for name in _PRIVATE_INFO if self.game.hidden else ():
            operators.pop(name, None)
        self.infos = dict(zip(self.agents, [operators, *one_each(homes)], strict=True))

    def _consult(self, rule: Rule) -> tuple[Floats32, Floats]:
        if not self.agents or self.agent_selection == OPERATOR:
            return super()._consult(rule)
        # A bidder's rules answer the prices in the round's `equilibrium`: here, those posted.
        state = self._open().state
        posted = replace(state, round=replace(state.round, equilibrium=self._prices))
        actions = rule(self.homes_game, Episode(posted, self._home_notes))
        return self._observation()[None], actions[[self._homes[self.agent_selection]]]

    def _interface(self) -> str:
        return "aec_env"

    def _observation(self) -> Floats32:
        return self.observe(self.agent_selection)
