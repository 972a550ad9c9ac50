"""What every environment offers beside its library's interface."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Floats32
from ..core.errors import InputError, require_choice
from ..core.market.almanac import Progress
from ..core.market.days import MarketDays
from ..core.scenario import Scenario, ScenarioSource, load_scenario
from .games.fields import Field, field_values
from .games.game import Game
from .viewer import RENDER_MODES, Viewer

Rule = Callable[[Any], Floats]
"""A policy that reads a game's state, and gives an action for each of its agents."""


def new_game(
    kind: type[Game], scenario: ScenarioSource, split: str, options: Mapping[str, Any]
) -> Any:
    """A role's game on markets of its own."""
    checked = kind.options_type.of(options)
    return kind(MarketDays(load_scenario(scenario), checked.feedback), split, checked)


def picked_date(options: Mapping[str, Any] | None) -> Any:
    """The date that `reset` was given, if any. Another key is refused, as it may be a typo."""
    for key in options or ():
        require_choice("each key of reset's options", key, ("date",))
    return options.get("date") if options else None


def actions_in(game: Game, arguments: tuple[Any, ...], quantities: Mapping[str, Any]) -> Floats32:
    """Each agent's nearest action to prices, bids or reports, in a game's open round."""
    game.require_open()
    return game.actions_for(*arguments, **quantities).astype(np.float32)


class GameAccess:
    """Names, settings and conversions, read from the environment's game."""

    game: Game
    render_mode: str | None

    def _attach(self, game: Game, render_mode: str | None) -> None:
        require_choice("render_mode", render_mode, (None, *RENDER_MODES))
        self.game, self.render_mode = game, render_mode
        self._viewer = Viewer(game.days, render_mode) if render_mode else None

    @property
    def role(self) -> str:
        """`"operator"`, `"bidder"` or `"reporter"`."""
        return self.game.role

    @property
    def scenario(self) -> Scenario:
        return self.game.scenario

    @property
    def split(self) -> str:
        return self.game.split

    @property
    def options(self) -> dict[str, Any]:
        """The arguments other than the scenario, split and render mode, with their defaults."""
        values = vars(self.game.options).items()
        return {key: list(value) if isinstance(value, tuple) else value for key, value in values}

    @property
    def observation_fields(self) -> tuple[Field, ...]:
        """The name, scale and meaning of each entry of an observation."""
        return self.game.fields

    @property
    def observation_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.game.fields)

    @property
    def action_names(self) -> tuple[str, ...]:
        return self.game.action_names

    @property
    def action_ceilings(self) -> dict[str, float]:
        """The price, in USD/kWh, for which each of an operator's actions stands at 1."""
        ceilings = getattr(self.game, "ceilings", {})
        return {name: ceilings[name] for name in self.action_names if name in ceilings}

    def read(self, observation: ArrayLike) -> dict[str, Floats]:
        """Each field's value by name, in its own unit, from one observation or a batch."""
        return field_values(self.game.fields, observation)

    def prepare(
        self, workers: int = 1, progress: Progress = None, executor: Executor | None = None
    ) -> None:
        """Plan all the split's days now, not as they are drawn. Arguments are as in `simulate`."""
        self.game.days.almanac.plan(self.game.split_days, workers, progress, executor)

    def _consult(self, rule: Rule) -> tuple[Floats32, Floats]:
        """The current observations, and a rule's actions for them."""
        if not len(self.game.days.days):
            raise InputError("the environment has no observation yet: call reset() first")
        return self.game.observe(), rule(self.game)
