"""A home that reports its type and its range before prices are set."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.market.days import MarketDays
from ...core.market.ledger import BASELINE, GAMMA, HEADROOM
from ...core.market.mechanism import Mechanism, find_mechanism
from ...core.market.settlement import GAMMA_REPORT_FACTOR, check_bidding, misreported, settle
from .fields import Field
from .home import HomeGame, share_of
from .options import ReporterOptions

TRUTHFUL_ACTION = {"gamma": 0.0, "baseline": 0.0, "range": 1.0}
_HELD_FIELDS = (
    Field("gamma_report_due", 1.0, "1 in the day's first round, whose report of γ is held"),
    Field("held_gamma_action", 1.0, "the action on γ that is held"),
)
_LOG_FACTOR = math.log(GAMMA_REPORT_FACTOR)


class ReporterGame(HomeGame):
    """See `ReporterEnv`."""

    role = "reporter"
    options_type = ReporterOptions
    sees_prices = False

    def __init__(self, days: MarketDays, split: str, options: ReporterOptions) -> None:
        self.action_names = tuple(options.channels)
        self._holds_gamma = options.gamma_report == "day" and "gamma" in options.channels
        super().__init__(days, split, options, _HELD_FIELDS * self._holds_gamma)
        check_bidding(options.bidding, self.mechanism)
        days.posts_prices = False

    def _mechanism(self) -> Mechanism:
        chosen = self.options.mechanism
        return find_mechanism(self.scenario.settings.market.mechanism if chosen is None else chosen)

    def begin(self, days: Ints, requests: Ints | None) -> None:
        super().begin(days, requests)
        if self._holds_gamma:
            self._further[..., 0] = 1.0

    def _settle(self, actions: Floats) -> None:
        days, truth = self.days, self.days.truth()
        by_channel = actions.T.reshape(len(self.action_names), len(truth), -1)
        lies: dict[str, Floats] = {}
        for channel, action in zip(self.action_names, by_channel, strict=True):
            if channel == "gamma":
                factor = np.exp(_LOG_FACTOR * self._gamma_action(action))
                lies["gamma_factor"] = self._among_truthful(factor, 1.0)
            elif channel == "baseline":
                lies["baseline_shift"] = self._among_truthful(action, 0.0)
            else:
                lies["range_share"] = self._among_truthful((action + 1) / 2, 1.0)
        self.last_reports = reports = misreported(truth, **lies)
        days.settle_as(settle(truth, reports, self.mechanism, days.terms, self.options.bidding))

    def _gamma_action(self, action: Floats) -> Floats:
        if not self._holds_gamma:
            return action
        if self.days.step == 0:
            self._further[..., 0], self._further[..., 1] = 0.0, action
        return self._further[..., 1]

    def _among_truthful(self, lie: Floats, truthful: float) -> Floats:
        everyone = np.full(self.days.by_home.shape[1:], truthful)
        everyone[:, self.own] = lie
        return everyone

    def _settle_reference(self, days: MarketDays) -> None:
        truth = days.truth()
        days.settle_as(settle(truth, truth, self.mechanism, days.terms))

    def constant(self, actions: dict[str, float]) -> Floats:
        """The same action for every agent, from a value for each channel."""
        return np.full(self.action_shape, [actions[channel] for channel in self.action_names])

    def reference(self) -> Floats:
        return self.constant(TRUTHFUL_ACTION)

    def actions_for(
        self,
        gamma: ArrayLike | None = None,
        baseline_kw: ArrayLike | None = None,
        headroom_kw: ArrayLike | None = None,
    ) -> Floats:
        chosen: dict[str, Floats] = {}
        room_kw = self.own_values(HEADROOM)
        if gamma is not None:
            reported = self._by_agent("gamma", gamma)
            if reported.min() <= 0:
                raise InputError(f"gamma must be positive, not {reported.min():g}")
            chosen["gamma"] = np.log(reported / self.own_values(GAMMA)) / _LOG_FACTOR
        if baseline_kw is not None:
            shift_kw = self._by_agent("baseline_kw", baseline_kw) - self.own_values(BASELINE)
            chosen["baseline"] = np.clip(share_of(shift_kw, room_kw, 0.0), -1.0, 1.0)
            room_kw = room_kw * (1 - chosen["baseline"])
        if headroom_kw is not None:
            offered_kw = self._by_agent("headroom_kw", headroom_kw)
            chosen["range"] = 2 * share_of(offered_kw, room_kw, 1.0) - 1
        actions = self.reference()
        for channel, action in chosen.items():
            if channel not in self.action_names:
                raise InputError(f"{channel} is not among the channels {self.action_names}")
            actions[:, self.action_names.index(channel)] = np.clip(action, -1.0, 1.0)
        return actions
