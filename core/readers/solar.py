"""PV output from weather, through pvlib, with PVWatts' default losses."""

import warnings

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .series import IntervalSeries, Place
from .sources import WeatherSource

_POWER_PER_C = -0.0037
_INVERTER_EFFICIENCY = 0.96


def _on_panels(
    series: IntervalSeries, place: Place, source: WeatherSource
) -> tuple[Floats, Floats]:
    """The irradiance that falls on the tilted panels, and the part that passes their glass."""
    import pandas as pd
    import pvlib

    given = dict(zip(series.columns, series.values, strict=True))
    moments = series.starts_s + (series.step_s // 2 if series.sample_s is None else series.sample_s)
    times = pd.to_datetime(moments, unit="s", utc=True)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # pvlib's own.
        sun = pvlib.solarposition.ephemeris(times, place.latitude, place.longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    ghi, day = given["ghi_w_m2"], times.day_of_year.to_numpy()
    if np.nansum(ghi[zenith > 96 + series.step_s / 600]) > 0.01 * np.nansum(ghi) + 5 * len(ghi):
        raise InputError(
            f"the sun shines at night at {place.latitude:g}, {place.longitude:g}; check the "
            "file's `timezone`, and that `longitude` is negative in the west"
        )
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
    """AC output as a share of the panels' rating, from a series that has `ghi_w_m2`."""
    import pvlib

    ghi = series.values[series.columns.index("ghi_w_m2")]
    if series.place:
        incident, absorbed = _on_panels(series, series.place, source)
    else:
        incident = absorbed = ghi
        series.notes.append(
            "the file names no place, so the panels lie flat; set `latitude` and `longitude`"
        )
    cell_c = pvlib.temperature.faiman(incident, series.values[0])
    direct = pvlib.pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, _POWER_PER_C)
    direct *= 1 - pvlib.pvsystem.pvwatts_losses() / 100
    output = pvlib.inverter.pvwatts(direct, 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    # Rounding hides the last bits of sines and cosines, which differ between processors.
    return np.where(np.isnan(direct + ghi), np.nan, np.clip(output, 0, 1).round(5))
