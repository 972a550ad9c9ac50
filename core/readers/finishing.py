"""The last step for each kind of input: its plain columns, and notes on what looks wrong."""

import datetime as dt
from collections import Counter
from collections.abc import Collection

import numpy as np

from ..text import folded, listing
from .clock import (
    DAY_S,
    DEFAULT_YEAR,
    standard_offset,
)
from .layouts import PLAIN, Layout
from .series import IntervalSeries, Place
from .solar import pv_fraction
from .sources import PriceSource, WeatherSource
from .units import Unit, without_unit


def finish_prices(series: IntervalSeries, source: PriceSource, unit: Unit) -> None:
    """Settle the currency."""
    series.currency = unit.currency or "USD"
    series.units = [f"{series.currency} {unit.name}"]
    if source.exchange_rate:
        if unit.currency == "USD" and source.exchange_rate != 1:
            series.notes.append(
                "`exchange_rate` is applied, though the file's prices look like USD"
            )
        series.values *= source.exchange_rate
        series.currency = "USD"
    elif not unit.currency:
        series.notes.append("the file names no currency, so its prices are taken as USD")
    series.columns = [f"price_{series.currency.lower()}_per_mwh"]


def finish_weather(series: IntervalSeries, source: WeatherSource, layout: Layout) -> None:
    """Put the sunshine in its interval, and work out PV output."""
    series.columns[0] = "temperature_c"
    if source.latitude is not None and source.longitude is not None:
        series.place = Place(source.latitude, source.longitude)
    sunshine = series.values[1:]
    np.maximum(sunshine, 0, out=sunshine)  # Sensors and inverters read a little below 0 at night.
    if any("instant" in header.lower() for header in series.headers[1:2]):
        series.sample_s = 0
    elif layout.irradiance_marks_end and not source.time_marks:
        last = np.where(sunshine[:, -1:] == 0, 0.0, np.nan)
        sunshine[:] = np.concatenate([sunshine[:, 1:], last], axis=1)
    if len(series.columns) > 1:
        output = pv_fraction(series, source)
        if "pv_fraction" not in series.columns:
            series.values = np.vstack([series.values, output])
            series.columns.append("pv_fraction")
            series.headers.append("")
            series.units.append("share of peak")
        series.values[series.columns.index("pv_fraction")] = output
    plain = ("temperature_c", "ghi_w_m2", "pv_fraction")
    series.keep([index for index, name in enumerate(series.columns) if name in plain])


def finish_load(series: IntervalSeries, long: bool) -> None:
    """Name the homes, and report loads that are unlikely for one."""
    series.columns = [
        header if long or (unit == "kW" and "kw" not in header.lower()) else without_unit(header)
        for header, unit in zip(series.headers, series.units, strict=True)
    ]
    counts = Counter(name.casefold() for name in series.columns)
    for index, name in enumerate(series.columns):
        if counts[name.casefold()] > 1:
            series.columns[index] = series.headers[index]
    for header, unit, values in zip(series.headers, series.units, series.values, strict=True):
        known = np.abs(values[~np.isnan(values)])
        unlikely = known.size and (np.median(known) > 100 or 0 < known.max() < 0.02)
        if unlikely and len(series.notes) < 20:
            series.notes.append(f"column {header!r} is unlikely for a home as {unit}; check `unit`")
    if (negative := (series.values < 0).any(axis=1)).any():
        series.notes.append(
            f"{series.headers[negative.argmax()]!r} has negative values, which count as power "
            "fed in; a load is consumption, and positive"
        )


def leave_out_production(
    series: IntervalSeries, zone: dt.tzinfo | None, homes: Collection[str]
) -> None:
    """Whatever its name, a series that is zero every night and not at noon is no home's load."""
    if not zone or len(series.columns) < 2:
        return
    offset_s = standard_offset(zone, DEFAULT_YEAR).total_seconds()
    hours = (series.starts_s + offset_s) % DAY_S / 3600
    night, noon = (hours < 3) | (hours >= 22), np.abs(hours - 12) < 2
    solar = [
        index
        for index, kw in enumerate(series.values)
        if (kw[night] == 0).any()
        and not (np.abs(kw[night]) > 0).any()
        and (kw[noon] > 0).any()
        and not {folded(series.columns[index]), folded(series.headers[index])} & set(homes)
    ]
    if not solar or len(solar) == len(series.columns):
        return
    names = listing(series.headers[index] for index in solar)
    if series.layout == PLAIN.name:
        series.notes.append(
            f"{names} is zero every night, as solar production is, but counts as load"
        )
    else:
        series.notes.append(
            f"not read as load, being zero every night: {names}; `columns` overrides that"
        )
        series.keep(sorted(set(range(len(series.columns))) - set(solar)))
