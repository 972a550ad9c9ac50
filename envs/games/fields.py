"""Observations: named fields, each holding asinh(value / scale).

That is linear near zero and logarithmic beyond the scale, so one rule serves prices from a tenth of
a cent to many dollars, and products such as s = 2R/Γ become nearly linear.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Floats32
from ...core.errors import InputError
from ...core.jit import view_kernel
from ...core.market.ledger import Totals
from ...core.market.rounds import as_floats

__all__ = ["Field"]

BOUND = 15.0
_LARGEST = 1e6  # A value stops at this many times its scale; asinh of it is below BOUND.
PRICE_SCALE = 0.05


class Field(NamedTuple):
    """One entry of an observation, which holds asinh(value / scale)."""

    name: str
    scale: float
    meaning: str


MARKET_FIELDS = (
    Field("hour", 12.0, "hours since midnight"),
    Field("lem_price", PRICE_SCALE, "the upper market's price π, USD/kWh"),
    Field("mean_baseline_kw", 0.2, "B divided by the number of homes"),
    Field("mean_headroom_kw", 0.5, "Σh divided by the number of homes"),
    Field("mean_request_kw", 0.1, "R divided by the number of homes"),
    Field("request_share", 0.5, "R / Σh"),
    Field("request_to_baseline", 0.1, "R / B"),
)
MARKET_SIZE = len(MARKET_FIELDS)
OWN_FIELDS = (
    Field("baseline_kw", 1.0, "its baseline P⁰"),
    Field("headroom_kw", 0.2, "its headroom h"),
    Field("gamma", 0.2, "its γ"),
)
PRICE_FIELDS = (
    Field("price_sum", PRICE_SCALE, "s = μ + μ̃"),
    Field("energy_price", 0.2, "μ"),
    Field("flex_price", 0.2, "μ̃"),
)


@view_kernel
def ratio(top: float, bottom: float) -> float:
    """top / bottom, taking 0 / 0 as 0. `scale_values` stops an infinite one at its bound."""
    return 0.0 if top == 0.0 else top / bottom


@view_kernel
def write_market(market: Totals, homes: int, hour: float, values: Floats32) -> None:
    """Write the values of `MARKET_FIELDS`: what everyone knows of the open round."""
    values[0] = hour
    values[1] = market.lem_price
    values[2] = market.baseline_kw / homes
    values[3] = market.headroom_kw / homes
    values[4] = market.request_kw / homes
    values[5] = ratio(market.request_kw, market.headroom_kw)
    values[6] = ratio(market.request_kw, market.baseline_kw)


@view_kernel
def scale_values(values: Floats32, factors: Floats32) -> None:
    """Replace each value by asinh(value / scale), within bounds."""
    largest = np.float32(_LARGEST)
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            scaled = values[row, column] * factors[column]
            size = np.float64(min(abs(scaled), largest))
            # Written out, it takes half the time of the library's asinh.
            values[row, column] = math.copysign(math.log(size + math.sqrt(size * size + 1)), scaled)


def scale_factors(fields: Sequence[Field]) -> Floats32:
    """What `scale_values` multiplies by."""
    return np.array([1 / field.scale for field in fields], np.float32)


def field_values(fields: Sequence[Field], observation: ArrayLike) -> dict[str, Floats]:
    """Each field's value in its own unit, from one observation or a batch."""
    array = as_floats("an observation", observation)
    if array.shape[-1:] != (len(fields),):
        raise InputError(f"an observation has {len(fields)} fields, not shape {array.shape}")
    values = np.sinh(array) * [field.scale for field in fields]
    return dict(zip((field.name for field in fields), np.moveaxis(values, -1, 0), strict=True))
