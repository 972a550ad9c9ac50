"""The whole state of one market, which no single agent may see."""

import numpy as np
from gymnasium import spaces

from ...core.arrays import Floats32
from ...core.homes import STATE_NAMES
from ...core.market.days import MarketDays
from ...core.market.ledger import BASELINE, GAMMA, HEADROOM
from .fields import (
    BOUND,
    MARKET_FIELDS,
    MARKET_SIZE,
    OWN_FIELDS,
    PRICE_FIELDS,
    Field,
    scale_factors,
    scale_values,
    write_market,
)

_DEVICE_FIELDS = tuple(
    Field(name, 20.0 if name.endswith("_c") else 0.5, "0 without the device")
    for name in STATE_NAMES
)


class GlobalState:
    """The market's fields and posted prices, then each home's, scaled as observations are."""

    def __init__(self, days: MarketDays) -> None:
        self.days = days
        own = OWN_FIELDS + _DEVICE_FIELDS * days.feedback
        self.fields = [*MARKET_FIELDS, *PRICE_FIELDS]
        for home in range(len(days.scenario.homes)):
            self.fields += [field._replace(name=f"{field.name}[{home}]") for field in own]
        self.space = spaces.Box(-BOUND, BOUND, (len(self.fields),), np.float32)
        self._factors = scale_factors(self.fields)

    def observe(self) -> Floats32:
        days, market = self.days, self.days.totals[0]
        by_home = days.by_home[[BASELINE, HEADROOM, GAMMA], 0].T
        if days.feedback:
            by_home = np.hstack([by_home, np.nan_to_num(days.live.states[0])])
        values = np.empty((1, len(self.fields)), np.float32)
        write_market(market, len(by_home), days.step * days.step_hours, values[0])
        price_sum, energy_price = market["price_sum"], market["energy_price"]
        prices = [price_sum, energy_price, price_sum - energy_price]
        values[0, MARKET_SIZE:] = np.concatenate([prices, by_home.ravel()])
        scale_values(values, self._factors)
        return values[0]
