"""What the roles have in common: drawing days, checking actions and taking a step."""

import datetime as dt
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from msgspec import Struct
from msgspec.structs import replace
from numpy import ndarray
from numpy.typing import ArrayLike

from ...core.arrays import FLOAT32, Floats, Floats32, Ints, Records, Stock
from ...core.errors import InputError
from ...core.homes.planners.first_use import meanwhile
from ...core.jit import pinned, view_kernel
from ...core.market.market import Market
from ...core.market.plan_table import Progress
from ...core.market.requests import SPARE_SERIES
from ...core.market.settlement import Settlement
from ...core.market.state import Action, State
from ...core.scenario import Scenario, load_scenario
from ..observations import Observer
from ..options import Options
from .chance import NOISE, Keys, further_keys
from .forecasts import Forecast

Dates = Sequence[str | dt.date | None]
_NO_DEVICES = {"homes": [{}], "data": {"start": "2021-07-01", "end": "2021-07-01"}}


class Episode(Struct, eq=False):
    """The whole state of a game. Like the market's, it is never changed once it is made."""

    state: State
    notes: Records
    """What the agents have noted so far, of shape (markets, homes)."""
    twin: State | None = None
    """The same days as the reference plays them, where rewards are counted from those."""
    noise: Keys | None = None
    """The key of the noise in each observation, of shape (markets, rounds + 1)."""
    task: Any = None
    """Whatever else the game keeps."""


Rule = Callable[[Any, Episode], Floats]
"""A policy that reads a game and its episode, and gives an action for each agent."""


@view_kernel
def _clip_if_finite(given: Floats | Floats32, actions: Floats) -> bool:
    """Fill `actions` from the flat array `given`."""
    finite = True
    for row in range(actions.shape[0]):
        for column in range(actions.shape[1]):
            value = given[row * actions.shape[1] + column]
            finite &= math.isfinite(value)
            actions[row, column] = min(max(value, -1.0), 1.0)
    return finite


_clip_float32, _clip_float64 = pinned(_clip_if_finite), pinned(_clip_if_finite)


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


class Playable(ABC):
    """What an environment plays. Arrays have a row an agent, market after market.

    It never changes: `start` gives an `Episode`, and `step` turns one into the next.
    """

    role: str
    split: str
    options: Any
    observer: Observer
    action_names: tuple[str, ...]
    games: "tuple[Game, ...]"
    """One for each scenario."""
    agents_per_market = 1

    def spaces(self) -> tuple[Any, Any]:
        """One agent's observation and action spaces, both Boxes."""
        return self.observer.space(), spaces.Box(-1.0, 1.0, (len(self.action_names),), np.float32)

    def action_shape(self, episode: Episode) -> tuple[int, int]:
        return len(episode.notes) * self.agents_per_market, len(self.action_names)

    def checked(self, episode: Episode, actions: ArrayLike) -> Floats:
        """The actions as a new array with a row an agent, clipped to [−1, 1]."""
        rows, size = len(episode.notes) * self.agents_per_market, len(self.action_names)
        array, clip, given = next(self._action_stock[rows]), _clip_float32, actions
        usual = (size,) if rows == 1 else (rows, size)
        if not (type(given) is ndarray and given.dtype is FLOAT32 and given.shape == usual):
            clip, given = _clip_float64, self._as_array(actions, rows, size)
        if not clip(given.ravel(), array):
            given = given.reshape(rows, size)
            row, column = np.argwhere(~np.isfinite(given))[0]
            place = f" in row {row}" if rows > 1 else ""
            raise InputError(
                f"an action must be finite, not NaN or infinite, but {self.action_names[column]}"
                f"{place} is {given[row, column]}"
            )
        return array

    @functools.cached_property
    def _action_stock(self) -> Stock:
        return Stock(np.float64, len(self.action_names))

    def _as_array(self, actions: ArrayLike, rows: int, size: int) -> Floats:
        """Actions of one entry each may also come as one number, or in one row."""
        try:
            array = np.array(actions, float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of numbers, not {actions!r}") from None
        if array.shape == (rows, size):
            return array
        if size == 1 and array.shape == (1, rows):
            return array.T
        raise InputError(
            f"the action must have shape {(size,) if rows == 1 else (rows, size)}, for "
            f"{', '.join(self.action_names)}, but has shape {np.shape(actions)}"
        )

    @abstractmethod
    def start(self, keys: Keys, dates: Dates | None = None, steps: Ints | None = None) -> Episode:
        """Begin an episode in each market, on its date and at its step if these are picked."""

    @abstractmethod
    def step(self, episode: Episode, actions: ArrayLike) -> tuple[Episode, Any, Floats]:
        """Play one round. Gives the next episode, the settlement and each agent's reward."""

    @abstractmethod
    def observe(self, episode: Episode) -> Floats32:
        """What each agent sees of the open round."""

    @abstractmethod
    def ask(self, rule: Rule, episode: Episode) -> Floats:
        """A rule's actions for the open round."""

    @abstractmethod
    def actions_for(self, episode: Episode, *arguments: Any, **quantities: Any) -> Floats:
        """The actions that stand for prices, bids or reports in the open round."""

    @abstractmethod
    def with_fresh_future(self, episode: Episode, generator: np.random.Generator) -> Episode:
        """The episode with all that chance has yet to decide drawn anew."""

    @abstractmethod
    def resume(self, episode: Episode) -> None:
        """Have an episode's days planned, as one from another process or instance needs."""

    @abstractmethod
    def plan(self, workers: int, progress: Progress, executor: Executor | None) -> None:
        """Have all the split's days planned."""


class Game(Playable):
    """A role's way of playing one scenario's market."""

    options_type: ClassVar[type[Options]]
    learners: range = range(0)
    """The homes that act."""
    days = 1
    """How many an episode spans."""
    has_noise = False
    """Whether it observes anything with noise, even with no forecast."""
    forecast: Forecast | None = None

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

    @property
    def games(self) -> "tuple[Game, ...]":  # type: ignore[override]
        return (self,)

    def observe_with(self, observer: Observer, own: slice | None) -> None:
        """Take an observer, and add any forecast of the homes `own`, or with None of all."""
        self.observer = observer
        if self.options.forecast_hours:
            self.forecast = Forecast(self.market, self.options, own, self.two_way)
            self.observer = observer.extended(self.forecast.fields)
        if self.options.scaling == "centred":
            self.observer = self.observer.centred()

    def _new_market(self, options: Any) -> Market:
        name = self.scenario.settings.market.mechanism
        if name != "uniform":
            raise InputError(
                f"the {self.role} plays with one pair of posted prices, so it needs "
                f'market.mechanism = "uniform", and scenario {self.scenario.name!r} has {name!r}; '
                "other mechanisms are for reporters, simulate and probe"
            )
        return Market(self.scenario, options.feedback)

    def draw(self, keys: Keys, dates: Dates | None) -> Ints:
        """Rows of each market's day, series of requests and step.

        A picked or held-out day has the scenario's own requests; any other draws a fresh series.
        """
        drawn = np.empty((3, len(keys)), np.int64)
        _draw(keys, self.split_days, *self._draws, drawn)
        for market, date in enumerate(dates or ()):
            if date is not None:
                drawn[:2, market] = self.scenario.day_index(date)
        return drawn

    def start(self, keys: Keys, dates: Dates | None = None, steps: Ints | None = None) -> Episode:
        drawn = self.draw(keys, dates)
        days, series = drawn[0], drawn[1]
        if steps is None and self.options.episode == "round":
            steps = drawn[2]
        agenda = self.market.agenda(days, series, steps)
        episode = self.begin(self.market.start(agenda, self.draw_gamma(keys)))
        episode.noise = self.draw_noise(keys, episode.state)
        return episode

    def draw_noise(self, keys: Keys, state: State) -> Keys | None:
        """An episode's `noise`. A round has the same whether or not it is an episode of its own."""
        if not (self.has_noise or self.options.forecast_error):
            return None
        rounds, steps_per_day = state.agenda.shape[1], self.scenario.steps_per_day
        noise = further_keys(keys ^ NOISE, max(rounds, steps_per_day) + 1)
        if rounds >= steps_per_day:
            return noise
        return np.take_along_axis(noise, state.agenda["step"] + np.arange(2), axis=1)

    def step(self, episode: Episode, actions: ArrayLike) -> tuple[Episode, Settlement, Floats]:
        action = self.market_action(episode, self.checked(episode, actions))
        state, settlement = self.market.step(episode.state, action)
        episode, rewards = self.review(episode, state, settlement)
        return episode, settlement, rewards

    def observe(self, episode: Episode) -> Floats32:
        opened = episode.state.round
        ahead = self.forecast.values(episode.state, episode.noise) if self.forecast else None
        return self.observer.observe(opened, opened.equilibrium, episode.notes, ahead)

    def ask(self, rule: Rule, episode: Episode) -> Floats:
        return rule(self, episode)

    def with_fresh_future(self, episode: Episode, generator: np.random.Generator) -> Episode:
        state, noise = self._with_fresh_agenda(episode.state, generator), episode.noise
        twin = episode.twin and replace(episode.twin, agenda=state.agenda, opened={})
        if noise is not None:
            noise = noise.copy()
            unseen = noise[:, state.cleared + 1 :]
            unseen[:] = generator.integers(2**64, size=unseen.shape, dtype=np.uint64)
        return replace(episode, state=state, twin=twin, noise=noise)

    def _with_fresh_agenda(self, state: State, generator: np.random.Generator) -> State:
        return self.market.with_fresh_requests(state, generator)

    def resume(self, episode: Episode) -> None:
        self.market.prepare(episode.state.agenda)

    def plan(self, workers: int, progress: Progress, executor: Executor | None) -> None:
        with meanwhile(self.rehearse):
            self.market.table.plan(self.split_days, workers, progress, executor)

    def rehearse(self) -> None:
        """Compile the role's kernels, by playing a round with a home that has nothing to plan."""
        game = type(self)(load_scenario(_NO_DEVICES), "all", self.options_type())
        episode = game.start(np.zeros(1, np.uint64))
        game.observe(game.step(episode, np.zeros(len(game.action_names), FLOAT32))[0])

    def require_reference(self) -> None:
        """Refuse if no reference policy is known."""

    def draw_gamma(self, keys: Keys) -> Floats | None:
        """Each market's γ for an episode, if they are not the scenario's."""
        return None

    def begin(self, state: State) -> Episode:
        """The episode of markets that have just opened their first round, with nothing noted."""
        return Episode(state, state.round.homes)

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
