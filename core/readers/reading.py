"""`read_input`: one path from any table of prices, weather or load to an `IntervalSeries`."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError
from ..limits import require_values
from .advice import ZONES
from .clock import (
    DEFAULT_TIMEZONE,
    describe_interval,
    find_zone,
    standard_offset,
)
from .columns import select
from .containers import open_table
from .finishing import finish_load, finish_prices, finish_weather, leave_out_production
from .grid import Grid, Placer, side_by_side
from .joining import join
from .layouts import Layout
from .quantities import read_values
from .series import IntervalSeries
from .sources import LoadSource, PriceSource, Source, WeatherSource
from .spacing import settle_marks
from .table import Table, flags
from .time_columns import (
    TimeColumns,
    find_time_columns,
    has_dates,
    with_dates_filled,
    without_other_rows,
)
from .times import Times, read_times
from .titles import recognise
from .totals import add_up, energy_from_total, find_totals
from .undated import with_first_day, with_title_date
from .units import Unit
from .unpivot import unpivot_hours


def read_input(
    content: Any,
    kind: str,
    source: Source,
    timezone: str | None,
    *,
    assume_zone: bool = False,
    homes: Collection[str] = (),
) -> IntervalSeries:
    """Read a list of paths, or a DataFrame, as "prices", "weather" or "load".

    `timezone` is the zone of wall-clock times for which neither the file nor `source` gives one.
    Without it they are an error, or with `assume_zone` they are read in the default zone. A column
    whose folded name is among `homes` is a load, whatever its header suggests.
    """
    home = find_zone(timezone) if timezone else None
    if not isinstance(content, list):
        return _read(content, kind, source, home, assume_zone, homes)
    if len(content) == 1:
        return _read(content[0], kind, source, home, assume_zone, homes)
    parts, count = [], 0
    for path in content:
        try:
            parts.append(_read(path, kind, source, home, assume_zone, homes))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        count += parts[-1].values.size
        require_values(count)
    return join(content, parts, kind)


def _timed_table(table: Table, kind: str, source: Source) -> tuple[Table, TimeColumns, Layout]:
    """The table with a time in every row, the columns that tell it, and the layout."""
    table, layout = recognise(table, kind)
    if layout.kind not in (None, kind) and not (source.column or source.value_column):
        raise InputError(
            f"this {layout.name} file holds {layout.kind}, not {kind}; read it as {layout.kind}, "
            f"or name the `column` that holds the {kind}"
        )
    table = unpivot_hours(table if source.first_day else with_title_date(table))
    if not has_dates(table, source.time_column):
        table = with_first_day(table, source)
        layout = replace(layout, standard_time=True)
    elif source.first_day:
        raise InputError("`first_day` is for a file with no dates, and this one has its own")
    time = find_time_columns(table, source)
    table = without_other_rows(with_dates_filled(table, time), time)
    _refuse_split_cells(table)
    return table, time, layout


def _read(
    content: Any,
    kind: str,
    source: Source,
    home: dt.tzinfo | None,
    assume_zone: bool,
    homes: Collection[str],
) -> IntervalSeries:
    table, sha256 = open_table(content, source)
    table, time, layout = _timed_table(table, kind, source)
    selection = select(table, time, kind, source, layout, homes)
    table = selection.table
    times = read_times(table, time, source, layout, home)
    first_s = int(times.wall_s[0])
    step_s = settle_marks(times, table, time.main, layout)
    values, units = read_values(selection, source, layout)
    zone_assumed = not (times.zone or home) and bool(np.isnan(times.offset_s).any())
    clock = _settle_zone(times, table, time.main, layout, home, assume_zone)

    energy = kind == "load" and units[0].per_interval
    placer = Placer(table, time.main, times, step_s, energy)
    groups = selection.row_groups or [np.arange(len(table))]
    grids = [placer.grid(rows, values[:, rows], source.duplicates) for rows in groups]
    totals = (
        find_totals(grids, selection, units, source) if isinstance(source, LoadSource) else set()
    )
    for number, grid in enumerate(grids):
        running = [number * len(units) + column in totals for column in range(len(units))]
        _to_power(grid, units, running, times, table)
    start_s, grid_step_s, values = side_by_side(grids)
    outputs = selection.outputs
    if len(values) > len(outputs):
        values = np.stack([add_up(values[output.parts]) for output in outputs])
    valued = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not valued.size:
        raise InputError("the table has no interval with all of its values")
    start_s, values = start_s + int(valued[0]) * grid_step_s, values[:, valued[0] : valued[-1] + 1]
    named = " + ".join(repr(table.headers[column]) for column in time.roles.values())
    series = IntervalSeries(
        start_s=start_s,
        step_s=grid_step_s,
        values=values,
        columns=[output.quantity for output in outputs],
        headers=[output.header for output in outputs],
        units=[
            units[part % len(units)].name.replace(
                "an interval", "so far" if part in totals else "an interval"
            )
            for part in (output.parts[0] for output in outputs)
        ],
        layout=layout.name,
        zone=None if layout.one_zone_for_all else times.local_zone,
        one_offset=isinstance(times.local_zone, dt.timezone) and np.ptp(times.offset_s) == 0,
        zone_assumed=zone_assumed,
        time_reading=f"{named}, the {times.marks or 'start'} of each interval, {clock}",
        typical_year=times.typical_year if source.typical_year is None else source.typical_year,
        place=layout.place,
        sample_s=_sample_s(layout, times, first_s, step_s),
        sha256=sha256,
        notes=list(dict.fromkeys(table.notes)),
    )
    if layout.note and (kind != "load" or not (source.column or source.value_column)):
        series.notes.append(layout.note)
    if isinstance(source, PriceSource):
        finish_prices(series, source, units[0])
    elif isinstance(source, WeatherSource):
        finish_weather(series, source, layout)
    else:
        finish_load(series, bool(selection.row_groups))
        if isinstance(source, LoadSource) and not (source.columns or source.column):
            leave_out_production(series, series.zone or home, homes)
    return series


def _sample_s(layout: Layout, times: Times, first_s: int, step_s: int) -> int | None:
    """How far into its interval a row's irradiance was sampled, if it is not the mean."""
    if layout.irradiance_offset_s is None and not layout.sampled:
        return None
    own_s = first_s % step_s if layout.sampled else step_s * (times.marks == "end")
    return own_s + (layout.irradiance_offset_s or 0)


def _refuse_split_cells(table: Table) -> None:
    """A row with more cells than the header has usually had a number cut at its comma."""
    for column in range(table.named_columns or len(table.columns), len(table.columns)):
        if (extra := flags(pc.not_equal(table.text(column), ""))).any():
            raise InputError(
                f"{table.row(int(extra.argmax()))} has more cells than the header; if "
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
            raise InputError(
                f"{place} has no offset, though other rows do; set its zone, such as {ZONES}"
            )
        if not zone and not assume:
            raise InputError(
                f"column {table.headers[column]!r} has wall-clock times and the file names no "
                f"zone; set one, such as {ZONES}"
            )
        zone = zone or find_zone(DEFAULT_TIMEZONE)
        if layout.standard_time or times.typical_year:
            zone = dt.timezone(standard_offset(zone, 1970 + int(times.days[0] / 365.25)))
        if not home:
            table.notes.append(f"the file names no zone, so it is read in {zone}; set `timezone`")
        times.zone = times.local_zone = zone
    return f"on the clock of {times.zone}"


def _to_power(
    grid: Grid, units: list[Unit], running: list[bool], times: Times, table: Table
) -> None:
    """Turn energy, whether of each interval or a running total, into power."""
    for unit, total, values in zip(units, running, grid.values, strict=True):
        if total:
            values[:] = energy_from_total(values, grid, times.marks == "end") * 3600 / grid.step_s
        elif unit.per_interval:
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
