"""The paper's closed form and its conditions for positive prices, as printed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from .equilibrium import unflatten
from .pricing import ROUNDING
from .rounds import Rounds, checked_rounds

__all__ = ["Positivity", "paper_positivity", "paper_prices"]


class Positivity(NamedTuple):
    """Whether each of the paper's conditions holds: a bool for one round, arrays for a batch."""

    energy_price: Any
    flex_price: Any
    applies: Any
    """Whether the premises hold: π ≥ 0, R > 0, and a setpoint of the baseline's sign."""


def _totals(rounds: Rounds) -> tuple[Floats, Floats, Floats]:
    """B, the setpoint and Γ."""
    net_kw = rounds.baseline_kw.sum(axis=1)
    return net_kw, net_kw + rounds.request_kw, (1.0 / rounds.gamma).sum(axis=1)


def is_balanced(rounds: Rounds) -> Any:
    """Which rounds have B = 0, where the closed form is undefined."""
    net_kw = rounds.baseline_kw.sum(axis=1)
    return np.abs(net_kw) <= ROUNDING * np.abs(rounds.baseline_kw).sum(axis=1)


def closed_form(rounds: Rounds) -> tuple[Floats, Floats]:
    """μ = πP̃/B − 2R²/(ΓB) and μ̃ = P̃(2R − πΓ)/(ΓB), for the setpoint P̃.

    These are the operator's (CMO's) prices (22) and (23) in the paper.
    """
    if is_balanced(rounds).any():
        raise InputError("the total baseline is zero, and the paper's prices divide by it")
    net_kw, setpoint_kw, response = _totals(rounds)
    request_kw, lem_price = rounds.request_kw, rounds.lem_price
    return (
        lem_price * setpoint_kw / net_kw - 2 * request_kw**2 / (response * net_kw),
        setpoint_kw * (2 * request_kw - lem_price * response) / (response * net_kw),
    )


def paper_prices(
    baseline: ArrayLike, gamma: ArrayLike, setpoint: ArrayLike, lem_price: ArrayLike
) -> tuple[Any, Any]:
    """The paper's energy and flexibility prices, in USD/kWh.

    They are the equilibrium only while no home is at its limit. Arguments are as in `equilibrium`.
    """
    rounds, shape = checked_rounds(baseline, 0.0, gamma, setpoint, lem_price, any_setpoint=True)
    energy_price, flex_price = closed_form(rounds)
    return unflatten(energy_price, shape), unflatten(flex_price, shape)


def paper_positivity(
    baseline: ArrayLike, gamma: ArrayLike, setpoint: ArrayLike, lem_price: ArrayLike
) -> Positivity:
    """The paper's conditions for its two prices to be positive, (24) to (26). None is enforced.

    The flexibility price needs R > πΓ/2. The energy price needs nothing for a net load, and
    R² < πP̃Γ/2 for a net generator. Where `applies` is false they say nothing about the prices.
    """
    rounds, shape = checked_rounds(baseline, 0.0, gamma, setpoint, lem_price, any_setpoint=True)
    net_kw, setpoint_kw, response = _totals(rounds)
    request_kw, lem_price = rounds.request_kw, rounds.lem_price
    conditions = (
        (net_kw < 0) | (request_kw**2 < lem_price * setpoint_kw * response / 2),
        request_kw > lem_price * response / 2,
        (lem_price >= 0) & (request_kw > 0) & (net_kw * setpoint_kw > 0),
    )
    return Positivity(*(unflatten(condition, shape) for condition in conditions))
