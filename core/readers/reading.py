"""`read_input`: one path from any table of prices, weather or load to an `IntervalSeries`."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError
from ..limits import require_values
from .clock import DEFAULT_TIMEZONE, describe_interval, find_zone, standard_offset
from .columns import select
from .containers import open_table
from .grid import Grid, Placer, settle_marks, side_by_side
from .joining import join
from .layouts import Layout, recognise
from .quantities import read_values
from .series import IntervalSeries, Place
from .solar import pv_fraction
from .sources import PriceSource, Source, WeatherSource
from .table import Table, flags
from .time_columns import find_time_columns, with_dates_filled, without_other_rows
from .times import Times, read_times
from .units import Unit, without_unit
from .unpivot import unpivot_hours


def read_input(
    content: Any, kind: str, source: Source, timezone: str | None, *, assume_zone: bool = False
) -> IntervalSeries:
    """Read a list of paths, or a DataFrame, as "prices", "weather" or "load".

    `timezone` is the zone of wall-clock times for which neither the file nor `source` gives one.
    Without it they are an error, or with `assume_zone` they are read in the default zone.
    """
    if not isinstance(content, list):
        return _read(content, kind, source, timezone, assume_zone)
    if len(content) == 1:
        return _read(content[0], kind, source, timezone, assume_zone)
    parts, count = [], 0
    for path in content:
        try:
            parts.append(_read(path, kind, source, timezone, assume_zone))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        count += parts[-1].values.size
        require_values(count)
    return join(content, parts, kind)


def _read(
    content: Any, kind: str, source: Source, timezone: str | None, assume_zone: bool
) -> IntervalSeries:
    home = find_zone(timezone) if timezone else None
    table, sha256 = open_table(content, source)
    layout = recognise(table)
    if layout.kind not in (None, kind) and not (source.column or source.value_column):
        raise InputError(
            f"this {layout.name} file holds {layout.kind}, not {kind}; read it as {layout.kind}, "
            f"or set `column` if one holds the {kind}"
        )
    table = unpivot_hours(replace(table))  # A new table, as the layout may have named its columns.
    time = find_time_columns(table, source)
    table = without_other_rows(with_dates_filled(table, time), time)
    _refuse_split_cells(table)
    selection = select(table, time, kind, source, layout)
    table = selection.table
    times = read_times(table, time, source, layout, home)
    phase_s = int(times.wall_s[0])
    step_s = settle_marks(times, table, time.main, layout.sampled)
    values, units = read_values(selection, source, layout)
    zone_assumed = not (times.zone or home) and bool(np.isnan(times.offset_s).any())
    clock = _settle_zone(times, table, time.main, layout, home, assume_zone)

    placer = Placer(table, time.main, times, step_s)
    groups = list((selection.homes or {"": np.arange(len(table))}).values())
    grids = [
        _as_power(placer.grid(r, values[:, r], source.duplicates), units, table) for r in groups
    ]
    grid = side_by_side(grids) if selection.homes else grids[0]
    headers = list(selection.homes or (table.headers[column] for column in selection.columns))
    named = " + ".join(repr(table.headers[column]) for column in time.roles.values())
    series = IntervalSeries(
        start_s=grid.start_s,
        step_s=grid.step_s,
        values=grid.values,
        columns=list(selection.quantities),
        headers=[selection.node, *headers[1:]] if selection.node else headers,
        units=[unit.name for unit in units] * len(groups),
        layout=layout.name,
        zone=None if layout.name == "ResStock" else times.local_zone,
        one_offset=isinstance(times.local_zone, dt.timezone) and np.ptp(times.offset_s) == 0,
        zone_assumed=zone_assumed,
        time_reading=f"{named}, the {times.marks or 'start'} of each interval, {clock}",
        typical_year=times.typical_year if source.typical_year is None else source.typical_year,
        place=layout.place,
        sample_s=phase_s % step_s if layout.sampled else None,
        sha256=sha256,
        notes=list(dict.fromkeys(table.notes)),
    )
    if isinstance(source, PriceSource):
        _finish_prices(series, source, units[0])
    elif isinstance(source, WeatherSource):
        _finish_weather(series, source, layout)
    else:
        _finish_load(series, layout, bool(selection.homes), source)
    return series


def _refuse_split_cells(table: Table) -> None:
    """A row with more cells than the header has usually had a number cut at its comma."""
    for column in range(table.named_columns or len(table.columns), len(table.columns)):
        if (extra := flags(pc.not_equal(table.text(column), ""))).any():
            raise InputError(
                f"row {table.row_numbers[extra.argmax()]} has more cells than the header; if "
                "numbers have commas in them, save the file with semicolons or quotation marks"
            )


def _settle_zone(
    times: Times, table: Table, column: int, layout: Layout, home: dt.tzinfo | None, assume: bool
) -> str:
    """Give wall-clock times their zone, and say how the clock was read."""
    bare = np.isnan(times.offset_s)
    if not bare.any():
        return "with offsets" if times.offset_s.any() else "in UTC"
    if not times.zone:
        zone = home or layout.likely_zone
        if not home and not bare.all():
            place = table.cell(int(bare.argmax()), column)
            raise InputError(f"{place} has no offset, though other rows do; set `timezone`")
        if not zone and not assume:
            raise InputError(
                f"column {table.headers[column]!r} has wall-clock times and the file names no "
                'zone; set `timezone`, such as "Europe/Paris", "UTC" or "UTC-08:00"'
            )
        zone = zone or find_zone(DEFAULT_TIMEZONE)
        if layout.standard_time or times.typical_year:
            zone = dt.timezone(standard_offset(zone, 1970 + int(times.days[0] / 365.25)))
        if not home:
            table.notes.append(f"the file names no zone, so it is read in {zone}; set `timezone`")
        times.zone = times.local_zone = zone
    return f"on the clock of {times.zone}"


def _as_power(grid: Grid, units: list[Unit], table: Table) -> Grid:
    for unit, values in zip(units, grid.values, strict=True):
        if unit.per_interval:
            values *= 3600 / grid.row_s
    longest = int(grid.row_s.max())
    if longest > grid.step_s:
        table.notes.append(
            f"the interval changes between {describe_interval(grid.step_s)} and "
            f"{describe_interval(longest)}; each row holds for its own"
        )
    elif longest > 3600:
        table.notes.append(
            f"the interval is {describe_interval(longest)}; each row holds throughout"
        )
    return grid


def _finish_prices(series: IntervalSeries, source: PriceSource, unit: Unit) -> None:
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


def _finish_weather(series: IntervalSeries, source: WeatherSource, layout: Layout) -> None:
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
    if "pv_fraction" in series.columns:
        output = series.values[series.columns.index("pv_fraction")]
        np.minimum(output, 1, out=output)
    elif "ghi_w_m2" in series.columns:
        series.values = np.vstack([series.values, pv_fraction(series, source)])
        series.columns.append("pv_fraction")
        series.headers.append("")
        series.units.append("share of peak")
    kept = [i for i, name in enumerate(series.columns) if name not in ("dni_w_m2", "dhi_w_m2")]
    series.values = series.values[kept]
    for names in (series.columns, series.headers, series.units):
        names[:] = [names[index] for index in kept]


def _finish_load(series: IntervalSeries, layout: Layout, long: bool, source: Source) -> None:
    series.columns = [
        header if long or (unit == "kW" and "kw" not in header.lower()) else without_unit(header)
        for header, unit in zip(series.headers, series.units, strict=True)
    ]
    counts = Counter(name.casefold() for name in series.columns)
    if twice := next((name for name in series.columns if counts[name.casefold()] > 1), None):
        raise InputError(f"several columns are called {twice!r}; set `column`, or rename them")
    if layout.note and not (source.column or source.value_column):
        series.notes.append(layout.note)
    if (negative := (series.values < 0).any(axis=1)).any():
        series.notes.append(
            f"{series.headers[negative.argmax()]!r} has negative values, which count as power "
            "fed in; a load is consumption, and positive"
        )
