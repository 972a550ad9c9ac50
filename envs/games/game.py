"""What the roles have in common: drawing days, checking actions and taking a step."""

import datetime as dt
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Floats, Floats32, Ints, Records
from ...core.errors import InputError
from ...core.jit import view_kernel
from ...core.market.market import Market
from ...core.market.requests import SPARE_SERIES
from ...core.market.settlement import Settlement
from ...core.market.state import Action, State
from ...core.scenario import Scenario
from ..observations import Observer
from ..options import Options

Keys = NDArray[np.uint64]
"""A random number for each market, which decides all that is drawn for its episode."""
Dates = Sequence[str | dt.date | None]


@dataclass(slots=True, eq=False)
class Episode:
    """The whole state of a game. Like the market's, it is never changed once it is made."""

    state: State
    notes: Records
    """What the agents have noted so far, of shape (markets, homes)."""
    twin: State | None = None
    """The same days as the reference plays them, where rewards are counted from those."""


@view_kernel
def _clip_if_finite(actions: Floats) -> bool:
    for row in range(actions.shape[0]):
        for column in range(actions.shape[1]):
            if not math.isfinite(actions[row, column]):
                return False
            actions[row, column] = min(max(actions[row, column], -1.0), 1.0)
    return True


@view_kernel
def _draw(keys: Keys, split_days: Ints, spare: int, steps: int, drawn: Ints) -> None:
    """Read a day, a series of requests and a step from separate bits of each key.

    The series is one of those from row `spare` on, or if that is 0 the day's own.
    """
    day, series, step = drawn[0], drawn[1], drawn[2]
    for n in range(keys.size):
        day[n] = split_days[np.int64(keys[n] % np.uint64(split_days.size))]
        series[n] = spare + np.int64(keys[n] >> np.uint64(32)) % SPARE_SERIES if spare else day[n]
        step[n] = np.int64(keys[n] >> np.uint64(44)) % steps


class Game(ABC):
    """A role's way of playing a market. Arrays have a row an agent, market after market.

    A game never changes: `start` gives an `Episode`, and `step` turns one into the next.
    """

    role: ClassVar[str]
    options_type: ClassVar[type[Options]]
    observer: Observer
    action_names: tuple[str, ...]
    learners: range = range(0)
    """The homes that act."""
    agents_per_market = 1

    def __init__(self, scenario: Scenario, split: str, options: Any) -> None:
        self.scenario, self.split = scenario, split
        self.split_days = scenario.split_days(split)
        if scenario.settings.market.max_markup == math.inf:
            raise InputError(
                f"environments need a finite market.max_markup, and {scenario.name!r} "
                "has inf: with no cap, prices have no bound as the total baseline nears zero"
            )
        self.market = self._new_market(options)
        self.two_way = self.market.terms.two_way
        spare = len(scenario.dates) if split in ("train", "all") else 0
        self._draws = (spare, scenario.steps_per_day)
        self.options = options.with_episode(self.market.has_memory)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.scenario, self.split, self.options)

    def _new_market(self, options: Any) -> Market:
        name = self.scenario.settings.market.mechanism
        if name != "uniform":
            raise InputError(
                f"the {self.role} plays with one pair of posted prices, so it needs "
                f'market.mechanism = "uniform", and scenario {self.scenario.name!r} has {name!r}; '
                "other mechanisms are for reporters, simulate and probe"
            )
        return Market(self.scenario, options.feedback)

    def spaces(self) -> tuple[Any, Any]:
        """One agent's observation and action spaces, both Boxes."""
        return self.observer.space(), spaces.Box(-1.0, 1.0, (len(self.action_names),), np.float32)

    def start(self, keys: Keys, dates: Dates | None = None, steps: Ints | None = None) -> Episode:
        """Begin an episode in each market, on its date and at its step if these are picked.

        A picked or held-out day has the scenario's own requests; any other draws a fresh series.
        """
        drawn = np.empty((3, len(keys)), np.int64)
        _draw(keys, self.split_days, *self._draws, drawn)
        days, series = drawn[0], drawn[1]
        for market, date in enumerate(dates or ()):
            if date is not None:
                days[market] = series[market] = self.scenario.day_index(date)
        if steps is None and self.options.episode == "round":
            steps = drawn[2]
        agenda = self.market.agenda(days, series, steps)
        return self.begin(self.market.start(agenda, self.draw_gamma(keys)))

    def step(self, episode: Episode, actions: ArrayLike) -> tuple[Episode, Settlement, Floats]:
        """Play one round. Gives the next episode, the settlement and each agent's reward."""
        action = self.market_action(episode, self.checked(episode, actions))
        state, settlement = self.market.step(episode.state, action)
        episode, rewards = self.review(episode, state, settlement)
        return episode, settlement, rewards

    def observe(self, episode: Episode) -> Floats32:
        """What each agent sees of the open round."""
        opened = episode.state.round
        return self.observer.observe(opened, opened.equilibrium, episode.notes)

    def with_fresh_future(self, episode: Episode, generator: np.random.Generator) -> Episode:
        """The episode with all that chance has yet to decide drawn anew."""
        state = self.market.with_fresh_requests(episode.state, generator)
        twin = episode.twin and replace(episode.twin, agenda=state.agenda, later=())
        return replace(episode, state=state, twin=twin)

    def action_shape(self, episode: Episode) -> tuple[int, int]:
        return len(episode.notes) * self.agents_per_market, len(self.action_names)

    def checked(self, episode: Episode, actions: ArrayLike) -> Floats:
        """The actions as a new array with a row an agent, clipped to [−1, 1]."""
        try:
            array = np.array(actions, float, order="C", ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of numbers, not {actions!r}") from None
        shape = len(episode.notes) * self.agents_per_market, len(self.action_names)
        if array.shape != shape:
            agents, size = shape
            if size != 1 or array.shape != (1, agents):
                wanted = (size,) if agents == 1 else shape
                raise InputError(
                    f"the action must have shape {wanted}, for {', '.join(self.action_names)}, "
                    f"but has shape {np.shape(actions)}"
                )
            array = array.reshape(shape)
        if not _clip_if_finite(array):
            row, column = np.argwhere(~np.isfinite(array))[0]
            place = f" in row {row}" if len(array) > 1 else ""
            raise InputError(
                f"an action must be finite, not NaN or infinite, but {self.action_names[column]}"
                f"{place} is {array[row, column]}"
            )
        return array

    def draw_gamma(self, keys: Keys) -> Floats | None:
        """Each market's γ for an episode, if they are not the scenario's."""
        return None

    @abstractmethod
    def begin(self, state: State) -> Episode:
        """The episode of markets that have just opened their first round."""

    @abstractmethod
    def market_action(self, episode: Episode, actions: Floats) -> Action:
        """What checked actions stand for in the market."""

    @abstractmethod
    def review(
        self, episode: Episode, state: State, settlement: Settlement
    ) -> tuple[Episode, Floats]:
        """Take note of the round that led to `state`, and give each agent's reward for it."""

    @abstractmethod
    def reference(self, episode: Episode) -> Floats:
        """The reference policy's actions for the open round."""

    @abstractmethod
    def actions_for(self, episode: Episode, *arguments: Any, **quantities: Any) -> Floats:
        """The actions that stand for prices, bids or reports in the open round."""
