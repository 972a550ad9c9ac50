"""A seeded generator of hourly prices, weather and household load for San Francisco.

The constants are rounded summary statistics of CAISO's NP-15 day-ahead prices for 2021, a typical
meteorological year at the airport, and simulated Bay Area homes. No series is stored. A day's
values depend on the seed and its date alone, so a shorter scenario is a slice of a longer one.
"""

import calendar
import datetime as dt
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats

LOAD_COLUMNS = tuple(f"home_{number}" for number in range(1, 21))

_HOURS = np.arange(24) + 0.5
_LATITUDE = np.radians(37.6)
_TILT = np.radians(20.0)
_SOLAR_NOON = 12.15

_MONTHLY_USD_PER_MWH = (33, 37, 34, 36, 37, 48, 67, 62, 64, 66, 60, 61)
_MONTHLY_C = (9.6, 11.3, 12.7, 13.7, 15.0, 15.3, 15.9, 16.6, 16.7, 15.1, 12.8, 10.7)
_MONTHLY_CLEARNESS = (0.62, 0.69, 0.72, 0.76, 0.78, 0.84, 0.86, 0.85, 0.86, 0.74, 0.68, 0.68)
_FIRST_HOMES_KW = (0.55, 0.9, 0.95)


def _bump(centre: float | Floats, width: float) -> Floats:
    """A bell over the hours of the day, which wraps at midnight."""
    return np.exp(-0.5 * (((_HOURS - centre + 12) % 24 - 12) / width) ** 2)


def _season(days: int, peak_day: float) -> Floats:
    """A column that runs from 1 on the peak day to 0 half a year later."""
    return 0.5 + 0.5 * np.cos(2 * np.pi * (np.arange(days)[:, None] - peak_day) / days)


def _monthly(values: Sequence[float], days: int) -> Floats:
    middles = (np.arange(12) + 0.5) * days / 12
    return np.interp(np.arange(days), middles, values, period=days)[:, None]


def _persistent(rng: np.random.Generator, shape: tuple[int, int], correlation: float) -> Floats:
    """Noise with mean 0 and variance 1 in which each value resembles the one before."""
    memory = correlation ** np.arange(64)
    noise = np.convolve(rng.standard_normal(shape[0] * shape[1] + 63), memory, "valid")
    return ((noise - noise.mean()) / noise.std()).reshape(shape)


def _some_days(rng: np.random.Generator, weights: Floats, count: int) -> Floats:
    """A column that is 1 on `count` days, drawn by weight, and 0 on the others."""
    chosen = np.zeros_like(weights)
    chosen[rng.choice(len(weights), count, replace=False, p=weights[:, 0] / weights.sum())] = 1
    return chosen


def _weekend(year: int, days: int) -> Floats:
    weekdays = (np.arange(days)[:, None] + dt.date(year, 1, 1).weekday()) % 7
    return (weekdays >= 5).astype(np.float64)


def _prices(rng: np.random.Generator, year: int, days: int) -> Floats:
    summer, spring = _season(days, 200), _season(days, 105)
    evening = _bump(17.7 + 0.9 * np.maximum(summer, spring), 1.5)
    solar_dip = _bump(13.0 - 4.0 * summer**2, 2.6)
    shape = (
        0.92
        + (0.6 + 0.2 * summer) * evening
        + 0.25 * _bump(21.0, 1.5)
        + 0.36 * (1 - summer**2) * _bump(6.7 - summer, 1.1)
        - (0.2 + 0.14 * spring) * solar_dip
    )
    level = _monthly(_MONTHLY_USD_PER_MWH, days) * (1.04 - 0.15 * _weekend(year, days))
    level *= np.exp(0.17 * _persistent(rng, (days, 1), 0.85))
    prices = level * shape / shape.mean(axis=1, keepdims=True)
    prices *= np.exp(0.07 * _persistent(rng, (days, 24), 0.8))
    # Scarcity lifts the evening for a few days at a time, mostly in summer.
    heights = np.zeros(days)
    onsets = np.flatnonzero(_some_days(rng, 0.1 + summer**4, 9))
    heights[onsets] = rng.permutation(50 * 1.4 ** np.arange(9))
    prices += np.convolve(heights, (0.3, 1.0, 0.45, 0.2), "same")[:, None] * evening
    # A glut of solar power takes midday prices to zero and below, mostly on spring weekends.
    glut = _some_days(rng, spring**8 * (0.15 + _weekend(year, days)), 14)
    return prices - glut * _bump(12.5, 2.6) * (prices + rng.uniform(-4, 4, (days, 1))) * 1.04


def _weather(rng: np.random.Generator, year: int, days: int) -> Floats:
    summer = _season(days, 190)
    clouds = _persistent(rng, (days, 1), 0.4)
    lost = (1 - _monthly(_MONTHLY_CLEARNESS, days)) * np.exp(0.8 * clouds - 0.28)
    passing = np.exp(0.35 * _persistent(rng, (days, 24), 0.7) - 0.06)
    clearness = np.clip(1 - lost * passing, 0.12, 1.0)

    declination = np.radians(23.45) * (2 * _season(days, 171) - 1)
    hour_angle = np.radians(15 * (_HOURS - _SOLAR_NOON))

    def sun_height(latitude: float) -> Floats:
        overhead = np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
        return np.maximum(np.sin(latitude) * np.sin(declination) + overhead, 0.0)

    height = sun_height(_LATITUDE)
    beam = np.exp(-0.13 / np.maximum(height, 1e-3)) * sun_height(_LATITUDE - _TILT)
    pv_fraction = (0.83 * beam + 0.085 * np.sqrt(height)) * clearness

    shape = _bump(14.2 - 1.2 * summer, 3.3) - 0.22 * _bump(5.5 - 1.5 * summer, 2.5)
    warmth = _persistent(rng, (days, 1), 0.56)
    swing = (4.0 + 3.0 * summer) * np.exp(0.2 * warmth - 0.2 * clouds)
    outdoor_c = _monthly(_MONTHLY_C, days) + 1.5 * warmth + swing * (shape - shape.mean())
    return np.stack([outdoor_c + 0.8 * _persistent(rng, (days, 24), 0.85), pv_fraction])


def _load(rng: np.random.Generator, year: int, days: int) -> Floats:
    profiles = []
    for home in range(len(LOAD_COLUMNS)):
        mean_kw = _FIRST_HOMES_KW[home] if home < 3 else 0.3 + 0.66 * (home * 0.618 % 1)
        late = rng.uniform(-1, 1) + 0.7 * _weekend(year, days)
        shape = 0.58 + 0.5 * _bump(10.0 + late, 3.2) + 0.85 * _bump(18.8 + late / 2, 2.6)
        load = shape * (0.93 + 0.15 * _season(days, 5))
        load *= np.exp(0.22 * _persistent(rng, (days, 24), 0.6))
        # Every other home has a large appliance, such as a dryer, that runs now and then.
        running = rng.random((days, 24)) < 0.03 * shape
        load += running * rng.gamma(3.0, 2.2 if home % 2 else 0.4, (days, 24))
        profiles.append(mean_kw * load / load.mean())
    return np.stack(profiles)


def _on_dates(
    make_year: Callable[[np.random.Generator, int, int], Floats],
    stream: int,
    seed: int,
    dates: Sequence[dt.date],
) -> Floats:
    parts = []
    for year in sorted({date.year for date in dates}):
        rng = np.random.default_rng([seed, stream, year])
        days = [date.timetuple().tm_yday - 1 for date in dates if date.year == year]
        parts.append(make_year(rng, year, 365 + calendar.isleap(year))[..., days, :])
    # Rounding hides the last bits of exp and cos, which differ between processors.
    return np.concatenate(parts, axis=-2).round(4)


def synthetic_prices(seed: int, dates: Sequence[dt.date]) -> Floats:
    """USD/kWh on ascending dates, with shape (1, days, 24)."""
    return _on_dates(_prices, 1, seed, dates)[None] / 1000


def synthetic_weather(seed: int, dates: Sequence[dt.date]) -> Floats:
    """Outdoor °C and PV output as a fraction of its peak, with shape (2, days, 24)."""
    return _on_dates(_weather, 2, seed, dates)


def synthetic_load(seed: int, dates: Sequence[dt.date]) -> Floats:
    """kW for each of `LOAD_COLUMNS`, with shape (20, days, 24)."""
    return _on_dates(_load, 3, seed, dates)
