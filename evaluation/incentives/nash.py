"""The Nash equilibrium of the reporting game, for a user's own numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.market import Mechanism, Terms
from ...core.market.equilibrium import unflatten
from ...core.market.reports import misreported
from .arguments import is_two_way, rules_of, span_of, true_rounds
from .deviation import channel_names
from .effort import effort_of
from .outcome import Outcome, outcome_where, rise
from .replies import METHODS, NONE_FOUND, TOLERANCE, ReportingGame, find_equilibria

__all__ = ["NashReports", "nash_reports"]


@dataclass(frozen=True, eq=False)
class NashReports:
    """Reports from which no home was found to gain by deviating alone, where `found` says so.

    Elsewhere they are the reports that came nearest. Values are plain for one round, and arrays
    for a batch. Reports have homes along their last axis.
    """

    gamma: Floats
    baseline_kw: Floats
    headroom_kw: Floats
    found: Any
    nash_conv: Any
    """The certificate: the sum over homes of the best gain that a global search finds, in USD/h."""
    method: Any
    """`"truth"`, `"closed form"`, `"numerical"` or `"none found"`."""
    energy_price: Any
    flex_price: Any
    outcome: Outcome
    truthful: Outcome
    """These two are taken over the rounds in which an equilibrium was found."""
    footroom_kw: Floats | None = None
    """The reported footrooms, if true ones were given."""

    @property
    def efficiency_loss(self) -> float | None:
        """By what share true disutility exceeds the least that delivers the same power."""
        return self.outcome.efficiency_loss

    @property
    def price_rise(self) -> float | None:
        """By what share a kWh of flexibility costs more than when all tell the truth."""
        return rise(self.outcome.price_sum, self.truthful.price_sum)

    def __str__(self) -> str:
        found, nash_conv = np.ravel(self.found), np.ravel(self.nash_conv)
        if np.isinf(nash_conv).all():
            return "No equilibrium was found: some home's gain from deviating was unbounded."
        if not found.any():
            return (
                f"No equilibrium was found: the nearest reports have a NashConv of "
                f"{nash_conv.min():.3g} USD/h. One in pure strategies need not exist."
            )
        where = f" in {found.sum():,} of {found.size:,} rounds" if found.size > 1 else ""
        return (
            f"An equilibrium was found{where}, with a NashConv of at most "
            f"{nash_conv[found].max():.3g} USD/h. There may be others."
        )


def nash_reports(
    baseline: ArrayLike,
    headroom: ArrayLike,
    gamma: ArrayLike,
    setpoint: ArrayLike,
    lem_price: ArrayLike,
    channel: str | Sequence[str] = "gamma",
    bidding: str = "consistent",
    mechanism: str | Mechanism = "uniform",
    max_markup: float | None = None,
    *,
    margin: float = 0.0,
    backstop_price: float = Terms.backstop_price,
    gamma_report: str = "round",
    tolerance: float = TOLERANCE,
    thorough: bool = True,
    footroom: ArrayLike | None = None,
    two_way: bool | None = None,
) -> NashReports:
    """Look for reports in which every home's is a best reply to the others'.

    The arguments are those of `best_misreport`. It tries the truth, the closed form, and then best
    replies in turn from several starts. Reports count as an equilibrium only if their NashConv is
    at most `tolerance`, in USD/h.
    """
    two_way = is_two_way(footroom, two_way)
    truth, shape = true_rounds(baseline, headroom, gamma, setpoint, lem_price, footroom, two_way)
    rules = rules_of(mechanism, bidding, max_markup, margin, backstop_price, two_way)
    if not 0 < tolerance < math.inf:
        raise InputError(f"tolerance must be finite and positive, not {tolerance}")
    span = span_of(gamma_report, shape)
    games = ReportingGame(rules, truth, channel_names(channel), span)
    profile = find_equilibria(games, effort_of(thorough), tolerance)

    reports, method = misreported(truth, profile.lies), profile.method.repeat(span)
    found = method != NONE_FOUND
    results = rules.settle(truth, reports).results
    return NashReports(
        reports.gamma.reshape(*shape, -1),
        reports.baseline_kw.reshape(*shape, -1),
        reports.headroom_kw.reshape(*shape, -1),
        unflatten(found, shape),
        unflatten(profile.nash_conv.repeat(span), shape),
        unflatten(np.array(METHODS)[method], shape),
        unflatten(results["energy_price"].copy(), shape),
        unflatten(results["flex_price"].copy(), shape),
        outcome_where(rules, truth, reports, found),
        outcome_where(rules, truth, truth, found),
        None if footroom is None else reports.room_below_kw.reshape(*shape, -1),
    )
