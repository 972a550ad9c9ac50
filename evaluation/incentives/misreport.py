"""The best lie of one home or of a pair, for a user's own numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, require_choice
from ...core.market import Mechanism, Rounds, Terms
from ...core.market.equilibrium import unflatten
from ...core.market.reports import CHANNELS, as_reported
from ...core.market.rounds import as_floats
from .arguments import SLACK, is_two_way, rules_of, span_of, true_rounds
from .deviation import Deviation, SettlementRules, channel_names
from .directions import direction, room_towards
from .effort import effort_of
from .search import best_lies

__all__ = ["Misreport", "best_misreport", "misreport_gain"]


@dataclass(frozen=True, eq=False)
class Misreport:
    """The best lie found. Values are plain for one round, and arrays for a batch.

    When several homes lie together, reports have those homes along their last axis.
    """

    report: Any
    """The reported γ, baseline (kW) or room (kW). For several channels, a dict by channel.

    The room is the headroom, or in a downward round the footroom."""
    gain: Any
    """Utility over telling the truth, in USD/h: a lower bound on the best. inf if unbounded."""
    unbounded: Any
    """Whether the gain grows without limit as the reported total baseline nears zero."""
    gamma: Any
    baseline_kw: Any
    headroom_kw: Any
    footroom_kw: Any = None
    """These four are the whole report, with the truth on any channel that was not searched. The
    footroom is None unless one was given."""

    def __str__(self) -> str:
        if np.ndim(self.gain):
            return repr(self)
        if self.unbounded:
            return "unbounded: the gain grows without limit as the reported total baseline nears 0"
        if self.gain == 0:
            return "no profitable lie found, which does not prove that there is none"
        return f"reporting {self.report} gains {self.gain:.6g} USD/h"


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
    footroom: ArrayLike | None = None,
    two_way: bool | None = None,
) -> Misreport:
    """Search all allowed reports for the one that pays a home most, the others being truthful.

    The first five arguments are the truth, as for `flexmarket.equilibrium`.

    Args:
        home: the liar's position, or two positions for a pair that shares its gain.
        channel: `"gamma"` (γ/10 to 10γ), `"baseline"` (within the true range, whose limits
            stay), `"range"` (a share of both rooms), a list of these, or `"joint"` for all three.
        bidding: `"consistent"` bids what the report implies; `"free"` bids the true best response.
        mechanism: a registered name, or an instance of your own `Mechanism`.
        gamma_report: `"day"` holds one γ over the rounds on the last axis of `setpoint`. The gain
            is still given for each round, and may then be negative in some.
        thorough: False makes the audit's search, which settles about 1/50 as many reports.
        footroom: how far below its baseline each home can go. Without it, a false baseline may lie
            as far below the true one as above, and requests are upward.
        two_way: whether the market also buys downward moves. By default it does if there is a
            `footroom`. With False, the footroom only limits a false baseline.
    """
    two_way = is_two_way(footroom, two_way)
    truth, shape = true_rounds(baseline, headroom, gamma, setpoint, lem_price, footroom, two_way)
    rules = rules_of(mechanism, bidding, max_markup, margin, backstop_price, two_way)
    channels, liars = channel_names(channel), _liars(home, truth)
    span = span_of(gamma_report, shape)
    deviation = Deviation(rules, truth, np.tile(liars, (len(truth) // span, 1)), span)
    found = best_lies(deviation, channels, effort_of(thorough))

    reports = deviation.round_by_round().settle(np.arange(len(truth)), found.lies).reports
    by_channel = reports.gamma, reports.baseline_kw, room_towards(reports, direction(truth))
    told = {name: by_channel[CHANNELS.index(name)][:, liars] for name in channels}
    # Settled again from the report as it is shown, so that `misreport_gain` gives the same.
    reports = _reports(truth, liars, told)
    gain = _gain(rules, truth, liars, reports)
    unbounded = np.isinf(found.gain)
    own_shape = shape if isinstance(home, Integral) else (*shape, len(liars))
    shown = {name: unflatten(values, own_shape) for name, values in told.items()}
    whole = [reports.gamma, reports.baseline_kw, reports.headroom_kw]
    whole += [reports.room_below_kw] * (footroom is not None)
    return Misreport(
        shown[channels[0]] if len(channels) == 1 else shown,
        unflatten(np.where(unbounded, math.inf, gain), shape),
        unflatten(unbounded, shape),
        *(unflatten(values[:, liars], own_shape) for values in whole),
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
    footroom: ArrayLike | None = None,
    two_way: bool | None = None,
) -> Any:
    """Settle a given report, and return its gain over the truth in USD/h.

    Arguments are those of `best_misreport`, and `report` has the form of `Misreport.report`.
    Reports broadcast against the rounds, so an array of them traces a curve of utility.
    """
    two_way = is_two_way(footroom, two_way)
    truth, shape = true_rounds(baseline, headroom, gamma, setpoint, lem_price, footroom, two_way)
    rules = rules_of(mechanism, bidding, max_markup, margin, backstop_price, two_way)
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
    truth = truth.take(rows)
    return unflatten(_gain(rules, truth, liars, _reports(truth, liars, told)), full[:-1])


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


def _reports(truth: Rounds, liars: Ints, told: Mapping[str, Floats]) -> Rounds:
    """The rounds with reports that are given in their own units, each of shape (rounds, liars)."""
    reports = replace(truth, footroom_kw=truth.room_below_kw).take(np.arange(len(truth)))
    by_home = reports.baseline_kw, reports.headroom_kw, reports.room_below_kw
    true_kw, above_kw, below_kw = (values[:, liars] for values in by_home)
    gamma, baseline_kw = told.get("gamma", truth.gamma[:, liars]), told.get("baseline", true_kw)
    slack_kw = SLACK * (1.0 + np.abs(true_kw) + np.maximum(above_kw, below_kw))
    left_kw = np.array([above_kw - (baseline_kw - true_kw), below_kw + (baseline_kw - true_kw)])
    if (gamma <= 0).any():
        raise InputError("the gamma report must be positive")
    if (left_kw < -slack_kw).any():
        raise InputError("the baseline report must lie within the home's true range")

    left_kw = np.maximum(left_kw, 0.0)
    downward = truth.request_kw[:, None] < 0
    ahead_kw, behind_kw = np.where(downward, left_kw[::-1], left_kw)
    offered_kw = told.get("range", ahead_kw)
    if ((offered_kw < 0) | (offered_kw > ahead_kw + slack_kw)).any():
        raise InputError(
            "the range report must be a headroom from 0 up to the true upper limit, or in a "
            "downward round a footroom from 0 to the true lower limit"
        )
    share = np.divide(offered_kw, ahead_kw, out=np.ones_like(ahead_kw), where=ahead_kw > slack_kw)
    rooms_kw = np.array([offered_kw, behind_kw * np.minimum(share, 1.0)])
    reports.gamma[:, liars], reports.baseline_kw[:, liars] = gamma, baseline_kw
    for values, own in zip(by_home[1:], np.where(downward, rooms_kw[::-1], rooms_kw), strict=True):
        values[:, liars] = own
    return as_reported(
        truth, reports.baseline_kw, reports.headroom_kw, reports.gamma, reports.footroom_kw
    )


def _gain(rules: SettlementRules, truth: Rounds, liars: Ints, reports: Rounds) -> Floats:
    change = rules.settle(truth, reports).utility_usd - rules.settle(truth).utility_usd
    return change[:, liars].sum(axis=1)
