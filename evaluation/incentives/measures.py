"""The measurements that make up an audit, each for one mechanism on the chosen days."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.market import Rounds
from ...core.market.reports import misreported
from .deviation import Deviation, SettlementRules, channel_names
from .directions import direction, room_towards
from .effort import QUICK, Line
from .misreport import best_misreport
from .outcome import outcome_where, ratio
from .replies import METHODS, NONE_FOUND, TOLERANCE, ReportingGame, find_equilibria
from .results import (
    NOT_FOUND,
    PAYS,
    PROBES,
    UNBOUNDED,
    Equilibria,
    LieFinding,
    Scaling,
    Truthful,
    WorstRound,
)
from .sampling import HomeDays, spread_over
from .search import best_lies

MARKET_SIZES = (3, 10, 30, 100, 300, 1000)
_SCALING_ROUNDS = 96
_SCALING_EFFORT = replace(QUICK, line=Line(cells=16, beam=3, levels=7))
_MOST_HOMES_FOR_THOROUGH_REPLAY = 30
# USD: a smaller loss against staying out is rounding.
_NO_LOSS = 1e-9


@dataclass(frozen=True, eq=False)
class Subject:
    """The rounds of some days, and the home-days among them that are searched."""

    truth: Rounds
    times: list[str]
    names: list[str]
    chosen: HomeDays


def finding(subject: Subject, rules: SettlementRules, channel: str) -> LieFinding:
    """Search one kind of lie on every chosen home-day. A pair is a home and the next."""
    probe, chosen = PROBES[channel], subject.chosen
    span = chosen.steps if probe.gamma_report == "day" else 1
    first = chosen.homes.repeat(chosen.steps // span)
    liars = (first[:, None] + np.arange(probe.liars)) % len(subject.names)
    deviation = Deviation(rules, subject.truth.take(chosen.rows()), liars, span)
    found = best_lies(deviation, channel_names(probe.channel), QUICK)

    honest = deviation.honest
    lying = deviation.round_by_round().settle(np.arange(len(found.gain)), found.lies)
    gain = chosen.daily(found.gain)
    income = chosen.daily(deviation.own(honest.income_usd).sum(axis=1))
    unbounded = int(np.isinf(found.gain).sum())
    all_homes = (lying.utility_usd - honest.utility_usd).sum(axis=1)
    deficit = lying.imbalance_usd - honest.imbalance_usd
    added_kw = (lying.bids_kw - honest.bids_kw).sum(axis=1)
    earning = income > _NO_LOSS

    def mean(usd_per_hour: Floats) -> float | None:
        return None if unbounded else float(chosen.daily(usd_per_hour).mean())

    return LieFinding(
        mechanism=rules.mechanism.name,
        channel=channel,
        bidding=rules.bidding,
        verdict=UNBOUNDED if unbounded else PAYS if gain.any() else NOT_FOUND,
        gain_usd_per_day=float(gain.mean()),
        standard_error=chosen.standard_error(gain),
        worst_gain_usd_per_day=float(gain.max()),
        income_share=ratio(gain.sum(), income.sum()),
        worst_income_share=float(max(gain[earning] / income[earning])) if earning.any() else None,
        profitable_round_share=float((found.gain > 0).mean()),
        unbounded_rounds=unbounded,
        others_usd_per_day=mean(all_homes - found.gain),
        operator_deficit_usd_per_day=mean(deficit),
        welfare_usd_per_day=mean(all_homes - deficit),
        delivered_kwh_per_day=mean(direction(deviation.truth) * added_kw),
        worst_round=_worst_round(subject, deviation, channel, found.gain) if gain.any() else None,
    )


def _worst_round(subject: Subject, deviation: Deviation, channel: str, gain: Floats) -> WorstRound:
    probe, rules, span = PROBES[channel], deviation.rules, deviation.span
    worst = int(gain.reshape(-1, span).sum(axis=1).argmax())
    rounds, liars = deviation.take(np.array([worst])).truth, deviation.liars[worst].tolist()
    pick = slice(None) if span > 1 else 0
    arguments: dict[str, Any] = {
        "baseline": rounds.baseline_kw[pick].tolist(),
        "headroom": rounds.headroom_kw[pick].tolist(),
        "gamma": rounds.gamma[0].tolist(),
        "setpoint": (rounds.baseline_kw.sum(axis=1) + rounds.request_kw)[pick].tolist(),
        "lem_price": rounds.lem_price[pick].tolist(),
        "home": liars if probe.liars > 1 else liars[0],
        "channel": probe.channel,
        "bidding": rules.bidding,
        "mechanism": rules.mechanism,
        "max_markup": rules.terms.max_markup if rules.terms.max_markup < math.inf else None,
        "margin": rules.terms.margin,
        "backstop_price": rules.terms.backstop_price,
        "gamma_report": probe.gamma_report,
        "thorough": len(subject.names) <= _MOST_HOMES_FOR_THOROUGH_REPLAY,
    }
    if rules.terms.two_way or (rounds.room_below_kw != rounds.headroom_kw).any():
        arguments["footroom"] = rounds.room_below_kw[pick].tolist()
        arguments["two_way"] = rules.terms.two_way
    lie = best_misreport(**arguments)
    report = lie.report[0] if span > 1 else lie.report
    return WorstRound(
        subject.times[subject.chosen.rows()[worst * span]],
        [subject.names[liar] for liar in liars],
        report if isinstance(report, dict) else np.asarray(report).tolist(),
        float(np.mean(lie.gain)),
        arguments | {"mechanism": rules.mechanism.name},
    )


def truthful(subject: Subject, rules: SettlementRules) -> Truthful:
    """Income, the deficit and individual rationality, for all homes on the chosen days."""
    truth, steps = subject.truth, subject.chosen.steps
    settled = rules.settle(truth)
    over_staying_out = settled.utility_usd - truth.lem_price[:, None] * truth.baseline_kw
    daily = 24 * over_staying_out.reshape(-1, steps, len(subject.names)).mean(axis=1)
    return Truthful(
        mechanism=rules.mechanism.name,
        income_usd_per_day=24 * float(settled.income_usd.mean()),
        operator_deficit_usd_per_day=24 * float(settled.imbalance_usd.mean()),
        participation_gain_usd_per_day=float(daily.mean()),
        worst_participation_gain_usd_per_day=float(daily.min()),
        losing_round_share=float((over_staying_out < -_NO_LOSS).mean()),
        losing_day_share=float((daily < -_NO_LOSS).mean()),
    )


def equilibria(subject: Subject, rules: SettlementRules, gamma_report: str) -> Equilibria | None:
    """Look for an equilibrium in each round or day, unless the market is too large for even one."""
    span = subject.chosen.steps if gamma_report == "day" else 1
    games = ReportingGame(rules, subject.truth, ("gamma",), span)
    games = games.take(subject.chosen.games(len(games), span, games.homes))
    if not len(games):
        return None
    profile = find_equilibria(games, QUICK, TOLERANCE)
    found, truth = profile.method != NONE_FOUND, games.truth
    return Equilibria(
        mechanism=rules.mechanism.name,
        gamma_report=gamma_report,
        games=len(games),
        methods={name: int((profile.method == code).sum()) for code, name in enumerate(METHODS)},
        largest_nash_conv=float(profile.nash_conv[found].max()) if found.any() else None,
        unsolved_nash_conv=None if found.all() else float(np.median(profile.nash_conv[~found])),
        nash=outcome_where(rules, truth, misreported(truth, profile.lies), found.repeat(span)),
        truthful=outcome_where(rules, truth, truth, found.repeat(span)),
    )


def scaling(subject: Subject, rules: SettlementRules, channel: str) -> Scaling:
    """Search the same sample of home-rounds in markets of each size."""
    chosen = subject.chosen
    picked = spread_over(len(chosen) * chosen.steps, _SCALING_ROUNDS)
    truth = subject.truth.take(chosen.rows()[picked])
    liars, first = chosen.homes[picked // chosen.steps], np.zeros((len(picked), 1), dtype=np.int64)
    gains = [
        best_lies(
            Deviation(rules, resized(truth, liars, size), first), [channel], _SCALING_EFFORT
        ).gain
        for size in MARKET_SIZES
    ]
    means = [24 * float(gain.mean()) for gain in gains]
    return Scaling(rules.mechanism.name, channel, len(picked), list(MARKET_SIZES), means)


def resized(truth: Rounds, first: Ints, size: int) -> Rounds:
    """Markets that take each round's homes in rotation from `first`, until there are `size`.

    The request stays the same share of the total room in its direction.
    """
    homes = (first[:, None] + np.arange(size)) % truth.gamma.shape[1]
    baseline_kw, headroom_kw, footroom_kw, gamma = (
        np.take_along_axis(by_home, homes, axis=1)
        for by_home in (truth.baseline_kw, truth.headroom_kw, truth.room_below_kw, truth.gamma)
    )
    room_kw = room_towards(truth, direction(truth))
    total_kw = room_kw.sum(axis=1)
    share = np.divide(truth.request_kw, total_kw, out=np.zeros(len(truth)), where=total_kw > 0)
    request_kw = share * np.take_along_axis(room_kw, homes, axis=1).sum(axis=1)
    return Rounds(baseline_kw, headroom_kw, gamma, request_kw, truth.lem_price, footroom_kw)
