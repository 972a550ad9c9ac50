"""What `state()` shows a centralised critic: every home, and nothing that is not yet decided."""

import numpy as np

from ..core.arrays import Floats32, Records, record
from ..core.homes import state_names
from ..core.market.market import Market
from ..core.market.state import State
from .games.home import device_states
from .observations import (
    GAMMA_FEATURE,
    PRICE_FEATURES,
    Observer,
    market_features,
    noted,
    range_features,
)


class CriticView:
    """The market's fields and posted prices, then each home's, scaled as observations are."""

    def __init__(self, market: Market) -> None:
        self._market, two_way = market, market.terms.two_way
        names = state_names(market.scenario) * market.feedback
        devices = [noted(n, 20.0 if n.endswith("_c") else 0.5, "0 without it") for n in names]
        self._note = record(*names)
        self.observer = Observer(
            (*market_features(two_way), *PRICE_FEATURES),
            (*range_features(two_way, 0.2), GAMMA_FEATURE, *devices),
            len(market.nominal_gamma),
        )

    def __reduce__(self) -> tuple[object, ...]:
        return CriticView, (self._market,)

    def observe(self, state: State, posted: Records) -> Floats32:
        notes = state.round.homes
        if state.devices:
            notes = np.ascontiguousarray(device_states(state)).view(self._note)[..., 0]
        return self.observer.observe(state.round, posted, notes)[0]
