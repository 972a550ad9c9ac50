"""A batch of rounds, true or as reported, and the terms under which it is cleared."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..jit import view_kernel
from ..scenario.settings import MarketSettings

__all__ = ["Rounds", "Terms"]

# A setpoint may lie this far outside its range, relative to the round's size, from rounding alone.
_SETPOINT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Terms:
    """The market's settings that a mechanism may use, all in USD/kWh."""

    max_markup: float = math.inf
    margin: float = 0.0
    backstop_price: float = 10.0

    def __post_init__(self) -> None:
        if not self.max_markup > 0:
            raise InputError(f"max_markup must be positive, not {self.max_markup}")
        if not 0 <= self.margin < math.inf:
            raise InputError(f"margin must be finite and at least 0, not {self.margin}")
        if not 0 < self.backstop_price < math.inf:
            raise InputError(
                f"backstop_price must be finite and positive, not {self.backstop_price}"
            )

    @classmethod
    def of(cls, market: MarketSettings) -> Self:
        """The terms of a scenario's `[market]` table."""
        return cls(market.max_markup, market.margin, market.backstop_price)


@dataclass(frozen=True, eq=False)
class Rounds:
    """The first three arrays have shape (rounds, homes), and the last two (rounds,)."""

    baseline_kw: Floats
    headroom_kw: Floats
    gamma: Floats
    request_kw: Floats
    lem_price: Floats

    def __len__(self) -> int:
        return len(self.request_kw)

    def take(self, index: Any) -> "Rounds":
        """The rounds picked by a slice, a mask or an array of positions, which may repeat."""
        return Rounds(*(array[index] for array in vars(self).values()))

    def dense(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The five arrays in the one layout for which the kernels are compiled."""
        baseline, headroom, gamma, request, price = map(_dense, vars(self).values())
        return baseline, headroom, gamma, request, price


@view_kernel
def _add_rows(by_home: Floats, out: Floats) -> None:
    for n in range(out.size):
        total = 0.0
        for home in range(by_home.shape[1]):
            total += by_home[n, home]
        out[n] = total


def over_homes(by_home: Floats) -> Floats:
    """Each round's sum. With few homes this is ten times faster than `sum(axis=1)`."""
    out = np.empty(len(by_home))
    _add_rows(_dense(by_home), out)
    return out


def _dense(array: Floats) -> Floats:
    ready = array.flags.carray and array.dtype == np.float64
    return array if ready else np.array(array, np.float64, order="C")


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Finite float64 values, or an error that names the argument."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers, in rows of equal length") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return array


def checked_rounds(
    baseline: ArrayLike,
    headroom: ArrayLike,
    gamma: ArrayLike,
    setpoint: ArrayLike,
    lem_price: ArrayLike,
    *,
    any_setpoint: bool = False,
) -> tuple[Rounds, tuple[int, ...]]:
    """Validate a user's numbers and flatten them into one batch. Also gives the batch's shape.

    Homes lie along the last axis, and other axes broadcast. Unless `any_setpoint`, one that the
    headroom cannot reach is refused.
    """
    baseline_kw, gammas = as_floats("baseline", baseline), as_floats("gamma", gamma)
    headroom_kw = as_floats("headroom", headroom)
    by_round = [as_floats("setpoint", setpoint), as_floats("lem_price", lem_price)]
    if baseline_kw.ndim == 0 or baseline_kw.shape[-1] == 0:
        raise InputError("baseline must have one value a home, and at least one home")
    homes = baseline_kw.shape[-1]
    for name, array in (("headroom", headroom_kw), ("gamma", gammas)):
        if array.ndim and array.shape[-1] != homes:
            raise InputError(f"{name} has {array.shape[-1]} homes, but baseline has {homes}")
    by_home = [baseline_kw, headroom_kw, gammas]
    shapes = [array.shape[:-1] for array in by_home] + [array.shape for array in by_round]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError as error:
        raise InputError(
            "baseline, headroom, gamma, setpoint and lem_price disagree on the number of rounds: "
            + ", ".join(map(str, shapes))
        ) from error
    if gammas.min(initial=1.0) <= 0:
        raise InputError(f"gamma must be positive, but its least value is {gammas.min():g}")
    if headroom_kw.min(initial=0.0) < 0:
        raise InputError(f"headroom cannot be negative, but holds {headroom_kw.min():g}")

    baseline_kw, headroom_kw, gammas = (
        _spread(array, (*shape, homes)).reshape(-1, homes) for array in by_home
    )
    setpoint_kw, prices = (_spread(array, shape).reshape(-1) for array in by_round)
    request_kw = setpoint_kw - baseline_kw.sum(axis=1)
    if not any_setpoint:
        request_kw = _within_headroom(request_kw, headroom_kw.sum(axis=1), setpoint_kw)
    return Rounds(baseline_kw, headroom_kw, gammas, request_kw, prices), shape


def _spread(array: Floats, shape: tuple[int, ...]) -> Floats:
    return array if array.shape == shape else np.broadcast_to(array, shape).copy()


def _within_headroom(request_kw: Floats, total_kw: Floats, setpoint_kw: Floats) -> Floats:
    allowed_kw = np.clip(request_kw, 0.0, total_kw)
    slack_kw = _SETPOINT_TOLERANCE * (1.0 + np.abs(setpoint_kw) + total_kw)
    for n in np.flatnonzero(np.abs(request_kw - allowed_kw) > slack_kw)[:1]:
        net_kw = setpoint_kw[n] - request_kw[n]
        cause = (
            f"below the total baseline of {net_kw:.9g} kW, and homes only move upward"
            if request_kw[n] < 0
            else f"above the {net_kw + total_kw[n]:.9g} kW that all the homes' headroom reaches"
        )
        place = f" of round {n}" if len(request_kw) > 1 else ""
        raise InputError(f"the setpoint{place}, {setpoint_kw[n]:.9g} kW, is {cause}")
    return allowed_kw
