"""A batch of rounds, true or as reported, and the terms under which it is cleared."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from ..errors import InputError
from ..jit import view_kernel
from ..scenario.settings import MarketSettings

__all__ = ["Rounds", "Terms"]

# A setpoint may lie this far outside its range, relative to the round's size, from rounding alone.
_SETPOINT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Terms:
    """The market's settings that a mechanism may use. Prices are in USD/kWh."""

    max_markup: float = math.inf
    margin: float = 0.0
    backstop_price: float = 10.0
    two_way: bool = False
    """Whether homes may also move below their baselines."""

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
        two_way = market.request == "two_way"
        return cls(market.max_markup, market.margin, market.backstop_price, two_way)


@dataclass(frozen=True, eq=False)
class Rounds:
    """The homes' values have shape (rounds, homes), and the request and the price (rounds,)."""

    baseline_kw: Floats
    headroom_kw: Floats
    gamma: Floats
    request_kw: Floats
    lem_price: Floats
    footroom_kw: Floats | None = None
    """How far below its baseline each home can go. If None, it is as far as above."""
    memory: Floats | None = None
    """What the mechanism remembers when each round opens, with a row a round."""

    def __len__(self) -> int:
        return len(self.request_kw)

    @property
    def room_below_kw(self) -> Floats:
        return self.headroom_kw if self.footroom_kw is None else self.footroom_kw

    def take(self, index: Any) -> "Rounds":
        """The rounds picked by a slice, a mask or an array of positions, which may repeat."""
        positions = isinstance(index, np.ndarray) and index.dtype.kind == "i"

        def picked(array: Floats | None) -> Any:
            if array is None:
                return None
            return array.take(index, axis=0) if positions else array[index]  # `take` is faster.

        return Rounds(*map(picked, vars(self).values()))

    def dense(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The first five arrays in the one layout for which the kernels are compiled."""
        arrays = (self.baseline_kw, self.headroom_kw, self.gamma, self.request_kw, self.lem_price)
        baseline, headroom, gamma, request, price = map(_dense, arrays)
        return baseline, headroom, gamma, request, price

    def mirrored(self, which: Bools) -> "Rounds":
        """With some rounds upside down: P⁰, R and π negated, and the two rooms swapped."""
        sign, swap = np.where(which, -1.0, 1.0), which[:, None]
        return replace(
            self,
            baseline_kw=self.baseline_kw * sign[:, None],
            headroom_kw=np.where(swap, self.room_below_kw, self.headroom_kw),
            footroom_kw=np.where(swap, self.headroom_kw, self.room_below_kw),
            request_kw=self.request_kw * sign,
            lem_price=self.lem_price * sign,
        )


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
    footroom: ArrayLike | None = None,
    any_setpoint: bool = False,
) -> tuple[Rounds, tuple[int, ...]]:
    """Validate a user's numbers and flatten them into one batch. Also gives the batch's shape.

    Homes lie along the last axis, and other axes broadcast. Unless `any_setpoint`, one that the
    rooms cannot reach is refused; with no `footroom`, that is any below the total baseline.
    """
    given = {"baseline": baseline, "headroom": headroom, "gamma": gamma}
    if footroom is not None:
        given["footroom"] = footroom
    by_home = {name: as_floats(name, values) for name, values in given.items()}
    by_round = [as_floats("setpoint", setpoint), as_floats("lem_price", lem_price)]
    if by_home["baseline"].ndim == 0 or by_home["baseline"].shape[-1] == 0:
        raise InputError("baseline must have one value a home, and at least one home")
    homes = by_home["baseline"].shape[-1]
    for name, array in by_home.items():
        if array.ndim and array.shape[-1] != homes:
            raise InputError(f"{name} has {array.shape[-1]} homes, but baseline has {homes}")
        if name == "gamma" and array.min(initial=1.0) <= 0:
            raise InputError(f"gamma must be positive, but its least value is {array.min():g}")
        if name in ("headroom", "footroom") and array.min(initial=0.0) < 0:
            raise InputError(f"{name} cannot be negative, but holds {array.min():g}")
    shapes = [array.shape[:-1] for array in by_home.values()] + [array.shape for array in by_round]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError as error:
        raise InputError(
            f"{', '.join(by_home)}, setpoint and lem_price disagree on the number of rounds: "
            + ", ".join(map(str, shapes))
        ) from error

    flat = {name: _spread(a, (*shape, homes)).reshape(-1, homes) for name, a in by_home.items()}
    setpoint_kw, prices = (_spread(array, shape).reshape(-1) for array in by_round)
    request_kw = setpoint_kw - flat["baseline"].sum(axis=1)
    rounds = Rounds(
        flat["baseline"], flat["headroom"], flat["gamma"], request_kw, prices, flat.get("footroom")
    )
    return rounds if any_setpoint else _within_rooms(rounds, setpoint_kw), shape


def _spread(array: Floats, shape: tuple[int, ...]) -> Floats:
    return array if array.shape == shape else np.broadcast_to(array, shape).copy()


def _within_rooms(rounds: Rounds, setpoint_kw: Floats) -> Rounds:
    request_kw, above_kw = rounds.request_kw, rounds.headroom_kw.sum(axis=1)
    below_kw = 0 * above_kw if rounds.footroom_kw is None else rounds.footroom_kw.sum(axis=1)
    allowed_kw = np.clip(request_kw, 0.0 - below_kw, above_kw)
    slack_kw = _SETPOINT_TOLERANCE * (1.0 + np.abs(setpoint_kw) + above_kw + below_kw)
    for n in np.flatnonzero(np.abs(request_kw - allowed_kw) > slack_kw)[:1]:
        limit_kw = setpoint_kw[n] - request_kw[n] + allowed_kw[n]
        if request_kw[n] > 0:
            cause = f"above the {limit_kw:.9g} kW that all the homes' headroom reaches"
        elif rounds.footroom_kw is None:
            cause = (
                f"below the total baseline of {limit_kw:.9g} kW, and homes only move upward "
                "unless they are given a footroom"
            )
        else:
            cause = f"below the {limit_kw:.9g} kW that all the homes' footroom reaches"
        place = f" of round {n}" if len(request_kw) > 1 else ""
        raise InputError(f"the setpoint{place}, {setpoint_kw[n]:.9g} kW, is {cause}")
    return replace(rounds, request_kw=allowed_kw)
