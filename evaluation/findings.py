"""The findings of the paper's experiment, each as a test that a simulated day passes or fails.

The paper states them in words. The thresholds here are this project's reading of those words.
The paper has no downward requests, in which prices change sign, so tests of prices leave those out.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats
from ..core.simulation import Simulation
from .simulated_days import SimulatedDays

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["paper_findings"]

TOLERANCE_KW = 1e-6
MIDDAY_HOURS = (10, 14)
TENFOLD = (5.0, 20.0)
LEAST_PV_SHARE = 0.5
ROOM_F, ROOM_TOLERANCE_F = 70.0, 2.0


class PaperClaim(NamedTuple):
    """A claim, the number that decides it on a day, and the values of that number that pass."""

    claim: str
    measure: str
    needs: str
    value: Callable[[SimulatedDays], Floats]
    passes: Callable[[Floats], Bools]
    device: str | None = None
    """The finding says nothing about a market in which no home has this device."""


def fahrenheit(celsius: ArrayLike) -> Floats:
    """°C in °F."""
    return np.asarray(celsius) * 1.8 + 32


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


def _least_net_load_kw(days: SimulatedDays) -> Floats:
    return -days.market("baseline_kw").max(axis=1)


def _hour_of_least_net_load(days: SimulatedDays) -> Floats:
    """Homes on a bill can stay at exactly zero for hours. A tie goes to the hour nearest noon."""
    hourly_kw = days.market("baseline_kw").reshape(len(days.dates), 24, -1).mean(axis=2)
    from_noon = np.abs(np.arange(24) + 0.5 - 12).argsort(kind="stable")
    return from_noon[hourly_kw[:, from_noon].argmax(axis=1)].astype(np.float64)


def _largest_miss_kw(days: SimulatedDays) -> Floats:
    return np.abs(days.market("cleared_kw") - days.market("setpoint_kw")).max(axis=1)


def _upward(days: SimulatedDays, column: str) -> Floats:
    """A column of the market, with NaN in downward rounds."""
    return np.where(days.market("request_kw") < 0, np.nan, days.market(column))


def _least_price(days: SimulatedDays) -> Floats:
    lower = np.minimum(_upward(days, "energy_price"), _upward(days, "flex_price"))
    return np.fmin.reduce(lower, axis=1)


def _tenfold(claim: str, column: str) -> PaperClaim:
    def multiple(days: SimulatedDays) -> Floats:
        own, upper = (np.nansum(_upward(days, name), axis=1) for name in (column, "lem_price"))
        return _ratio(own, upper)

    low, high = TENFOLD
    return PaperClaim(
        claim,
        "ratio of the means",
        f"{low:g} to {high:g}",
        multiple,
        lambda ratio: (low <= ratio) & (ratio <= high),
    )


def _share_charged_from_pv(days: SimulatedDays) -> Floats:
    """Of the batteries' charging, the share that their own home's PV covers in the same step."""
    charging_kw = np.maximum(-days.homes("battery_kw"), 0.0)
    covered_kw = np.minimum(charging_kw, days.homes("pv_kw"))
    return _ratio(covered_kw.sum(axis=(1, 2)), charging_kw.sum(axis=(1, 2)))


def _largest_power_away_kw(days: SimulatedDays) -> Floats:
    never = np.zeros(len(days.hours), bool)
    away = np.array([days.away(home.ev) if home.ev else never for home in days.scenario.homes])
    reach_kw = np.abs(days.homes("ev_kw")) + days.homes("ev_flex_kw")
    return (reach_kw * away.T).max(axis=(1, 2))


def _furthest_room_f(days: SimulatedDays) -> Floats:
    indoor_c = days.homes("indoor_c")[..., days.owners("heat_pump")]
    return np.abs(fahrenheit(indoor_c) - ROOM_F).max(axis=(1, 2))


FINDINGS = {
    "net_load": PaperClaim(
        "A net load all day", "least net load, kW", "above 0", _least_net_load_kw, lambda kw: kw > 0
    ),
    "midday": PaperClaim(
        "The net load is least around midday",
        "start of the lowest hour",
        f"{MIDDAY_HOURS[0]} to {MIDDAY_HOURS[1] - 1}",
        _hour_of_least_net_load,
        lambda hour: (MIDDAY_HOURS[0] <= hour) & (hour < MIDDAY_HOURS[1]),
    ),
    "tracked": PaperClaim(
        "The setpoint is tracked",
        "largest miss, kW",
        "0",
        _largest_miss_kw,
        lambda kw: kw <= TOLERANCE_KW,
    ),
    "positive_prices": PaperClaim(
        "Both prices are positive",
        "least price, USD/kWh",
        "above 0",
        _least_price,
        lambda price: price > 0,
    ),
    "energy_price_tenfold": _tenfold(
        "Energy costs about ten times the upper price", "energy_price"
    ),
    "flex_price_tenfold": _tenfold("Flexibility earns about ten times it", "flex_price"),
    "battery_from_pv": PaperClaim(
        "Batteries charge from PV",
        "share that PV covers",
        f"above {LEAST_PV_SHARE:g}",
        _share_charged_from_pv,
        lambda share: share > LEAST_PV_SHARE,
        "battery",
    ),
    "ev_idle": PaperClaim(
        "EVs are idle while away",
        "largest power, kW",
        "0",
        _largest_power_away_kw,
        lambda kw: kw <= TOLERANCE_KW,
        "ev",
    ),
    "room": PaperClaim(
        f"Rooms stay near {ROOM_F:g} °F",
        "furthest off, °F",
        f"up to {ROOM_TOLERANCE_F:g}",
        _furthest_room_f,
        lambda off_f: off_f <= ROOM_TOLERANCE_F,
        "heat_pump",
    ),
}


def paper_findings(simulation: Simulation) -> "pd.DataFrame":
    """Test the paper's findings on each simulated day.

    Gives a row a finding and day: `date`, `finding`, the deciding `value`, and whether it `holds`.
    Findings about a device that no home has are left out. A ratio whose denominator is not
    positive is NaN, and does not hold; so is a test of prices on a day with no upward request.
    """
    import pandas as pd

    days = SimulatedDays(simulation)
    tables = []
    for name, finding in FINDINGS.items():
        if finding.device is None or days.owners(finding.device):
            value = finding.value(days)
            columns = {"finding": name, "value": value, "holds": finding.passes(value)}
            tables.append(pd.DataFrame({"date": days.dates} | columns))
    return pd.concat(tables, ignore_index=True)
