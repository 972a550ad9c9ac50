"""A programme that pays one home against a baseline estimated from its own meter.

In the market's terms the programme posts the prices, and reports the home's baseline for it. Its
agenda is of whole days, and a day is an event if its `request_quantile` is below the probability.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Records, Stock, record
from ..jit import pinned, view_kernel
from .market import Market
from .rules import best_response
from .settlement import Settlement
from .state import HOME_STOCK, PRICES_STOCK, Action, OpenRound, State

RULES = ("mean", "adjusted", "control_group")

TALLY = record(
    "event",
    "days_left",  # After today.
    "in_window",
    "in_adjustment",
    "estimated_baseline_kw",  # b
    "adjustment_kw",  # What the adjustment hours so far add to b, before any cap.
    "paid_kwh",  # P − b over the window so far.
    "window_kwh",  # P over the window so far.
    "window_baseline_kw",  # The mean of b in the window, before any adjustment.
    "marginal_window_kwh",  # Of the days that make b, the one that consumed least in the window.
    "oldest_window_kwh",  # The day that the next ordinary one replaces.
)
"""What the programme and the home know when a round opens."""
_TALLIES = Stock(TALLY)

_CONSTANTS = record(
    "flex_price",
    "adjustment_cap",  # Negative for none.
    "step_hours",
    window_start=np.int64,  # The four limits are in steps.
    window_end=np.int64,
    adjustment_start=np.int64,
    adjustment_end=np.int64,
    penalty=np.int64,
    control_group=np.int64,
)


@dataclass(frozen=True)
class ProgrammeRules:
    """A programme's terms; see `MeteredHomeEnv`."""

    rule: str = "mean"
    event_probability: float = 0.2
    flex_price: float = 0.5
    baseline_days: int = 10
    window_hours: tuple[int, int] = (17, 21)
    adjustment_hours: tuple[int, int] = (13, 16)
    adjustment_cap: float | None = None
    highest_days: int | None = None
    penalty: bool = True

    @property
    def is_linear(self) -> bool:
        """Whether payments are linear in the meter's history, so that the optimum is known."""
        return self.adjustment_cap is None and self.highest_days is None and self.penalty


@dataclass(slots=True, eq=False)
class Meter:
    """A programme's records, with a row a market. Like a `State`, it is never changed."""

    history_kw: Floats
    """The last ordinary days, oldest first, of shape (markets, days, steps)."""
    unadjusted_kw: Floats
    """Today's b at each step, before any adjustment."""
    today_kw: Floats
    """What today has added to the history so far."""
    tally: Records
    """`TALLY`, of shape (markets, 1)."""


def later_events(probability: float, baseline_days: int, days: int) -> Floats:
    """K for each number L of days left: the expected later events whose baseline includes today.

    An event after j other days includes it if fewer than N of those were ordinary.
    """
    expected = np.zeros(days)
    ordinary = np.eye(1, baseline_days)[0]  # The chance of each count below N, after j days.
    for left in range(1, days):
        expected[left] = expected[left - 1] + probability * ordinary.sum()
        ordinary = probability * ordinary + (1 - probability) * np.append(0.0, ordinary[:-1])
    return expected


@pinned
@view_kernel
def _post(
    homes: Records,
    totals: Records,
    tally: Records,
    constants: Records,
    prices: Records,
    reports: Records,
) -> None:
    c = constants[0]
    for n in range(totals.size):
        paid_now = tally[n, 0].event * tally[n, 0].in_window * c.penalty
        prices[n].energy_price = totals[n].lem_price
        prices[n].price_sum = totals[n].lem_price + c.flex_price * paid_now
        reports[n, 0] = homes[n, 0]
        reports[n, 0].baseline_kw = tally[n, 0].estimated_baseline_kw


@pinned
@view_kernel
def _read(
    step: int,
    homes: Records,
    totals: Records,
    constants: Records,
    unadjusted_kw: Floats,
    before: Records,
    outcomes: Records,
    today_kw: Floats,
    tallies: Records,
) -> None:
    """Enter a step's reading, pay an event that has no penalty, and open the day's next step."""
    c = constants[0]
    for n in range(totals.size):
        tallies[n, 0] = before[n, 0]
        home, outcome, tally = homes[n, 0], outcomes[n, 0], tallies[n, 0]
        today_kw[n, step] = metered_kw = outcome.bid_kw
        if c.control_group:
            today_kw[n, step] = home.baseline_kw + best_response(
                totals[n].lem_price, home.gamma, -home.footroom_kw, home.headroom_kw
            )
        if tally.in_adjustment:
            steps = c.adjustment_end - c.adjustment_start
            tally.adjustment_kw += (metered_kw - unadjusted_kw[n, step]) / steps
        if tally.in_window:
            tally.window_kwh += metered_kw * c.step_hours
            tally.paid_kwh += (metered_kw - tally.estimated_baseline_kw) * c.step_hours
        if tally.event and not c.penalty and step + 1 == c.window_end:
            due_usd = c.flex_price * max(tally.paid_kwh, 0.0)
            outcome.payment_usd += due_usd
            outcome.income_usd += due_usd
            outcome.utility_usd += due_usd
        following = step + 1
        tally.in_window = c.window_start <= following < c.window_end
        tally.in_adjustment = c.adjustment_start <= following < c.adjustment_end
        if following < today_kw.shape[1]:
            baseline_kw = unadjusted_kw[n, following]
            added_kw = tally.adjustment_kw if following >= c.adjustment_end else 0.0
            if c.adjustment_cap >= 0.0:
                most_kw = c.adjustment_cap * abs(baseline_kw)
                added_kw = min(max(added_kw, -most_kw), most_kw)
            tally.estimated_baseline_kw = baseline_kw + added_kw


class Programme:
    """Some rules, at work in a market of one home for a number of days."""

    def __init__(self, rules: ProgrammeRules, market: Market, days: int) -> None:
        self.rules, self.market, self.days = rules, market, days
        self._steps = market.scenario.steps_per_day
        adjustment_hours = rules.adjustment_hours if rules.rule == "adjusted" else (0, 0)
        self.window, self.adjustment = (
            slice(start * self._steps // 24, end * self._steps // 24)
            for start, end in (rules.window_hours, adjustment_hours)
        )
        self._constants = np.zeros(1, _CONSTANTS)
        c = self._constants[0]
        c.flex_price, c.step_hours = rules.flex_price, market.step_hours
        c.adjustment_cap = -1.0 if rules.adjustment_cap is None else rules.adjustment_cap
        c.window_start, c.window_end = self.window.start, self.window.stop
        c.adjustment_start, c.adjustment_end = self.adjustment.start, self.adjustment.stop
        c.penalty, c.control_group = rules.penalty, rules.rule == "control_group"

        events = later_events(rules.event_probability, rules.baseline_days, days)
        self._counted = -events / rules.baseline_days * (rules.rule != "control_group")
        lengths = [end - start for start, end in (rules.window_hours, rules.adjustment_hours)]
        self._adjustment_weight = -lengths[0] / lengths[1]

    def is_event(self, due: Records) -> Bools:
        """Whether each of an agenda's rounds lies in an event's day."""
        return due["request_quantile"] < self.rules.event_probability

    def first_meter(self, state: State, earlier_days: Ints) -> Meter:
        """The meter of a home that had no programme on `earlier_days`, a row of them a market."""
        market = self.market
        market.table.plan(earlier_days.ravel())
        plans, lem_price = market.table.plans[earlier_days][..., 0], market.scenario.lem_price
        moved_kw = best_response(
            lem_price[earlier_days],
            market.nominal_gamma[0],
            -plans["footroom_kw"],
            plans["headroom_kw"],
        )
        return self._at_midnight(state, plans["baseline_kw"] + moved_kw)

    def _at_midnight(self, state: State, history_kw: Floats) -> Meter:
        window_kwh = history_kw[:, :, self.window].sum(axis=2) * self.market.step_hours
        counted_kw, counted_kwh = history_kw, window_kwh
        if self.rules.highest_days is not None:
            # Power is injection, so the day that consumed most has the least.
            chosen = window_kwh.argsort(axis=1, kind="stable")[:, : self.rules.highest_days]
            rows = np.arange(len(chosen))[:, None]
            counted_kw, counted_kwh = history_kw[rows, chosen], window_kwh[rows, chosen]
        unadjusted_kw = counted_kw.sum(axis=1) / counted_kw.shape[1]
        tallies = np.zeros((len(history_kw), 1), TALLY)
        tally, (start, end) = tallies[:, 0], self.rules.window_hours
        tally["event"] = self.is_event(state.agenda[:, state.cleared])
        tally["days_left"] = self.days - 1 - state.cleared // self._steps
        tally["in_window"] = self.window.start == 0
        tally["in_adjustment"] = self.adjustment.start == 0 < self.adjustment.stop
        tally["estimated_baseline_kw"] = unadjusted_kw[:, 0]
        tally["window_baseline_kw"] = counted_kwh.sum(axis=1) / counted_kw.shape[1] / (end - start)
        tally["marginal_window_kwh"] = counted_kwh.max(axis=1)
        tally["oldest_window_kwh"] = window_kwh[:, 0]
        return Meter(history_kw, unadjusted_kw, np.zeros(unadjusted_kw.shape), tallies)

    def action(self, state: State, meter: Meter, moves_kw: Floats) -> Action:
        """The open round's prices and estimated baselines, with the home's own moves."""
        truth = state.round
        prices, reports = next(PRICES_STOCK[len(moves_kw)]), next(HOME_STOCK[moves_kw.shape])
        _post(truth.homes, truth.totals, meter.tally, self._constants, prices, reports)
        return Action(prices, moves_kw, OpenRound(reports, truth.totals, prices))

    def read(self, meter: Meter, state: State, settlement: Settlement) -> Meter:
        """The meter after the round that led to `state`.

        An event with no penalty is paid at its end, which this adds to the settlement.
        """
        truth, step = settlement.true_round, (state.cleared - 1) % self._steps
        today_kw, tally = meter.today_kw.copy(), next(_TALLIES[meter.tally.shape])
        _read(
            step,
            truth.homes,
            truth.totals,
            self._constants,
            meter.unadjusted_kw,
            meter.tally,
            settlement.outcomes,
            today_kw,
            tally,
        )
        if step + 1 < self._steps or state.done:
            return Meter(meter.history_kw, meter.unadjusted_kw, today_kw, tally)
        with_today = np.concatenate((meter.history_kw[:, 1:], today_kw[:, None]), axis=1)
        was_event = tally["event"][:, :, None] != 0
        return self._at_midnight(state, np.where(was_event, meter.history_kw, with_today))

    def moves_kw(self, state: State, meter: Meter, scales: Floats) -> Floats:
        """x = clip((π + flex_price·counted·weight) / 2γ), of shape (markets, 1).

        `scales` multiply the weights of ordinary days, of the adjustment hours and of events, for
        all markets or in a row for each. With ones, and linear rules, it is the optimum.
        """
        ordinary, adjustment, events = np.atleast_2d(scales).T[..., None]
        homes, tally = state.round.homes, meter.tally
        weight = tally["in_window"] + adjustment * self._adjustment_weight * tally["in_adjustment"]
        on_ordinary = ordinary * self._counted[tally["days_left"].astype(np.int64)]
        counted = np.where(tally["event"], events, on_ordinary)
        worth = state.round.totals["lem_price"][:, None] + self.rules.flex_price * counted * weight
        return best_response(worth, homes["gamma"], -homes["footroom_kw"], homes["headroom_kw"])


OPTIMAL, HONEST = np.ones(3), np.array([0.0, 0.0, 1.0])
"""Scales for `Programme.moves_kw`."""
