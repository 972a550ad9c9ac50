"""What every environment offers beside its library's interface."""

import uuid
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from gymnasium import error
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Floats32, Ints
from ..core.errors import InputError, require_choice
from ..core.homes.planners.first_use import meanwhile, prepare_planner
from ..core.market import Mechanism, Settlement
from ..core.market.plan_table import Progress
from ..core.scenario import Scenario, ScenarioSource, load_scenario
from .games.chance import Keys
from .games.game import Dates, Episode, Game, Playable, Rule
from .games.mixed import MixedGame
from .info import infos_of
from .observations import Field
from .rendering import RENDER_MODES, render_episode
from .spec import unpacked

Scenarios = ScenarioSource | list[ScenarioSource] | tuple[ScenarioSource, ...]
"""One scenario, or several of which each episode draws one."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An environment at one moment, for `restore`. It can be copied and pickled."""

    arguments: dict[str, Any]
    episode: Episode
    played: tuple[Settlement, ...] = field(repr=False)
    adapter: Any = field(repr=False)
    """The random state, and whatever else the library's interface keeps."""


class Seat(NamedTuple):
    """What `evaluate` must know of one environment among several."""

    name: str
    game: Game
    markets: int
    arguments: dict[str, Any]


def load_scenarios(sources: Scenarios) -> tuple[Scenario, ...]:
    """One scenario or several, loaded."""
    several = sources if isinstance(sources, list | tuple) else [sources]
    if not several:
        raise InputError("the list of scenarios is empty")
    return tuple(load_scenario(unpacked(source)) for source in several)


def new_game(kind: type[Game], scenario: Scenarios, split: str, options: Mapping[str, Any]) -> Any:
    """A role's game, from an environment's arguments."""
    checked = kind.options_type.of(options)
    games = [kind(each, split, checked) for each in load_scenarios(scenario)]
    return games[0] if len(games) == 1 else MixedGame(games)


class GameAccess:
    """A game, and the episode that is being played of it."""

    game: Playable
    render_mode: str | None
    np_random: Any

    def _attach(self, game: Playable, render_mode: str | None) -> None:
        require_choice("render_mode", render_mode, (None, *RENDER_MODES))
        self.game, self.render_mode, self._infos = game, render_mode, infos_of(game)
        self._episode: Episode | None = None
        self._played: list[Settlement] = []  # The episode so far, if it is to be drawn.
        self._record: list[Settlement] | None = None
        self._queued: tuple[Keys, Dates, Ints | None] | None = None

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if self._episode:
            self.game.resume(self._episode)

    @property
    def role(self) -> str:
        """`"operator"`, `"bidder"`, `"reporter"`, `"blind-operator"` or `"metered-home"`."""
        return self.game.role

    @property
    def scenario(self) -> Scenario:
        """The scenario, or the first of several."""
        return self.game.games[0].scenario

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Those that an episode is drawn from."""
        return tuple(game.scenario for game in self.game.games)

    @property
    def episode_steps(self) -> int:
        """How many steps an episode takes."""
        whole_days = self.game.games[0].days * self.scenario.steps_per_day
        return 1 if self.game.options.episode == "round" else whole_days

    @property
    def split(self) -> str:
        return self.game.split

    @property
    def mechanism(self) -> Mechanism:
        """The mechanism in force, whether an argument or the scenario chose it."""
        return self.game.games[0].market.mechanism

    @property
    def options(self) -> dict[str, Any]:
        """The arguments other than the scenario, split and render mode, with their defaults."""
        return self.game.options.as_dict()

    @property
    def observation_fields(self) -> tuple[Field, ...]:
        """The name, scale and meaning of each entry of an observation."""
        return self.game.observer.fields

    @property
    def observation_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.observation_fields)

    @property
    def action_names(self) -> tuple[str, ...]:
        return self.game.action_names

    @property
    def action_ceilings(self) -> dict[str, float]:
        """The price, in USD/kWh, for which each of an operator's actions stands at 1."""
        ceilings = getattr(self.game.games[0], "ceilings", {})
        return {name: ceilings[name] for name in self.action_names if name in ceilings}

    def read(self, observation: ArrayLike) -> dict[str, Floats]:
        """Each field's value by name, in its own unit, from one observation or a batch."""
        return self.game.observer.read(observation)

    def prepare(
        self, workers: int = 1, progress: Progress = None, executor: Executor | None = None
    ) -> None:
        """Plan all the split's days now, not as they are drawn. Arguments are as in `simulate`."""
        self.game.plan(workers, progress, executor)

    def snapshot(self) -> Snapshot:
        """The environment as it stands. Wrappers' own state is not part of it."""
        episode = _with_own_homes(self._begun("snapshot()"))
        return Snapshot(self._arguments(), episode, tuple(self._played), self._adapter_state())

    def restore(self, snapshot: Snapshot, seed: int | None = None) -> Any:
        """Go back to a snapshot of an environment with the same arguments. Gives the observation.

        With a `seed`, all that has not been seen yet is drawn afresh: later requests, events and
        noise, and all later episodes. A day's hidden types stay.
        """
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"restore takes what snapshot() gave, not {type(snapshot).__name__}")
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise InputError(f"seed must be a whole number of at least 0, not {seed!r}")
        for name, own in self._arguments().items():
            if snapshot.arguments.get(name) != own:
                raise InputError(
                    f"the snapshot is of an environment whose {name} is "
                    f"{snapshot.arguments.get(name)!r}, and this one's is {own!r}"
                )
        self.game.resume(snapshot.episode)
        self._episode, self._played = _with_own_homes(snapshot.episode), list(snapshot.played)
        self._restore_adapter(snapshot.adapter)
        if seed is not None:
            future, later = np.random.default_rng(int(seed)).spawn(2)
            self._episode, self.np_random = (
                self.game.with_fresh_future(self._episode, future),
                later,
            )
        return self._observation()

    def _arguments(self) -> dict[str, Any]:
        """What two environments must share for one to take the other's snapshots."""
        options = self.options | {"mechanism": self.mechanism.name}
        kind = {"interface": self._interface(), "role": self.role}
        fingerprints = ", ".join(scenario.fingerprint for scenario in self.scenarios)
        return kind | {"scenario": fingerprints, "split": self.split} | options

    def _interface(self) -> str:
        raise NotImplementedError

    def _adapter_state(self) -> Any:
        raise NotImplementedError

    def _restore_adapter(self, state: Any) -> None:
        raise NotImplementedError

    def _observation(self) -> Any:
        raise NotImplementedError

    def _begun(self, call: str) -> Episode:
        if self._episode is None:
            raise error.ResetNeeded(f"no day is in progress: call reset() before {call}")
        return self._episode

    def _open(self) -> Episode:
        """The episode, if it has a round to play."""
        if self._episode is None or self._episode.state.done:
            raise error.ResetNeeded("no day is in progress: call reset() before step()")
        return self._episode

    def _start(self, keys: Keys, dates: Dates | None, steps: Any) -> Episode:
        """Begin an episode, with the dates and the steps that `reset` was given."""
        if self._queued:
            (keys, dates, steps), self._queued = self._queued, None
        steps = self._checked_steps(steps, len(keys))
        if self._episode is None:
            with meanwhile(self.game.games[0].rehearse):
                prepare_planner(self.scenario)  # Before all else, so that no core stands idle.
                self._episode = self.game.start(keys, dates, steps)
        else:
            self._episode = self.game.start(keys, dates, steps)
        self._played = []
        return self._episode

    def _checked_steps(self, steps: Any, markets: int) -> Ints | None:
        if steps is None:
            return None
        if self.game.options.episode != "round":
            raise InputError('a day starts at midnight: only episode="round" can pick a step')
        array, last = np.asarray(steps), self.scenario.steps_per_day - 1
        fits = array.dtype.kind in "iu" and array.shape in ((), (markets,))
        if not (fits and array.min() >= 0 and array.max() <= last):
            raise InputError(
                f"step must be a whole number from 0 to {last}, or one a market, not {steps!r}"
            )
        return np.full(markets, array, np.int64)

    def _enter(self, episode: Episode, settlement: Settlement) -> None:
        """Move on to the episode that follows a settlement."""
        self._episode = episode
        if self.render_mode:
            self._played.append(settlement)
        if self._record is not None:
            self._record.append(settlement)

    def _frame(self, market: int = 0) -> Any:
        episode = self._begun("render()")
        return render_episode(self.game, episode, self._played, market, str(self.render_mode))

    # Policies and `evaluate` call the rest by name, through any library's wrappers and processes.

    def _consult(self, rule: Rule) -> tuple[Floats32, Floats]:
        """The current observations, and a rule's actions for them."""
        if self._episode is None:
            raise InputError("the environment has no observation yet: call reset() first")
        return self.game.observe(self._episode), self.game.ask(rule, self._episode)

    def _seat(self) -> Seat:
        if not isinstance(self.game, Game):
            raise InputError(
                "scores are of one scenario's days, and this environment draws from "
                f"{len(self.scenarios)}; make one for each of env.unwrapped.scenarios"
            )
        self._name = uuid.uuid4().hex
        return Seat(self._name, self.game, getattr(self, "markets", 1), self._arguments())

    def _queue(self, episodes: Mapping[str, Any]) -> None:
        """Fix the next episode's keys, dates and steps, which are listed by seats' names."""
        self._queued = episodes[self._name]

    def _take_record(self, go_on: bool) -> tuple[str, list[Settlement]]:
        """The settlements since the last call. Later ones are kept only if `go_on`."""
        record, self._record = self._record, [] if go_on else None
        return self._name, record or []


def _with_own_homes(episode: Episode) -> Episode:
    """A step's `info` holds views of the homes, so a snapshot must not share them."""
    state = episode.state
    opened = replace(state.round, homes=state.round.homes.copy())
    return replace(episode, state=replace(state, round=opened, opened={}))


def reset_options(options: Mapping[str, Any] | None) -> tuple[Any, Any]:
    """The date and the step that `reset` was given. Another key is refused, as it may be a typo."""
    if not options:
        return None, None
    for key in options:
        require_choice("each key of reset's options", key, ("date", "step"))
    return options.get("date"), options.get("step")
