"""What some homes earn by changing their reports while all other reports stay as they are.

A lie is a row of three numbers for each liar, as `core/market/reports.py` defines them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, require_choice
from ...core.market import Mechanism, Rounds, Settlement, Terms
from ...core.market.clearing import check_bidding, settle
from ...core.market.pricing import ROUNDING
from ...core.market.reports import (
    BASELINE_CHANNEL,
    CHANNELS,
    TRUTH,
    misreported,
    reported_range,
    with_truth_of,
)

# A reported total baseline is zero or at least this share of the round's size away from it, so
# that rounding cannot carry a report across the jump there when someone settles it again.
POLE_CLEARANCE = 1e-9
# A gain below this share of the money that changes hands is rounding error.
_NOISE = 1e-12
# Home-rounds settled in one call: few enough to stay in the processor's cache.
_BATCH = 24_000


def channel_names(channel: str | Sequence[str]) -> tuple[str, ...]:
    """The channels meant by one name, by several, or by "joint" for all, in their usual order."""
    names = [channel] if isinstance(channel, str) else channel
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"channel must be a name or a list of names, not {channel!r}")
    for name in names:
        require_choice("channel", name, (*CHANNELS, "joint"))
    return tuple(name for name in CHANNELS if name in names or "joint" in names)


@dataclass(frozen=True)
class SettlementRules:
    """The rules under which reports are settled."""

    mechanism: Mechanism
    terms: Terms
    bidding: str = "consistent"

    def __post_init__(self) -> None:
        check_bidding(self.bidding, self.mechanism)

    def settle(self, truth: Rounds, reports: Rounds | None = None) -> Settlement:
        """Settle the reports, which default to the truth. Each round lasts an hour."""
        reports = truth if reports is None else reports
        return settle(truth, reports, self.mechanism, self.terms, self.bidding)


def span_rows(spans: Ints, span: int) -> Ints:
    """The positions of the rounds in some runs of `span` consecutive rounds."""
    return spans if span == 1 else (spans[:, None] * span + np.arange(span)).ravel()


def seen_by(truth: Rounds, reports: Rounds, homes: Ints) -> Rounds:
    """Each round with one home's true values among the others' reports.

    A home's utility depends on the others only through their reports, so it may take them as true.
    """
    return replace(with_truth_of(homes, truth, reports), request_kw=truth.request_kw)


@dataclass(frozen=True, eq=False)
class Deviation:
    """A batch of problems. In each, the `liars` hold one lie over `span` consecutive rounds.

    Only a lie about γ can be held for more than one round.
    """

    rules: SettlementRules
    truth: Rounds
    liars: Ints
    """Shape (problems, liars)."""
    span: int = 1

    def __len__(self) -> int:
        return len(self.liars)

    def take(self, problems: Ints) -> "Deviation":
        return replace(
            self, truth=self.truth.take(span_rows(problems, self.span)), liars=self.liars[problems]
        )

    def round_by_round(self) -> "Deviation":
        """The same rounds and liars, with a problem for each round."""
        return replace(self, liars=self.liars.repeat(self.span, axis=0), span=1)

    def own(self, by_home: Floats) -> Floats:
        """The liars' columns of an array of shape (rounds, homes)."""
        return np.take_along_axis(by_home, self.liars.repeat(self.span, axis=0), axis=1)

    def truthful_lies(self) -> Floats:
        return np.tile(TRUTH, self.liars.shape)

    @cached_property
    def honest(self) -> Settlement:
        """The rounds when the liars tell the truth."""
        return self.rules.settle(self.truth)

    @cached_property
    def honest_utility(self) -> Floats:
        return self._by_problem(self.own(self.honest.utility_usd))

    @cached_property
    def noise(self) -> Floats:
        """The greatest gain that rounding alone could give."""
        # A payment may be a small difference between costs as large as buying the whole request.
        backstop = self.rules.terms.backstop_price * np.abs(self.truth.request_kw)[:, None]
        paid = self._by_problem(np.abs(self.honest.payment_usd))
        return _NOISE * (1.0 + paid + 0.01 * self._by_problem(backstop))

    @cached_property
    def liar_ranges(self) -> Floats:
        """The liars' true baselines, headrooms and footrooms: shape (3, rounds, liars)."""
        truth = self.truth
        ranges = truth.baseline_kw, truth.headroom_kw, truth.room_below_kw
        return np.stack([self.own(by_home) for by_home in ranges])

    @cached_property
    def clearance_kw(self) -> Floats:
        gross_kw = np.abs(self.truth.baseline_kw).sum(axis=1)
        return POLE_CLEARANCE * (gross_kw + self.liar_ranges[1:].max(axis=0).sum(axis=1))

    @cached_property
    def _zero_kw(self) -> Floats:
        """A total this small is well within what the market rounds to zero."""
        size_kw = np.abs(self.truth.baseline_kw)
        return 0.1 * ROUNDING * np.maximum(size_kw.sum(axis=1) - self.own(size_kw).sum(axis=1), 0)

    @cached_property
    def _others_net_kw(self) -> Floats:
        others_kw = self.truth.baseline_kw.copy()
        np.put_along_axis(others_kw, self.liars, 0.0, axis=1)
        return others_kw.sum(axis=1)

    def reported_ranges(self, problems: Ints, lies: Floats) -> tuple[Floats, Floats, Floats]:
        """The liars' baselines and the whole rooms around them, for problems of one round."""
        baseline_kw, headroom_kw, footroom_kw = self.liar_ranges.take(problems, axis=1)
        shift = lies[:, BASELINE_CHANNEL::3]
        return reported_range(baseline_kw, headroom_kw, footroom_kw, shift, 1.0)

    def shift_of(self, problems: Ints, liar: Ints | int, baseline_kw: Floats) -> Floats:
        """The lie with which one liar reports these baselines, of shape (problems, tries).

        It lies beyond ±1 for a baseline that is out of the liar's range.
        """
        true_kw, headroom_kw, footroom_kw = self.liar_ranges[:, problems, liar, None]
        shift_kw = baseline_kw - true_kw
        with np.errstate(divide="ignore", invalid="ignore"):
            shift = shift_kw / np.where(shift_kw < 0, footroom_kw, headroom_kw)
        return np.where(shift_kw == 0, 0.0, shift)

    def reported_net_kw(self, problems: Ints, lies: Floats) -> Floats:
        """The reported total baseline, for problems of one round."""
        own_kw = self.reported_ranges(problems, lies)[0]
        return self._others_net_kw[problems] + np.einsum("nl->n", own_kw)

    def allowed(self, problems: Ints, lies: Floats) -> Floats:
        """The lies, with true baselines in place of any that come too near a total of zero."""
        if not lies[:, BASELINE_CHANNEL::3].any():
            return lies
        nearness = np.abs(self.reported_net_kw(problems, lies))
        too_near = nearness < self.clearance_kw[problems]
        if self.rules.terms.max_markup < math.inf:
            too_near &= nearness > self._zero_kw[problems]
        if too_near.any():
            lies = lies.copy()
            lies[too_near, BASELINE_CHANNEL::3] = 0.0
        return lies

    def settle(self, problems: Ints, lies: Floats) -> Settlement:
        """Settle one lie for each of `problems`, which may repeat."""
        return self._settle(problems, lies)[0]

    def gain(self, problems: Ints, lies: Floats) -> Floats:
        """The liars' summed utility over telling the truth, in USD/h summed over the span."""
        step = max(1, _BATCH // (self.span * self.truth.gamma.shape[1]))
        utility = np.empty(len(problems))
        for start in range(0, len(problems), step):
            part = slice(start, start + step)
            outcome, places = self._settle(problems[part], self.allowed(problems[part], lies[part]))
            utility[part] = self._by_problem(outcome.utility_usd.reshape(-1)[places])
        return utility - self.honest_utility[problems]

    def _settle(self, problems: Ints, lies: Floats) -> tuple[Settlement, Ints]:
        """Also gives the liars' places in a flattened array of shape (rounds, homes)."""
        rows = span_rows(problems, self.span)
        truth = self.truth.take(rows)
        liars = self.liars.take(problems, axis=0)
        if self.span > 1:
            liars, lies = liars.repeat(self.span, axis=0), lies.repeat(self.span, axis=0)
        places = liars + truth.gamma.shape[1] * np.arange(len(rows))[:, None]

        told = np.empty((len(CHANNELS), truth.gamma.size))
        told[:] = TRUTH[:, None]
        told[:, places.ravel()] = lies.reshape(-1, len(CHANNELS)).T
        reports = misreported(truth, told.T.reshape(*truth.gamma.shape, -1))
        return self.rules.settle(truth, reports), places

    def _by_problem(self, values: Floats) -> Floats:
        return values.reshape(-1, self.span * values.shape[1]).sum(axis=1)
