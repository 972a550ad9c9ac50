"""The exact Stackelberg equilibrium, for a user's own numbers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats
from ..errors import InputError
from .clearing import clear_either_way
from .pricing import REGIMES
from .rounds import Terms, checked_rounds
from .uniform import Uniform

__all__ = ["Equilibrium", "equilibrium"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Prices in USD/kWh and power in kW: plain values for one round, and arrays for a batch."""

    energy_price: Any
    flex_price: Any
    bids: Floats
    """Each home's net injection, with homes along the last axis."""
    regime: Any
    """`"interior"`, `"saturated"` (a home is at its limit) or `"capped"` (`max_markup` binds)."""
    shortfall_kw: Any
    """The setpoint less the sum of the bids. It is zero unless the round is capped."""


def unflatten(values: NDArray[Any], shape: tuple[int, ...]) -> Any:
    """One value a round, in the batch's shape; a Python number or string for a single round."""
    return values.reshape(shape) if shape else values.item()


def _one_number(name: str, value: Any) -> float:
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise InputError(f"{name} must be one number, not {value!r}")
    return float(value)


def equilibrium(
    baseline: ArrayLike,
    headroom: ArrayLike,
    gamma: ArrayLike,
    setpoint: ArrayLike,
    lem_price: ArrayLike,
    max_markup: float | None = None,
    *,
    margin: float = 0.0,
    footroom: ArrayLike | None = None,
) -> Equilibrium:
    """The prices that meet the setpoint with a balanced budget, and the homes' best responses.

    It solves the paper's problems (17), of each home (CMA), and (19), of the operator (CMO).

    Args:
        baseline: each home's planned net injection P⁰ in kW; a load is negative.
        headroom: how far above its baseline each home can go, in kW.
        gamma: each home's disutility γ, in USD/(kW²·h).
        setpoint: the total injection asked for, between ΣP⁰ and ΣP⁰ + Σ headroom.
        lem_price: the upper market's price π, in USD/kWh.
        max_markup: a cap on |μ − π|. Where it binds, the setpoint is missed by as little as can be.
        margin: what a for-profit operator keeps of each kWh of flexibility.
        footroom: how far below its baseline each home can go. With it, the setpoint may be as low
            as ΣP⁰ − Σ footroom.

    Homes lie along the last axis. Leading axes are rounds, and broadcast.

    Raises:
        InputError: for a setpoint out of reach, or a total baseline of zero with no cap.
    """
    rounds, shape = checked_rounds(
        baseline, headroom, gamma, setpoint, lem_price, footroom=footroom
    )
    cap = math.inf if max_markup is None else _one_number("max_markup", max_markup)
    terms = Terms(cap, _one_number("margin", margin), two_way=footroom is not None)
    clearing = clear_either_way(Uniform(), rounds, terms)
    regime = np.array(REGIMES)[clearing.regime]
    missed_kw = rounds.request_kw - clearing.flexibility_kw.sum(axis=1)
    bids_kw = np.add(clearing.flexibility_kw, rounds.baseline_kw, out=clearing.flexibility_kw)
    return Equilibrium(
        unflatten(clearing.energy_price, shape),
        unflatten(clearing.flex_price, shape),
        bids_kw.reshape(*shape, bids_kw.shape[1]),
        unflatten(regime, shape),
        unflatten(np.where(regime == "capped", missed_kw, 0.0), shape),
    )
