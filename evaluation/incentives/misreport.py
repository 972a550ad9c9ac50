"""The best lie of one home or of a pair, for a user's own numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, require_choice
from ...core.market import Mechanism, Rounds, Terms
from ...core.market.equilibrium import unflatten
from ...core.market.mechanism import find_mechanism
from ...core.market.reports import CHANNELS, as_reported
from ...core.market.rounds import as_floats, checked_rounds
from .deviation import Deviation, SettlementRules, channel_names
from .effort import effort_of
from .search import best_lies

__all__ = ["Misreport", "best_misreport", "misreport_gain"]

_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Misreport:
    """The best lie found. Values are plain for one round, and arrays for a batch.

    When several homes lie together, reports have those homes along their last axis.
    """

    report: Any
    """The reported γ, baseline (kW) or headroom (kW). For several channels, a dict by channel."""
    gain: Any
    """Utility over telling the truth, in USD/h: a lower bound on the best. inf if unbounded."""
    unbounded: Any
    """Whether the gain grows without limit as the reported total baseline nears zero."""
    gamma: Any
    baseline_kw: Any
    headroom_kw: Any
    """These three are the whole report, with the truth on any channel that was not searched."""

    def __str__(self) -> str:
        if np.ndim(self.gain):
            return repr(self)
        if self.unbounded:
            return "unbounded: the gain grows without limit as the reported total baseline nears 0"
        if self.gain == 0:
            return "no profitable lie found, which does not prove that there is none"
        return f"reporting {self.report} gains {self.gain:.6g} USD/h"


def rules_of(
    mechanism: str | Mechanism,
    bidding: str,
    max_markup: float | None,
    margin: float,
    backstop_price: float,
) -> SettlementRules:
    terms = Terms(math.inf if max_markup is None else max_markup, margin, backstop_price)
    return SettlementRules(find_mechanism(mechanism), terms, bidding)


def span_of(gamma_report: str, shape: tuple[int, ...]) -> int:
    """The rounds over which one γ is held: for "day", those on the batch's last axis."""
    require_choice("gamma_report", gamma_report, ("round", "day"))
    if 0 in shape:
        raise InputError("there are no rounds to search")
    return shape[-1] if gamma_report == "day" and shape else 1


def best_misreport(
    baseline: ArrayLike,
    headroom: ArrayLike,
    gamma: ArrayLike,
    setpoint: ArrayLike,
    lem_price: ArrayLike,
    home: int | Sequence[int] = 0,
    channel: str | Sequence[str] = "gamma",
    bidding: str = "consistent",
    mechanism: str | Mechanism = "uniform",
    max_markup: float | None = None,
    *,
    margin: float = 0.0,
    backstop_price: float = Terms.backstop_price,
    gamma_report: str = "round",
    thorough: bool = True,
) -> Misreport:
    """Search all allowed reports for the one that pays a home most, the others being truthful.

    The first five arguments are the truth, as for `flexmarket.equilibrium`.

    Args:
        home: the liar's position, or two positions for a pair that shares its gain.
        channel: `"gamma"` (γ/10 to 10γ), `"baseline"` (within the true range, under the same upper
            limit), `"range"` (less headroom), a list of these, or `"joint"` for all three.
        bidding: `"consistent"` bids what the report implies; `"free"` bids the true best response.
        mechanism: a registered name, or an instance of your own `Mechanism`.
        gamma_report: `"day"` holds one γ over the rounds on the last axis of `setpoint`. The gain
            is still given for each round, and may then be negative in some.
        thorough: False makes the audit's search, which settles about 1/50 as many reports.
    """
    truth, shape = checked_rounds(baseline, headroom, gamma, setpoint, lem_price)
    rules = rules_of(mechanism, bidding, max_markup, margin, backstop_price)
    channels, liars = channel_names(channel), _liars(home, truth)
    span = span_of(gamma_report, shape)
    deviation = Deviation(rules, truth, np.tile(liars, (len(truth) // span, 1)), span)
    found = best_lies(deviation, channels, effort_of(thorough))

    reports = deviation.round_by_round().settle(np.arange(len(truth)), found.lies).reports
    told = dict(zip(CHANNELS, _by_channel(reports, liars), strict=True))
    gain = _gain(rules, truth, liars, {name: told[name] for name in channels})
    unbounded = np.isinf(found.gain)
    own_shape = shape if isinstance(home, Integral) else (*shape, len(liars))
    shown = {name: unflatten(values, own_shape) for name, values in told.items()}
    return Misreport(
        shown[channels[0]] if len(channels) == 1 else {name: shown[name] for name in channels},
        unflatten(np.where(unbounded, math.inf, gain), shape),
        unflatten(unbounded, shape),
        *shown.values(),
    )


def misreport_gain(
    baseline: ArrayLike,
    headroom: ArrayLike,
    gamma: ArrayLike,
    setpoint: ArrayLike,
    lem_price: ArrayLike,
    home: int | Sequence[int] = 0,
    channel: str | Sequence[str] = "gamma",
    bidding: str = "consistent",
    mechanism: str | Mechanism = "uniform",
    max_markup: float | None = None,
    *,
    report: ArrayLike | Mapping[str, ArrayLike],
    margin: float = 0.0,
    backstop_price: float = Terms.backstop_price,
) -> Any:
    """Settle a given report, and return its gain over the truth in USD/h.

    Arguments are those of `best_misreport`, and `report` has the form of `Misreport.report`.
    Reports broadcast against the rounds, so an array of them traces a curve of utility.
    """
    truth, shape = checked_rounds(baseline, headroom, gamma, setpoint, lem_price)
    rules = rules_of(mechanism, bidding, max_markup, margin, backstop_price)
    channels, liars = channel_names(channel), _liars(home, truth)
    if not isinstance(report, Mapping):
        if len(channels) > 1:
            raise InputError(f"report must be a dict with the keys {', '.join(channels)}")
        report = {channels[0]: report}
    told = {}
    for name, values in report.items():
        require_choice("a report's channel", name, CHANNELS)
        array = as_floats(f"the {name} report", values)
        told[name] = array[..., None] if isinstance(home, Integral) else array
    try:
        full = np.broadcast_shapes((*shape, len(liars)), *(array.shape for array in told.values()))
    except ValueError as error:
        raise InputError("the report's shape does not fit the rounds and the liars") from error
    rows = np.broadcast_to(np.arange(len(truth)).reshape(shape), full[:-1]).ravel()
    told = {name: np.broadcast_to(a, full).reshape(len(rows), -1) for name, a in told.items()}
    return unflatten(_gain(rules, truth.take(rows), liars, told), full[:-1])


def _liars(home: Any, truth: Rounds) -> Ints:
    count = truth.gamma.shape[1]
    homes = list(home) if isinstance(home, Sequence | np.ndarray) and np.ndim(home) else [home]
    valid = all(
        isinstance(h, Integral) and not isinstance(h, bool) and 0 <= int(h) < count for h in homes
    )
    if not valid or len(set(homes)) != len(homes) or len(homes) not in (1, 2):
        raise InputError(
            f"home must be a position from 0 to {count - 1}, or two different ones, not {home!r}"
        )
    return np.array(homes, dtype=np.int64)


def _by_channel(rounds: Rounds, liars: Ints) -> tuple[Floats, Floats, Floats]:
    return rounds.gamma[:, liars], rounds.baseline_kw[:, liars], rounds.headroom_kw[:, liars]


def _gain(rules: SettlementRules, truth: Rounds, liars: Ints, told: Mapping[str, Floats]) -> Floats:
    """Settle reports that are given in their own units, each of shape (rounds, liars)."""
    true_gamma, true_kw, true_headroom_kw = _by_channel(truth, liars)
    gamma, baseline_kw = told.get("gamma", true_gamma), told.get("baseline", true_kw)
    left_kw = np.maximum(true_headroom_kw - (baseline_kw - true_kw), 0.0)
    headroom_kw = told.get("range", left_kw)
    slack_kw = _SLACK * (1.0 + np.abs(true_kw) + true_headroom_kw)
    if (gamma <= 0).any():
        raise InputError("the gamma report must be positive")
    if (np.abs(baseline_kw - true_kw) > true_headroom_kw + slack_kw).any():
        raise InputError("the baseline report must lie within the home's true range")
    if ((headroom_kw < 0) | (headroom_kw > left_kw + slack_kw)).any():
        raise InputError("the range report must be a headroom from 0 up to the true upper limit")
    reports = truth.take(np.arange(len(truth)))
    reports.gamma[:, liars], reports.baseline_kw[:, liars] = gamma, baseline_kw
    reports.headroom_kw[:, liars] = headroom_kw
    reports = as_reported(truth, reports.baseline_kw, reports.headroom_kw, reports.gamma)
    change = rules.settle(truth, reports).utility_usd - rules.settle(truth).utility_usd
    return change[:, liars].sum(axis=1)
