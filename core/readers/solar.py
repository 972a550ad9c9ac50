"""The sun against a file's clock, and PV output through pvlib with PVWatts' default losses."""

import warnings
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .advice import MARKS
from .clock import DAY_S
from .series import IntervalSeries, Place
from .sources import WeatherSource

_LIGHT_W_M2 = 5.0
"""More than a sensor reads at night."""
_POWER_PER_C = -0.0037
_INVERTER_EFFICIENCY = 0.96


def _sun(series: IntervalSeries, place: Place, known: Bools) -> tuple[Ints, Any]:
    """The instant that each known interval stands for, and pvlib's table of the sun then."""
    import pandas as pd
    import pvlib

    moments = series.starts_s[known] + (
        series.step_s // 2 if series.sample_s is None else series.sample_s
    )
    times = pd.to_datetime(moments, unit="s", utc=True)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # pvlib's own.
        return moments, pvlib.solarposition.ephemeris(times, place.latitude, place.longitude)


def _hours_from_noon(series: IntervalSeries, moments: Ints, sun: Any, light_w_m2: Floats) -> Floats:
    """For each day with no gap, how long after solar noon the middle of its daylight comes.

    Clouds move the brightest hour, but hardly the first and the last light.
    """
    solar_h = sun["solar_time"].to_numpy() % 24
    days = np.round((moments - 3600 * solar_h - moments[0] + 3600 * solar_h[0]) / DAY_S).astype(
        np.int64
    )
    firsts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    lit_h = np.where(light_w_m2 > _LIGHT_W_M2, solar_h, np.nan)
    dawn, dusk = np.fmin.reduceat(lit_h, firsts), np.fmax.reduceat(lit_h, firsts)
    known_h = np.diff(firsts, append=len(days)) * series.step_s / 3600
    whole = (known_h > 22.9) & (dusk - dawn > 3) & (dusk - dawn < 21)
    return ((dawn + dusk) / 2 - 12)[whole]


def _check_clock(
    series: IntervalSeries, place: Place, moments: Ints, sun: Any, light_w_m2: Floats
) -> None:
    """Refuse sunshine at night, and report daylight that comes before or after the sun."""
    night = sun["apparent_zenith"].to_numpy() > 96 + series.step_s / 600
    late_h = _hours_from_noon(series, moments, sun, light_w_m2)
    where = f"at {place.latitude:g}, {place.longitude:g}"
    if np.sum(light_w_m2[night]) > 0.01 * np.sum(light_w_m2) + 5 * len(light_w_m2):
        raise InputError(
            f"the sun shines at night {where}; check the file's `timezone`, and that `longitude` "
            "is negative in the west"
        )
    # Whole intervals place the middle only to within half of one.
    doubt_h = max(series.step_s / 7200 + 0.1, 0.4)
    for sign, word in ((1, "after"), (-1, "before")):
        astray = sign * late_h[sign * late_h > doubt_h]
        if len(astray) > 0.4 * len(late_h):
            series.notes.append(
                f"the sun and the clock disagree: on {len(astray):,} of {len(late_h):,} days, "
                f"daylight comes about {np.median(astray):.1f} hours {word} the sun {where}. "
                f"Check the file's `timezone`, or set {MARKS}"
            )


def _on_panels(
    given: dict[str, Floats], place: Place, sun: Any, source: WeatherSource
) -> tuple[Floats, Floats]:
    """The irradiance that falls on the tilted panels, and the part that passes their glass."""
    import pvlib

    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    ghi, day = given["ghi_w_m2"], sun.index.day_of_year.to_numpy()
    split = pvlib.irradiance.erbs(ghi, zenith, day)
    dni, dhi = (given.get(f"{name}_w_m2", np.full_like(ghi, np.nan)) for name in ("dni", "dhi"))
    unknown = np.isnan(dni) | np.isnan(dhi)
    dni, dhi = np.where(unknown, split["dni"], dni), np.where(unknown, split["dhi"], dhi)
    equator = 180.0 if place.latitude >= 0 else 0.0
    panels = source.tilt_deg, equator if source.azimuth_deg is None else source.azimuth_deg
    extra = pvlib.irradiance.get_extra_radiation(day)
    light = pvlib.irradiance.get_total_irradiance(
        *panels, zenith, azimuth, dni, ghi, dhi, dni_extra=extra, albedo=0.2, model="haydavies"
    )
    passed = pvlib.iam.physical(pvlib.irradiance.aoi(*panels, zenith, azimuth))
    return light["poa_global"], light["poa_direct"] * passed + light["poa_diffuse"]


def pv_fraction(series: IntervalSeries, source: WeatherSource) -> Floats:
    """AC output as a share of the panels' rating, from a series with some measure of sunshine."""
    measure = next(
        name for name in ("pv_fraction", "plane_w_m2", "ghi_w_m2") if name in series.columns
    )
    known = ~np.isnan(series.values[series.columns.index(measure)])
    given = dict(zip(series.columns, series.values[:, known], strict=True))
    light = given[measure] * (1000 if measure == "pv_fraction" else 1)
    incident = absorbed = light
    if series.place and known.any():
        moments, sun = _sun(series, series.place, known)
        _check_clock(series, series.place, moments, sun, light)
        if measure == "ghi_w_m2":
            incident, absorbed = _on_panels(given, series.place, sun, source)
    elif measure == "ghi_w_m2" and not series.place:
        series.notes.append(
            "the file names no place, so the panels lie flat; set `latitude` and `longitude`"
        )
    if measure == "plane_w_m2":
        series.notes.append(
            "the irradiance is that on the file's own panels, so they keep its tilt"
        )
    output = np.full(len(known), np.nan)
    if measure == "pv_fraction":
        output[known] = np.minimum(given[measure], 1)
    else:
        output[known] = _output(incident, absorbed, given["temperature_c"])
    return output


def _output(incident: Floats, absorbed: Floats, outdoor_c: Floats) -> Floats:
    import pvlib

    cell_c = pvlib.temperature.faiman(incident, outdoor_c)
    direct = pvlib.pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, _POWER_PER_C)
    direct *= 1 - pvlib.pvsystem.pvwatts_losses() / 100
    output = pvlib.inverter.pvwatts(direct, 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    # Rounding hides the last bits of sines and cosines, which differ between processors.
    return np.where(np.isnan(direct), np.nan, np.clip(output, 0, 1).round(5))
