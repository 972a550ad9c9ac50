"""Settling a round: the homes bid and are paid, and utility is computed from the truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Record, Records, Stock, record
from ..jit import pinned, view_formula, view_kernel
from .rounds import Rounds
from .rules import best_response, disutility, imbalance, payment
from .state import HOME, PRICES, TOTALS, Action, OpenRound

OFFER = record("move_kw", "energy_price", "flex_price", "transfer")
"""What a mechanism asks of one home, and how it pays; see `Clearing`."""

OUTCOME = record(
    "energy_price",
    "flex_price",
    "bid_kw",
    "payment_usd",
    "income_usd",  # The part of the payment that is for flexibility: s·x and any transfer.
    "utility_usd",
    "shortfall_usd",  # With feedback, what it pays for charge or heat left owing.
)

RESULT = record(
    "setpoint_kw",  # The one that the operator aims at, from the reports.
    "cleared_kw",  # The sum of the bids.
    "flexibility_kw",  # X, from the true baselines.
    "energy_price",
    "flex_price",
    "imbalance_usd",
    regime=np.int64,
)

_OUTCOMES, _RESULTS, _NO_MOVES = Stock(OUTCOME), Stock(RESULT), np.empty((0, 0))


@dataclass(slots=True, eq=False)
class Settlement:
    """What a round came to in each market. Arrays have a row a market, and money is in USD."""

    true_round: OpenRound
    reported_round: OpenRound
    outcomes: Records
    """`OUTCOME`, of shape (markets, homes)."""
    results: Records
    """`RESULT`, of shape (markets,). Where homes are paid differently, μ is their mean weighted by
    |P⁰|, and μ + μ̃ is the flexibility income for each kWh cleared."""
    step_hours: float
    memory: Floats | None
    """What the mechanism remembered when the round opened."""

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Settlement":
        """Zeros for (markets, homes), where a settlement is wanted before there is one."""
        markets = shape[0]
        zeros = OpenRound(
            np.zeros(shape, HOME), np.zeros(markets, TOTALS), np.zeros(markets, PRICES)
        )
        return cls(zeros, zeros, np.zeros(shape, OUTCOME), np.zeros(markets, RESULT), 0.0, None)

    @property
    def truth(self) -> Rounds:
        return self.true_round.as_rounds(self.memory)

    @property
    def reports(self) -> Rounds:
        return self.reported_round.as_rounds(self.memory)

    @property
    def bids_kw(self) -> Floats:
        return self.outcomes["bid_kw"]

    @property
    def moves_kw(self) -> Floats:
        """Each home's bid above its true baseline: what it really delivers."""
        return self.bids_kw - self.true_round.homes["baseline_kw"]

    @property
    def paid_moves_kw(self) -> Floats:
        """Each home's bid above its reported baseline: what it is paid for."""
        return self.bids_kw - self.reported_round.homes["baseline_kw"]

    @property
    def payment_usd(self) -> Floats:
        return self.outcomes["payment_usd"]

    @property
    def income_usd(self) -> Floats:
        """Each home's flexibility income: s·x and any transfer."""
        return self.outcomes["income_usd"]

    @property
    def utility_usd(self) -> Floats:
        """Each home's payment less its true disutility, and less what it leaves owing."""
        return self.outcomes["utility_usd"]

    @property
    def imbalance_usd(self) -> Floats:
        """What the operator pays out less what it takes in."""
        return self.results["imbalance_usd"]

    @property
    def regime(self) -> Ints:
        return self.results["regime"]


@view_formula
def _answer(price_sum: float, home: Record, report: Record, two_way: bool) -> float:
    """The bid that is best for a home of this baseline and γ, within the range that it reported."""
    offset_kw = report.baseline_kw - home.baseline_kw
    least_kw = offset_kw - report.footroom_kw if two_way else offset_kw
    most_kw = offset_kw + report.headroom_kw
    return home.baseline_kw + best_response(price_sum, home.gamma, least_kw, most_kw)


@view_formula
def _enter_mean_prices(reports: Records, outcomes: Records, hours: float, result: Record) -> None:
    gross_kw = weighted = paid_kwh = income_usd = 0.0
    for i in range(reports.size):
        gross_kw += abs(reports[i].baseline_kw)
        weighted += abs(reports[i].baseline_kw) * outcomes[i].energy_price
        paid_kwh += (outcomes[i].bid_kw - reports[i].baseline_kw) * hours
        income_usd += outcomes[i].income_usd
    first = outcomes[0]
    price_sum = income_usd / paid_kwh if paid_kwh != 0.0 else first.energy_price + first.flex_price
    result.energy_price = weighted / gross_kw if gross_kw > 0.0 else first.energy_price
    result.flex_price = price_sum - result.energy_price


@view_kernel
def _settle(
    homes: Records,
    reports: Records,
    reported_totals: Records,
    offers: Records,
    moves_kw: Floats,
    free_bids: bool,
    two_way: bool,
    hours: float,
    outcomes: Records,
    results: Records,
) -> None:
    for n in range(results.size):
        net_kw = flexibility_kw = cleared_kw = paid_out = 0.0
        for i in range(homes.shape[1]):
            home, report, outcome = homes[n, i], reports[n, i], outcomes[n, i]
            if offers.ndim == 1:
                price_sum, energy_price, transfer = offers[n].price_sum, offers[n].energy_price, 0.0
                flex_price = price_sum - energy_price
                bid_kw = _answer(price_sum, report, report, two_way)
            else:
                offer = offers[n, i]
                energy_price, flex_price = offer.energy_price, offer.flex_price
                price_sum, transfer = energy_price + flex_price, offer.transfer
                bid_kw = report.baseline_kw + offer.move_kw
            if moves_kw.size and not math.isnan(moves_kw[n, i]):
                bid_kw = home.baseline_kw + moves_kw[n, i]
            elif free_bids:
                bid_kw = _answer(price_sum, home, report, two_way)

            moved_kw = bid_kw - home.baseline_kw
            paid = payment(energy_price, flex_price, report.baseline_kw, bid_kw) + transfer
            outcome.energy_price, outcome.flex_price = energy_price, flex_price
            outcome.bid_kw, outcome.payment_usd = bid_kw, paid * hours
            outcome.income_usd = (price_sum * (bid_kw - report.baseline_kw) + transfer) * hours
            outcome.utility_usd = (paid - disutility(home.gamma, moved_kw)) * hours
            outcome.shortfall_usd = 0.0
            net_kw += report.baseline_kw
            flexibility_kw += moved_kw
            cleared_kw += bid_kw
            paid_out += paid

        result, totals = results[n], reported_totals[n]
        result.setpoint_kw, result.regime = net_kw + totals.request_kw, totals.regime
        result.flexibility_kw, result.cleared_kw = flexibility_kw, cleared_kw
        result.imbalance_usd = imbalance(paid_out, totals.lem_price, cleared_kw) * hours
        result.energy_price = outcomes[n, 0].energy_price
        result.flex_price = outcomes[n, 0].flex_price
        if offers.ndim == 2:
            _enter_mean_prices(reports[n], outcomes[n], hours, result)


_SETTLE_BY_RANK = {1: pinned(_settle), 2: _settle}


def settle_round(
    truth: OpenRound,
    action: Action,
    offers: Records,
    hours: float,
    two_way: bool,
    memory: Floats | None,
) -> Settlement:
    """Settle a round on `offers`: a market's `PRICES`, or an `OFFER` for each home.

    A home does as it is asked, which at posted prices is the best response that its reports imply,
    unless the action has it bid freely or choose its own move.
    """
    reports = action.reports or truth
    outcomes, results = next(_OUTCOMES[truth.homes.shape]), next(_RESULTS[len(truth.totals)])
    _SETTLE_BY_RANK[offers.ndim](
        truth.homes,
        reports.homes,
        reports.totals,
        offers,
        _NO_MOVES if action.moves_kw is None else action.moves_kw,
        action.free_bids,
        two_way,
        hours,
        outcomes,
        results,
    )
    return Settlement(truth, reports, outcomes, results, hours, memory)


def join_settlements(parts: Sequence[Settlement], rows: Ints) -> Settlement:
    """Several settlements as one: their markets end to end, and of those the given `rows`."""

    def joined(arrays: list[Records]) -> Records:
        return np.concatenate(arrays, dtype=arrays[0].dtype)[rows]

    def joined_round(rounds: list[OpenRound]) -> OpenRound:
        return OpenRound(
            joined([each.homes for each in rounds]),
            joined([each.totals for each in rounds]),
            joined([each.equilibrium for each in rounds]),
        )

    memories = [part.memory for part in parts if part.memory is not None]
    return Settlement(
        joined_round([part.true_round for part in parts]),
        joined_round([part.reported_round for part in parts]),
        joined([part.outcomes for part in parts]),
        joined([part.results for part in parts]),
        parts[0].step_hours,
        joined(memories) if memories else None,
    )


def market_after_market(steps: Sequence[Settlement]) -> Settlement:
    """The settlements of successive steps as one, with each market's rounds together."""
    markets = len(steps[0].results)
    rows = np.arange(len(steps) * markets).reshape(len(steps), markets).T
    return join_settlements(steps, rows.ravel())
