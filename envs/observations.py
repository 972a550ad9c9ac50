"""Observations: named fields, each holding asinh(value / scale).

That is linear near zero and logarithmic beyond the scale, so one rule serves prices from a tenth of
a cent to many dollars, and products such as s = 2R/Γ become nearly linear.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..core.arrays import FLOAT32, Floats, Floats32, Record, Records, Stock
from ..core.errors import InputError
from ..core.jit import formula, generated_kernel, pinned, view_formula, view_kernel
from ..core.market.rounds import as_floats
from ..core.market.state import OpenRound

BOUND = 15.0
_LARGEST = 1e6  # A value stops at this many times its scale; asinh of it is below BOUND.
PRICE_SCALE = 0.05
CENTRED_DIVISOR = 18.0


class Field(NamedTuple):
    """One entry of an observation, which holds asinh(value / scale), perhaps centred."""

    name: str
    scale: float
    meaning: str


class Seen(NamedTuple):
    """What a field's value is computed from: one market's records."""

    totals: Record
    prices: Record
    homes: Records
    notes: Records
    """What the game has noted of each home so far in the episode."""
    home: Record
    """The home that observes, or that the field describes."""
    note: Record


class Feature(NamedTuple):
    """A `Field` and its value, which is compiled by numba."""

    name: str
    scale: float
    meaning: str
    value: Callable[[Seen], float]
    typical: float = 0.0
    """The value that a centred observation shows as 0."""


@formula
def ratio(top: float, bottom: float) -> float:
    """top / bottom, taking 0 / 0 as 0. An infinite value stops at its field's bound."""
    if bottom == 0.0:
        return 0.0 if top == 0.0 else math.copysign(math.inf, top)
    return top / bottom


def _total(name: str, scale: float, symbol: str, typical: float) -> Feature:
    meaning = f"{symbol} divided by the number of homes"
    return Feature(f"mean_{name}", scale, meaning, lambda s: s.totals[name] / s.homes.size, typical)


def noted(name: str, scale: float, meaning: str) -> Feature:
    """The feature that shows a field of a home's note."""
    return Feature(name, scale, meaning, lambda s: s.note[name])


def market_features(two_way: bool) -> tuple[Feature, ...]:
    """What everyone knows of the open round."""
    upward = not two_way
    return (
        Feature("hour", 12.0, "hours since midnight", lambda s: s.totals.hour, 12.0),
        Feature(
            "lem_price",
            PRICE_SCALE,
            "the upper market's price π, USD/kWh",
            lambda s: s.totals.lem_price,
            0.05,
        ),
        _total("baseline_kw", 0.2, "B", -1.0),
        _total("headroom_kw", 0.5, "Σh", 1.3),
        *[_total("footroom_kw", 0.5, "the total footroom", 1.3)] * two_way,
        _total("request_kw", 0.1, "R", 0.5 * upward),
        Feature(
            "request_share",
            0.5,
            "R over the total room in its direction" if two_way else "R / Σh",
            lambda s: ratio(
                s.totals.request_kw,
                s.totals.footroom_kw if s.totals.request_kw < 0.0 else s.totals.headroom_kw,
            ),
            0.4 * upward,
        ),
        Feature(
            "request_to_baseline",
            0.1,
            "R / B",
            lambda s: ratio(s.totals.request_kw, s.totals.baseline_kw),
            -0.15 * upward,
        ),
    )


def range_features(two_way: bool, scale_kw: float) -> tuple[Feature, ...]:
    """A home's baseline and rooms."""
    footroom = Feature("footroom_kw", scale_kw, "its footroom", lambda s: s.home.footroom_kw, 1.3)
    return (
        Feature("baseline_kw", 1.0, "its baseline P⁰", lambda s: s.home.baseline_kw, -1.0),
        Feature("headroom_kw", scale_kw, "its headroom h", lambda s: s.home.headroom_kw, 1.3),
        *[footroom] * two_way,
    )


GAMMA_FEATURE = Feature("gamma", 0.2, "its γ", lambda s: s.home.gamma, 0.4)
PRICE_FEATURES = (
    Feature("price_sum", PRICE_SCALE, "s = μ + μ̃", lambda s: s.prices.price_sum),
    Feature("energy_price", 0.2, "μ", lambda s: s.prices.energy_price),
    Feature("flex_price", 0.2, "μ̃", lambda s: s.prices.price_sum - s.prices.energy_price),
)

_SQRT_HALF_BITS = 0x3F3504F3
_ONE, _LOG_2 = np.float32(1.0), np.float32(math.log(2.0))
_ATANH_TERMS = tuple(np.float32(2 / power) for power in (1, 3, 5, 7, 9))


@view_formula
def _asinh_in_place(values: Floats32) -> None:
    """Written out, log included, so that it vectorises. It is within 3e-7 of the true value."""
    a, b, c, d, e = _ATANH_TERMS
    for k in range(values.size):
        size = min(abs(values[k]), np.float32(_LARGEST))
        root = np.sqrt(size * size + _ONE)
        bits = np.float32(size + root).view(np.int32)
        doublings = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
        near_one = np.int32(bits - (doublings << 23)).view(np.float32)
        # log y = 2 atanh((y − 1) / (y + 1)). For a small value that ratio has a form with no loss.
        z = (near_one - _ONE if doublings else size) / ((near_one if doublings else root) + _ONE)
        w = z * z
        series = a + w * (b + w * (c + w * (d + w * e)))
        values[k] = math.copysign(np.float32(doublings) * _LOG_2 + z * series, values[k])


@pinned
@view_kernel
def _append(appended: Floats, scales: Floats, values: Floats32) -> None:
    first = values.shape[1] - scales.size
    for row in range(values.shape[0]):
        for k in range(scales.size):
            values[row, first + k] = appended[row, k] / scales[k]


_WRITER = """
def generated(homes, totals, prices, notes, first, by_home, values):
    agents = values.shape[0] // totals.size
    for n in range(totals.size):
        for agent in range(agents):
            row, i = values[n * agents + agent], first + agent
            seen = Seen(totals[n], prices[n], homes[n], notes[n], homes[n, i], notes[n, i])
            {shared}
            for i in range(homes.shape[1] if by_home else 0):
                seen = Seen(totals[n], prices[n], homes[n], notes[n], homes[n, i], notes[n, i])
                row = values[n * agents + agent, {shared_count} + i * {own_count} :]
                {own}
    _asinh_in_place(values.reshape(values.size))
"""
_WRITERS: dict[Any, Callable[..., None]] = {}


def _writer(shared: Sequence[Feature], own: Sequence[Feature]) -> Callable[..., None]:
    """One kernel with each feature's value inlined, so that a field costs no call."""
    parts: dict[str, Any] = {}

    def statements(features: Sequence[Feature]) -> str:
        lines = []
        for column, feature in enumerate(features):
            parts[name := f"value_{len(parts)}"] = feature.value
            lines.append(f"row[{column}] = {name}(seen) * {1 / feature.scale!r}")
        return "; ".join(lines) or "pass"

    source = _WRITER.format(
        shared=statements(shared), own=statements(own), shared_count=len(shared), own_count=len(own)
    )
    enclosed = [cell.cell_contents for part in parts.values() for cell in part.__closure__ or ()]
    key = (source, *(part.__code__ for part in parts.values()), *enclosed)
    if key not in _WRITERS:
        _WRITERS[key] = generated_kernel(source, _writer, parts)
    return _WRITERS[key]


class Observer:
    """Computes an observation: some features, and then those of `each_home` for every home."""

    def __init__(
        self,
        features: Sequence[Feature],
        each_home: Sequence[Feature] = (),
        homes: int = 0,
        observers: range = range(1),
    ) -> None:
        """`observers` are the homes that each get a row."""
        fields = [Field(*feature[:3]) for feature in features]
        for home in range(homes):
            fields += [Field(f"{own.name}[{home}]", own.scale, own.meaning) for own in each_home]
        self.fields = tuple(fields)
        self._write, self._by_home = pinned(_writer(features, each_home)), homes > 0
        self._observers, self._width = (observers.start, len(observers)), len(fields)
        self._computed, self._appended_scales = len(fields), np.empty(0)
        self._typical = [feature.typical for feature in (*features, *[*each_home] * homes)]
        self._centres: Floats32 | None = None
        self._stock = Stock(FLOAT32, self._width)

    def extended(self, fields: Sequence[Field]) -> "Observer":
        """An observer with further fields at the end, whose values `observe` is given."""
        wider = copy.copy(self)
        wider.fields, wider._width = (*self.fields, *fields), self._width + len(fields)
        wider._appended_scales = np.append(self._appended_scales, [each.scale for each in fields])
        wider._stock = Stock(FLOAT32, wider._width)
        return wider

    def centred(self) -> "Observer":
        """An observer whose entries are less their typical values, and divided to be small.

        Stock PPO narrows its actions' spread until one step of its optimiser moves them further,
        and then diverges. Small inputs around zero keep those steps short.
        """
        centred, typical = copy.copy(self), np.zeros(self._width)
        typical[: self._computed] = self._typical
        centred._centres = np.arcsinh(typical / [f.scale for f in self.fields]).astype(FLOAT32)
        return centred

    def space(self) -> spaces.Box:
        return spaces.Box(-BOUND, BOUND, (self._width,), np.float32)

    def observe(
        self,
        opened: OpenRound,
        prices: Records,
        notes: Records,
        appended: Floats | None = None,
        only: int | None = None,
    ) -> Floats32:
        """A row for each observer, or for `only` that home, market after market."""
        first, rows = self._observers if only is None else (only, 1)
        values = next(self._stock[len(prices) * rows])
        if appended is not None:
            _append(appended, self._appended_scales, values)
        self._write(opened.homes, opened.totals, prices, notes, first, self._by_home, values)
        if self._centres is not None:
            values -= self._centres
            values /= CENTRED_DIVISOR
        return values

    def read(self, observation: ArrayLike) -> dict[str, Floats]:
        """Each field's value in its own unit, from one observation or a batch."""
        array = as_floats("an observation", observation)
        if array.shape[-1:] != (self._width,):
            raise InputError(f"an observation has {self._width} fields, not shape {array.shape}")
        if self._centres is not None:
            array = array * CENTRED_DIVISOR + self._centres
        values = np.moveaxis(np.sinh(array) * [field.scale for field in self.fields], -1, 0)
        return dict(zip((field.name for field in self.fields), values, strict=True))
