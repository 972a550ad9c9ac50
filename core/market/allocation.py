"""The allocation that meets a request with the least disutility."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import view_kernel
from .rounds import Rounds
from .rules import best_response
from .supply import clearing_price


@view_kernel
def _clearing_prices(headroom_kw: Floats, gamma: Floats, request_kw: Floats, out: Floats) -> None:
    for n in range(request_kw.size):
        out[n] = clearing_price(headroom_kw[n], gamma[n], request_kw[n])


def clearing_prices(rounds: Rounds) -> Floats:
    """The least s at which the homes' best responses meet each upward request."""
    _, headroom_kw, gamma, request_kw, _ = rounds.dense()
    price_sum = np.empty(len(rounds))
    _clearing_prices(headroom_kw, gamma, request_kw, price_sum)
    return price_sum


def cheapest_allocation(rounds: Rounds, backstop_price: float = math.inf) -> Floats:
    """Each home's move when Σγx² is least, any unmet request being bought at `backstop_price`.

    Equal marginal costs are optimal, so these are the best responses to the clearing price.
    """
    price_sum = np.minimum(clearing_prices(rounds), backstop_price)
    return best_response(price_sum[:, None], rounds.gamma, 0.0, rounds.headroom_kw)
