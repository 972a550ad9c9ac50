"""A home (CMA) that reports its type and its range before prices are set."""

from dataclasses import replace

import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.jit import pinned, view_kernel
from ...core.market.clearing import check_bidding
from ...core.market.market import Market
from ...core.market.mechanism import Mechanism
from ...core.market.reports import (
    CHANNELS,
    GAMMA_CHANNEL,
    GAMMA_REPORT_FACTOR,
    HIGHEST,
    LOWEST,
    TRUTH,
    reported_range,
    reported_round,
)
from ...core.market.settlement import Settlement
from ...core.market.state import Action, State
from ...core.scenario import Scenario
from ..observations import Feature, noted
from ..options import ReporterOptions
from .game import Episode
from .home import HomeGame, share_of

_HELD = (
    Feature(
        "gamma_report_due",
        1.0,
        "1 in the day's first round, whose report of γ is held",
        lambda s: 1.0 if s.totals.hour == 0.0 else 0.0,
    ),
    noted("held_gamma_action", 1.0, "the action on γ that is held"),
)


@pinned
@view_kernel
def _to_lies(actions: Floats, channels: Ints, lies: Floats) -> None:
    """Each action runs over the whole range of its channel. The other channels are true."""
    for n in range(lies.shape[0]):
        for agent in range(lies.shape[1]):
            lie, action = lies[n, agent], actions[n * lies.shape[1] + agent]
            for channel in range(TRUTH.size):
                lie[channel] = TRUTH[channel]
            for column in range(channels.size):
                low, high = LOWEST[channels[column]], HIGHEST[channels[column]]
                lie[channels[column]] = 0.5 * ((low + high) + (high - low) * action[column])


class ReporterGame(HomeGame):
    """See `ReporterEnv`."""

    role = "reporter"
    options_type = ReporterOptions

    def __init__(self, scenario: Scenario, split: str, options: ReporterOptions) -> None:
        super().__init__(scenario, split, options, _HELD * options.holds_gamma)
        check_bidding(options.bidding, self.market.mechanism)
        self.action_names = tuple(options.channels)
        self._channels = np.array([CHANNELS.index(name) for name in options.channels], np.int64)
        self._holds_gamma, self._free_bids = options.holds_gamma, options.bidding == "free"

    def __reduce__(self) -> tuple[object, ...]:
        # Another process may know no mechanism by this one's name, so it travels as it is.
        return _rebuilt, (self.scenario, self.split, self.options, self.market.mechanism)

    def _new_market(self, options: ReporterOptions) -> Market:
        # Only a gain needs the truth's equilibrium beside that of the reports.
        gain = options.reward == "gain"
        return Market(self.scenario, options.feedback, options.mechanism, solves_ahead=gain)

    def market_action(self, episode: Episode, actions: Floats) -> Action:
        state = episode.state
        lies = np.empty((len(episode.notes), self.agents_per_market, len(CHANNELS)))
        _to_lies(actions, self._channels, lies)
        if self._holds_gamma and state.cleared:
            lies[..., GAMMA_CHANNEL] = episode.notes["held_gamma_action"][:, self.own]
        reports = reported_round(state.round, lies, self.own.start, self.market.settings)
        return Action(None, None, reports, self._free_bids)

    def review(
        self, episode: Episode, state: State, settlement: Settlement
    ) -> tuple[Episode, Floats]:
        if self._holds_gamma and state.cleared == 1:
            episode = structs.replace(episode, notes=episode.notes.copy())
            factor = settlement.reports.gamma / settlement.truth.gamma
            episode.notes["held_gamma_action"] = _exponent(factor)
        return super().review(episode, state, settlement)

    def telling(self, episode: Episode, lie: Floats) -> Floats:
        """The actions with which every agent tells one lie, or each its own row of lies."""
        actions = (2 * lie - (LOWEST + HIGHEST)) / (HIGHEST - LOWEST)
        return np.full(self.action_shape(episode), np.clip(actions[..., self._channels], -1.0, 1.0))

    def reference(self, episode: Episode) -> Floats:
        return self.telling(episode, TRUTH)

    def actions_for(
        self,
        episode: Episode,
        gamma: ArrayLike | None = None,
        baseline_kw: ArrayLike | None = None,
        headroom_kw: ArrayLike | None = None,
    ) -> Floats:
        for channel, given in zip(CHANNELS, (gamma, baseline_kw, headroom_kw), strict=True):
            if given is not None and channel not in self.action_names:
                raise InputError(f"{channel} is not among the channels {self.action_names}")
        names = ("baseline_kw", "headroom_kw", "footroom_kw")
        true_range = [self.own_values(episode, name) for name in names]
        exponent, shift, share = lie = np.tile(TRUTH[:, None], len(true_range[0]))
        if gamma is not None:
            reported = self.by_agent(episode, "gamma", gamma)
            if reported.min() <= 0:
                raise InputError(f"gamma must be positive, not {reported.min():g}")
            exponent[:] = _exponent(reported / self.own_values(episode, "gamma"))
        if baseline_kw is not None:
            shift_kw = self.by_agent(episode, "baseline_kw", baseline_kw) - true_range[0]
            shift[:] = self.share_of_room(episode, shift_kw)
        if headroom_kw is not None:
            room_kw = reported_range(true_range[0], true_range[1], true_range[2], shift, 1.0)[1]
            share[:] = share_of(self.by_agent(episode, "headroom_kw", headroom_kw), room_kw, 1.0)
        return self.telling(episode, lie.T)


def _exponent(factor: Floats) -> Floats:
    return np.log(factor) / np.log(GAMMA_REPORT_FACTOR)


def _rebuilt(
    scenario: Scenario, split: str, options: ReporterOptions, mechanism: Mechanism
) -> ReporterGame:
    game = ReporterGame(scenario, split, replace(options, mechanism=mechanism))
    game.options = options
    return game
