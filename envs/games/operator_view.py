"""What the operator knows: the homes' ranges, and either their types or what their bids showed."""

import numpy as np

from ...core.arrays import Floats, Floats32
from ...core.jit import view_kernel
from ...core.market.days import MarketDays
from ...core.market.ledger import BASELINE, BID, HEADROOM, Totals
from ...core.market.rules import best_response
from .fields import MARKET_FIELDS, MARKET_SIZE, PRICE_SCALE, Field, scale_values, write_market

_LOWEST_QUOTE, _QUOTES = 0.25, 5  # Supply is quoted at this price sum, and at its doublings.
_SUPPLY_FIELDS = (
    Field("mean_response", 0.5, "the mean of 1/2γ, kW for each USD/kWh"),
    *(
        Field(f"mean_supply_kw_at_{price:g}", 0.1, f"X at s = {price:g}, for each home")
        for price in _LOWEST_QUOTE * 2.0 ** np.arange(_QUOTES)
    ),
)
_HISTORY_FIELDS = (
    Field("last_price_sum", PRICE_SCALE, "s in the previous round"),
    Field("last_energy_price", PRICE_SCALE, "μ in the previous round"),
    Field("last_mean_request_kw", 0.1, "R in the previous round, for each home"),
    Field("last_mean_flexibility_kw", 0.1, "X in the previous round, for each home"),
    Field("revealed_share", 1.0, "the share of homes that have bid inside their range today"),
)
_FEEDBACK_FIELDS = (Field("mean_sold_kwh", 5.0, "flexibility cleared today, for each home"),)
_HOME_FIELDS = (
    Field("baseline_kw", 1.0, "its baseline P⁰"),
    Field("headroom_kw", 0.5, "its headroom h"),
    Field("response", 0.5, "1/2γ; with hidden types, as far as its bids have shown it"),
)
_HOME_HISTORY_FIELDS = (
    Field("last_move_kw", 0.5, "its previous bid less its baseline then"),
    Field("revealed", 1.0, "1 once it has bid inside its range today"),
)
# Rows of the record that the operator keeps of each home.
BELIEF, LAST_MOVE, REVEALED = range(3)
# A smaller move is lost in the rounding of a bid, and one this near the limit counts as at it.
_READABLE_KW = 1e-7


@view_kernel
def _write(
    by_home: Floats,
    totals: Totals,
    record: Floats,
    history: Floats,
    hour: float,
    per_home: int,
    factors: Floats32,
    values: Floats32,
) -> None:
    """Write the market's fields, the supply curve's, `history`, and `per_home` for each home."""
    homes = by_home.shape[2]
    for n in range(totals.size):
        row, headroom_kw, gamma = values[n], by_home[HEADROOM, n], record[BELIEF, n]
        write_market(totals[n], homes, hour, row)
        response = 0.0
        for home in range(homes):
            response += 0.5 / gamma[home]
        row[MARKET_SIZE] = response / homes
        at, price_sum = MARKET_SIZE + 1, _LOWEST_QUOTE
        for _ in range(_QUOTES):
            supply_kw = 0.0
            for home in range(homes):
                supply_kw += best_response(price_sum, gamma[home], 0.0, headroom_kw[home])
            row[at] = supply_kw / homes
            at, price_sum = at + 1, 2.0 * price_sum
        for column in range(history.shape[1]):
            row[at] = history[n, column]
            at += 1
        for home in range(homes if per_home else 0):
            row[at], row[at + 1] = by_home[BASELINE, n, home], headroom_kw[home]
            row[at + 2] = 0.5 / gamma[home]
            if per_home > 3:
                row[at + 3], row[at + 4] = record[LAST_MOVE, n, home], record[REVEALED, n, home]
            at += per_home
    scale_values(values, factors)


@view_kernel
def _learn_from_bids(by_home: Floats, totals: Totals, record: Floats, history: Floats) -> None:
    """A bid inside its range implies γ = s/2x, and one at the limit only that γ is no larger."""
    homes = by_home.shape[2]
    for n in range(totals.size):
        market, revealed = totals[n], 0.0
        for home in range(homes):
            moved_kw = by_home[BID, n, home] - by_home[BASELINE, n, home]
            if moved_kw > _READABLE_KW and market.price_sum > 0.0:
                implied = market.price_sum / (2.0 * moved_kw)
                if moved_kw < by_home[HEADROOM, n, home] - _READABLE_KW:
                    record[BELIEF, n, home], record[REVEALED, n, home] = implied, 1.0
                else:
                    record[BELIEF, n, home] = min(record[BELIEF, n, home], implied)
            record[LAST_MOVE, n, home] = moved_kw
            revealed += record[REVEALED, n, home]
        history[n, 0], history[n, 1] = market.price_sum, market.energy_price
        history[n, 2], history[n, 3] = market.request_kw / homes, market.flexibility_kw / homes
        history[n, 4] = revealed / homes


class OperatorView:
    """Builds the operator's observations. It never reads the ledger's γ, so that cannot leak."""

    record: Floats
    """Shape (3, markets, homes). The belief about γ starts each day at the scenario's value."""

    def __init__(self, days: MarketDays, hidden: bool, by_home: bool) -> None:
        self.days, self.hidden = days, hidden
        remembered = _HISTORY_FIELDS * hidden + _FEEDBACK_FIELDS * days.feedback
        own = (_HOME_FIELDS + _HOME_HISTORY_FIELDS * hidden) * by_home
        self.fields = [*MARKET_FIELDS, *_SUPPLY_FIELDS, *remembered]
        for home in range(len(days.scenario.homes)):
            self.fields += [field._replace(name=f"{field.name}[{home}]") for field in own]
        self._remembered, self._per_home = len(remembered), len(own)

    def begin(self, markets: int) -> None:
        self.record = np.zeros((3, markets, len(self.days.nominal_gamma)))
        self.record[BELIEF] = self.days.nominal_gamma
        self._history = np.zeros((markets, self._remembered))

    def remember(self, by_home: Floats, totals: Totals) -> None:
        """Take in a settled round."""
        if self.hidden:
            _learn_from_bids(by_home, totals, self.record, self._history)
        if self.days.feedback:
            sold_kwh = totals["flexibility_kw"] * self.days.step_hours
            self._history[:, -1] += sold_kwh / by_home.shape[2]

    def write(self, values: Floats32, hour: float, factors: Floats32) -> None:
        days = self.days
        _write(
            days.by_home, days.totals, self.record, self._history, hour, self._per_home,
            factors, values,
        )  # fmt: skip
