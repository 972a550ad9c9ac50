"""How far the homes' policies, learned or not, are from best replies and from an equilibrium."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ...core.market import Rounds
from ...core.market.reports import misreported
from ..evaluation import Evaluation
from ..scores import bidding_regret
from .deviation import SettlementRules, channel_names, span_rows
from .effort import QUICK, effort_of
from .outcome import Outcome, outcome_where, ratio
from .replies import NONE_FOUND, TOLERANCE, ReportingGame, find_equilibria
from .sampling import HomeDays, choose_home_days, spread_over

__all__ = ["NashConv", "nash_conv"]


@dataclass(frozen=True)
class NashConv:
    """The sum over homes of the best gain from deviating alone. It is zero at an equilibrium."""

    usd_per_day: float
    by_home: dict[int, float]
    """The best gain of each home that was searched, by its position, in USD a day."""
    standard_error: float | None
    """Set if `usd_per_day` is estimated from a sample of home-days."""


@dataclass(frozen=True)
class Distances:
    """Mean absolute differences between two sets of reports."""

    log_gamma: float
    """Of ln γ: 0.1 is about 10%."""
    baseline_kw: float
    headroom_kw: float
    footroom_kw: float | None = None
    """Set in a two-way market."""


@dataclass(frozen=True)
class AgainstNash:
    """All homes' reports beside the Nash reports, over the rounds in which those were found."""

    rounds: int
    rounds_found: int
    learned_to_nash: Distances | None
    truth_to_nash: Distances | None
    learned: Outcome
    nash: Outcome
    truthful: Outcome
    truthful_nash_conv_usd_per_day: float
    """The NashConv of truth-telling, over all rounds: where learning starts from."""


@dataclass(frozen=True)
class SearchedReports:
    """Learned reports beside searched ones. Money is in USD a day, summed over the learners.

    Gains are over telling the truth while the other homes report as they did.
    """

    learners: int
    home_days: int
    sampled: bool
    myopic: bool
    """With feedback, each round is searched as if it stood alone."""
    learned_gain_usd_per_day: float
    searched_gain_usd_per_day: float
    share_of_searched_gain: float | None
    regret_usd_per_day: float
    """What best replies would add. When all homes learn, this is their NashConv."""
    to_truth: Distances
    against_nash: AgainstNash | None
    """Set when all homes learn together, and are few enough to look for an equilibrium."""

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def nash_conv(
    evaluation: Evaluation, *, sample: int | None = None, thorough: bool = False
) -> NashConv:
    """The NashConv of the bidders or reporters that `evaluate` played, over all the homes.

    A bidder may deviate to any bid, and its gain is exact. A reporter may deviate on the
    environment's channels, and its gain is searched, so it is a lower bound. With feedback, only
    the gain within each round counts.

    Args:
        sample: the reporters' home-days to search. By default all, unless the market is large.
        thorough: search as hard as `best_misreport` does by default.
    """
    _require_role(evaluation, ("bidder", "reporter"))
    homes = range(evaluation.truth.gamma.shape[1])
    if evaluation.role == "bidder":
        chosen = _home_days(evaluation, homes, evaluation.truth.gamma.size)
        regret = chosen.daily(
            _bidding_regret(evaluation)[chosen.rows(), chosen.homes.repeat(chosen.steps)]
        )
    else:
        chosen = _home_days(evaluation, homes, sample)
        learned, searched = _daily_gains(evaluation, evaluation.reports, chosen, thorough)
        regret = searched - learned
    error = chosen.standard_error(regret)
    return NashConv(
        float(regret.mean()) * len(homes),
        {int(home): float(regret[chosen.homes == home].mean()) for home in np.unique(chosen.homes)},
        None if error is None else error * len(homes),
    )


def search_reports(
    evaluation: Evaluation, *, sample: int | None = None, thorough: bool = False
) -> SearchedReports:
    """The numbers of `score_reports`."""
    _require_role(evaluation, ("reporter",))
    truth, reports, learners = evaluation.truth, evaluation.reports, list(evaluation.learners)
    chosen = _home_days(evaluation, learners, sample)
    learned, searched = (
        float(daily.mean()) * len(learners)
        for daily in _daily_gains(evaluation, reports, chosen, thorough)
    )
    together = 1 < len(learners) == truth.gamma.shape[1]
    return SearchedReports(
        learners=len(learners),
        home_days=len(chosen),
        sampled=not chosen.complete,
        myopic=bool(evaluation.options["feedback"]),
        learned_gain_usd_per_day=learned,
        searched_gain_usd_per_day=searched,
        share_of_searched_gain=ratio(learned, searched if searched > 1e-9 else 0.0),
        regret_usd_per_day=searched - learned,
        to_truth=_distances(reports, truth, (slice(None), learners), evaluation.terms.two_way),
        against_nash=_against_nash(evaluation, chosen) if together else None,
    )


def _require_role(evaluation: Evaluation, roles: tuple[str, ...]) -> None:
    if not isinstance(evaluation, Evaluation):
        raise InputError(f"expected the result of evaluate, not {type(evaluation).__name__}")
    if evaluation.role not in roles:
        raise InputError(
            f"this scores the policies of a {' or '.join(roles)}, not of the {evaluation.role}"
        )


def _steps(evaluation: Evaluation) -> int:
    return round(24 / evaluation.step_hours)


def _home_days(evaluation: Evaluation, homes: Sequence[int], sample: int | None) -> HomeDays:
    (rounds, market_homes), steps = evaluation.truth.gamma.shape, _steps(evaluation)
    return choose_home_days(rounds // steps, homes, market_homes, steps, sample)


def _bidding_regret(evaluation: Evaluation) -> Floats:
    """Prices are set before the bids, so a home's best deviation is its best response to them."""
    lost_usd = bidding_regret(evaluation.settlement, evaluation.terms).top
    return np.maximum(lost_usd, 0.0) / evaluation.step_hours


def _games(evaluation: Evaluation) -> ReportingGame:
    options = evaluation.options
    channels = channel_names(options["channels"])
    held = options["gamma_report"] == "day" and "gamma" in channels
    rules = SettlementRules(evaluation.mechanism, evaluation.terms, options["bidding"])
    return ReportingGame(rules, evaluation.truth, channels, _steps(evaluation) if held else 1)


def _daily_gains(
    evaluation: Evaluation, reports: Rounds, chosen: HomeDays, thorough: bool
) -> tuple[Floats, Floats]:
    """What the reports gain over the truth on each home-day, and what best replies gain."""
    games = _games(evaluation)
    each_day = chosen.steps // games.span
    which, homes = span_rows(chosen.days, each_day), chosen.homes.repeat(each_day)
    replies = games.replies(reports, which, homes, effort_of(thorough))
    told = chosen.daily(replies.told_over_truth)
    regret = replies.regret(games.span).reshape(len(chosen), -1).sum(axis=1)
    return told, told + regret * evaluation.step_hours


def _distances(one: Rounds, other: Rounds, where: Any, two_way: bool) -> Distances:
    return Distances(
        float(np.abs(np.log(one.gamma / other.gamma))[where].mean()),
        float(np.abs(one.baseline_kw - other.baseline_kw)[where].mean()),
        float(np.abs(one.headroom_kw - other.headroom_kw)[where].mean()),
        float(np.abs(one.room_below_kw - other.room_below_kw)[where].mean()) if two_way else None,
    )


def _against_nash(evaluation: Evaluation, chosen: HomeDays) -> AgainstNash | None:
    games = _games(evaluation)
    # Several channels cost ten times one, and ten times that again while a γ is held.
    cost = 1 if len(games.channels) == 1 else 100 if games.span > 1 else 10
    which = chosen.games(len(games), games.span, games.homes)
    if not which.size:
        return None
    which = which[spread_over(len(which), math.ceil(len(which) / cost))]
    games = games.take(which)
    truth, learned = games.truth, evaluation.reports.take(span_rows(which, games.span))
    profile = find_equilibria(games, QUICK, TOLERANCE)
    nash = misreported(truth, profile.lies)
    found: Bools = (profile.method != NONE_FOUND).repeat(games.span)
    _, from_truth = _daily_gains(evaluation, evaluation.truth, chosen, thorough=False)
    two_way = evaluation.terms.two_way
    return AgainstNash(
        rounds=len(truth),
        rounds_found=int(found.sum()),
        learned_to_nash=_distances(learned, nash, found, two_way) if found.any() else None,
        truth_to_nash=_distances(truth, nash, found, two_way) if found.any() else None,
        learned=outcome_where(games.rules, truth, learned, found),
        nash=outcome_where(games.rules, truth, nash, found),
        truthful=outcome_where(games.rules, truth, truth, found),
        truthful_nash_conv_usd_per_day=float(from_truth.mean()) * games.homes,
    )
