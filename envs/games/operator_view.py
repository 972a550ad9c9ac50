"""What the operator knows: the homes' ranges, and either their types or what their bids showed.

No feature here reads a home's true γ, so that cannot leak.
"""

import math

import numpy as np

from ...core.arrays import Floats, Records, record
from ...core.jit import formula, view_kernel
from ...core.market.market import Market
from ...core.market.rules import best_response
from ...core.market.settlement import Settlement
from ..observations import (
    PRICE_SCALE,
    Feature,
    Observer,
    market_features,
    noted,
    range_features,
    ratio,
)

NOTE = record(
    "gamma",  # What the operator believes. Each day it starts at the scenario's value.
    "revealed",
    "last_price_sum",
    "last_energy_price",
    "last_mean_request_kw",
    "last_move_kw",
    "sold_kwh",
)
_QUOTED_PRICES = (0.25, 0.5, 1.0, 2.0, 4.0)
_CURVE_PRICES = (0.03, 0.045, 0.07, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.7, 2.5)
# A smaller move is lost in the rounding of a bid, and one this near the limit counts as at it.
_READABLE_KW = 1e-7


@formula
def _mean(values: Floats) -> float:
    total = 0.0
    for home in range(values.size):
        total += values[home]
    return total / values.size


@formula
def _mean_response(notes: Records) -> float:
    total = 0.0
    for home in range(notes.size):
        total += 0.5 / notes[home].gamma
    return total / notes.size


@formula
def _mean_supply_kw(homes: Records, notes: Records, price_sum: float) -> float:
    total_kw = 0.0
    for i in range(homes.size):
        least_kw, most_kw = -homes[i].footroom_kw, homes[i].headroom_kw
        total_kw += best_response(price_sum, notes[i].gamma, least_kw, most_kw)
    return total_kw / homes.size


def _quote(price_sum: float) -> Feature:
    return Feature(
        f"mean_supply_kw_at_{price_sum:g}",
        0.1,
        f"X at s = {price_sum:g}, for each home",
        lambda s: _mean_supply_kw(s.homes, s.notes, price_sum),
        1.3 * math.tanh(price_sum),
    )


def _curve_point(price: float) -> Feature:
    """As a share of the request, so that it reads the same for any homes."""
    return Feature(
        f"supply_to_request_at_{price:g}",
        1.0,
        f"X / R at s = {price:g}, with the request's sign",
        lambda s: ratio(
            _mean_supply_kw(s.homes, s.notes, -price if s.totals.request_kw < 0.0 else price),
            s.totals.request_kw / s.homes.size,
        ),
    )


def _mean_of(name: str, note: str, scale: float, meaning: str) -> Feature:
    return Feature(name, scale, meaning, lambda s: _mean(s.notes[note]))


_MEAN_RESPONSE = Feature(
    "mean_response",
    0.5,
    "the mean of 1/2γ, kW for each USD/kWh",
    lambda s: _mean_response(s.notes),
    1.4,
)
_HISTORY = (
    noted("last_price_sum", PRICE_SCALE, "s in the previous round"),
    noted("last_energy_price", PRICE_SCALE, "μ in the previous round"),
    noted("last_mean_request_kw", 0.1, "R in the previous round, for each home"),
    _mean_of(
        "last_mean_flexibility_kw", "last_move_kw", 0.1, "X in the previous round, for each home"
    ),
    _mean_of(
        "revealed_share",
        "revealed",
        1.0,
        "the share of homes that have bid inside their range today",
    ),
)
_SOLD = _mean_of("mean_sold_kwh", "sold_kwh", 5.0, "flexibility cleared today, for each home")
_RESPONSE = Feature(
    "response",
    0.5,
    "1/2γ; with hidden types, as far as its bids have shown it",
    lambda s: 0.5 / s.note.gamma,
    1.4,
)
_HOME_HISTORY = (
    noted("last_move_kw", 0.5, "its previous bid less its baseline then"),
    noted("revealed", 1.0, "1 once it has bid inside its range today"),
)


def operator_observer(market: Market, hidden: bool, by_home: bool, curve: bool = False) -> Observer:
    """The market, the supply curve (finely if `curve`), the day so far, and perhaps each home."""
    two_way = market.terms.two_way
    prices = (*_QUOTED_PRICES, *(-price for price in _QUOTED_PRICES * two_way))
    features = [*market_features(two_way), _MEAN_RESPONSE, *map(_quote, prices)]
    features += [*_HISTORY * hidden, *[_SOLD] * market.feedback]
    features += map(_curve_point, _CURVE_PRICES * curve)
    each_home = (*range_features(two_way, 0.5), _RESPONSE, *_HOME_HISTORY * hidden)
    return Observer(features, each_home, len(market.nominal_gamma) * by_home)


def first_notes(market: Market, markets: int) -> Records:
    """The notes at midnight."""
    notes = np.zeros((markets, len(market.nominal_gamma)), NOTE)
    notes["gamma"] = market.nominal_gamma
    return notes


@view_kernel
def _note_bids(
    homes: Records,
    totals: Records,
    outcomes: Records,
    hours: float,
    hidden: bool,
    before: Records,
    notes: Records,
) -> None:
    """A bid inside its range implies γ = s/2x, and one at a limit only that γ is no larger."""
    for n in range(totals.size):
        for i in range(homes.shape[1]):
            notes[n, i] = before[n, i]
            home, outcome, note = homes[n, i], outcomes[n, i], notes[n, i]
            price_sum = outcome.energy_price + outcome.flex_price
            moved_kw = outcome.bid_kw - home.baseline_kw
            if hidden and abs(moved_kw) > _READABLE_KW and price_sum * moved_kw > 0.0:
                implied = price_sum / (2.0 * moved_kw)
                room_kw = home.headroom_kw if moved_kw > 0.0 else home.footroom_kw
                if abs(moved_kw) < room_kw - _READABLE_KW:
                    note.gamma, note.revealed = implied, 1.0
                else:
                    note.gamma = min(note.gamma, implied)
            note.last_price_sum, note.last_energy_price = price_sum, outcome.energy_price
            note.last_mean_request_kw = totals[n].request_kw / homes.shape[1]
            note.last_move_kw = moved_kw
            note.sold_kwh += moved_kw * hours


def notes_after(before: Records, settlement: Settlement, hidden: bool) -> Records:
    """The notes once a round is settled."""
    truth, notes = settlement.true_round, np.empty(before.shape, NOTE)
    _note_bids(
        truth.homes, truth.totals, settlement.outcomes, settlement.step_hours, hidden, before, notes
    )
    return notes
