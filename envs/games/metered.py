"""A home that is paid against a baseline estimated from its own meter."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.market.market import Market
from ...core.market.metering import HONEST, OPTIMAL, Meter, Programme
from ...core.market.settlement import Settlement
from ...core.market.state import Action, State
from ...core.scenario import Scenario
from ..observations import GAMMA_FEATURE, Observer, market_features, noted, range_features
from ..options import MeteredOptions
from .bidder import to_moves
from .chance import EVENTS, Keys, uniforms
from .game import Dates, Episode, Game
from .home import by_agent, share_of_room

_FEATURES = (
    *market_features(True)[:2],
    *range_features(True, 0.5),
    GAMMA_FEATURE,
    noted("event", 1.0, "1 on the day of an event"),
    noted("days_left", 10.0, "the episode's days after today"),
    noted("in_window", 1.0, "1 in the window's hours, on any day"),
    noted("in_adjustment", 1.0, '1 in the adjustment hours, under rule="adjusted"'),
    noted("estimated_baseline_kw", 1.0, "the programme's baseline b"),
)
_HISTORY = (
    noted("adjustment_kw", 0.5, "what today's adjustment hours have added to b, before any cap"),
    noted("paid_kwh", 2.0, "P − b over today's window so far"),
    noted("window_kwh", 5.0, "P over today's window so far"),
    noted("window_baseline_kw", 1.0, "the mean of b in today's window, before any adjustment"),
    noted("marginal_window_kwh", 5.0, "P over the window, on the day in b that consumed least"),
    noted("oldest_window_kwh", 5.0, "P over the window, on the day that leaves the history next"),
)


class Meters(NamedTuple):
    """A metered episode's `task`."""

    own: Meter
    honest: Meter | None
    """That of an honest twin, where rewards are counted from its utility."""


class MeteredGame(Game):
    """See `MeteredHomeEnv`. No other home matters, so its market holds only this one."""

    role = "metered-home"
    options_type = MeteredOptions
    action_names = ("move",)

    def __init__(self, scenario: Scenario, split: str, options: MeteredOptions) -> None:
        home = scenario.home_index(options.home)
        self.learners = range(home, home + 1)
        super().__init__(scenario, split, options)
        self.two_way, self.days = True, options.days
        self.programme = Programme(options, self.market, options.days)
        features = (*_FEATURES, *_HISTORY * (not options.is_linear))
        self.observe_with(Observer(features), slice(0, 1))

    def _new_market(self, options: MeteredOptions) -> Market:
        whole, own = self.scenario, slice(self.learners.start, self.learners.stop)
        alone = replace(
            whole,
            homes=whole.homes[own],
            load_profiles_kw=whole.load_profiles_kw[whole.load_profile[own]],
            load_profile=np.zeros(1, np.int64),
            load_scale=whole.load_scale[own],
        )
        return Market(alone, mechanism="uniform")

    def start(self, keys: Keys, dates: Dates | None = None, steps: Ints | None = None) -> Episode:
        """Begin on a day, and go on through the split's later days, wrapping at its end."""
        split, first = self.split_days, self.draw(keys, dates)[0]
        before = np.searchsorted(split, first)[:, None] - np.arange(
            self.options.baseline_days, 0, -1
        )
        after = np.searchsorted(split, first, "right")[:, None] + np.arange(self.days - 1)
        days = np.column_stack((first, split.take(after, mode="wrap")))
        agenda = self.market.agenda(days.ravel())
        agenda["request_quantile"] = uniforms(keys ^ EVENTS, self.days).reshape(-1, 1)
        state = self.market.start(agenda.reshape(len(keys), -1))
        meter = self.programme.first_meter(state, split.take(before, mode="wrap"))
        meters = Meters(meter, meter if self.options.reward == "gain" else None)
        return Episode(state, meter.tally, None, self.draw_noise(keys, state), meters)

    def _with_fresh_agenda(self, state: State, generator: np.random.Generator) -> State:
        """The home knows of today's event, and of no later one."""
        agenda = state.agenda.copy()
        by_day = agenda.reshape(len(agenda), self.days, -1)
        later = by_day["request_quantile"][:, state.cleared // by_day.shape[2] + 1 :]
        later[:] = generator.random((*later.shape[:2], 1))
        return structs.replace(state, agenda=agenda, opened={})

    def market_action(self, episode: Episode, actions: Floats) -> Action:
        moves_kw = np.empty(actions.shape)
        to_moves(actions, episode.state.round.homes, 0, True, moves_kw)
        return self.programme.action(episode.state, episode.task.own, moves_kw)

    def review(
        self, episode: Episode, state: State, settlement: Settlement
    ) -> tuple[Episode, Floats]:
        programme, (meter, honest) = self.programme, episode.task
        meter = programme.read(meter, state, settlement)
        utility_usd = settlement.outcomes["utility_usd"]
        if honest:
            moves_kw = programme.moves_kw(episode.state, honest, HONEST)
            twin = self.market.what_if(
                episode.state, programme.action(episode.state, honest, moves_kw)
            )
            honest = programme.read(honest, state, twin)
            utility_usd = utility_usd - twin.utility_usd
        following = Episode(state, meter.tally, None, episode.noise, Meters(meter, honest))
        return following, utility_usd[:, 0] / settlement.step_hours

    def scaled_optimum(self, episode: Episode, scales: Floats) -> Floats:
        """The actions of `Programme.moves_kw`."""
        moves_kw = self.programme.moves_kw(episode.state, episode.task.own, scales)
        return share_of_room(episode.state.round.homes, moves_kw)

    def require_reference(self) -> None:
        if not self.options.is_linear:
            raise InputError(
                "no optimum is known with adjustment_cap, highest_days or penalty=False, since the "
                'best move then depends on the meter\'s history; baseline_policy("gamer", env) '
                "gives a lower bound"
            )

    def reference(self, episode: Episode) -> Floats:
        self.require_reference()
        return self.scaled_optimum(episode, OPTIMAL)

    def actions_for(self, episode: Episode, metered_kw: ArrayLike) -> Floats:
        homes = episode.state.round.homes
        wanted_kw = by_agent("metered_kw", metered_kw, len(homes))[:, None]
        return share_of_room(homes, wanted_kw - homes["baseline_kw"])
