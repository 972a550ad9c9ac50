"""Laying a scenario's data files onto its days: zones, gaps, typical years and overlap."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..readers.clock import DAY_S, DEFAULT_TIMEZONE, DEFAULT_YEAR, find_zone, standard_offset
from ..readers.series import IntervalSeries, fill_short_gaps, misplaced_noon, runs
from ..readers.sources import find_paths
from ..text import counted, folded
from .population import assign_load
from .resampling import whole_days
from .settings import HomeSettings, Settings
from .sources import KINDS
from .splits import day_of_typical_year


def _date(seconds: int) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(seconds) // DAY_S)


def _span(dates: Sequence[dt.date]) -> str:
    return f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else str(dates[0])


def describe_dates(dates: Sequence[dt.date], most: int = 5) -> str:
    """Ascending dates as a few spans."""
    groups = itertools.groupby(enumerate(dates), lambda pair: pair[1].toordinal() - pair[0])
    spans = [_span([date for _, date in group]) for _, group in groups]
    return ", ".join(spans[:most]) + (f" and {len(spans) - most} more" if spans[most:] else "")


def _may_be_daylight_time(series: IntervalSeries) -> bool:
    """Whether a zone is only an offset, seen for too short a time to be sure of a winter."""
    return series.one_offset and series.end_s - series.start_s < 250 * DAY_S


def _scenario_columns(series: IntervalSeries, kind: str, needs_pv: bool) -> IntervalSeries:
    """A series as a scenario holds it: prices per kWh, and weather as °C and PV output."""
    if kind == "prices":
        if series.currency != "USD":
            series.notes.append(
                f"prices are in {series.currency} and are not converted, so read {series.currency} "
                "wherever a setting or a result says USD; or set `exchange_rate`"
            )
        return replace(series, values=series.values / 1000)
    if kind == "load":
        return series
    if "pv_fraction" in series.columns:
        return replace(series, values=series.values[[0, series.columns.index("pv_fraction")]])
    if needs_pv:
        raise InputError(
            "irradiance is missing, and a home has pv: the file needs a column of global "
            "horizontal irradiance (ghi_w_m2, or the one that `irradiance_column` names) "
            "or pv_fraction"
        )
    return replace(series, values=np.vstack([series.values[0], np.zeros_like(series.values[0])]))


@dataclass
class _Days:
    """One input's complete days."""

    label: str
    values: Floats
    """Shape (columns, days, steps)."""
    rows: dict[dt.date, int]
    """The index in `values` of each complete day."""
    touched: tuple[dt.date, dt.date]
    """The first and last day that lie wholly within the file's span."""
    typical_year: bool
    by_weekday: bool

    def rows_for(self, dates: Sequence[dt.date]) -> list[int | None]:
        """The day that serves each date, if there is one."""
        if not self.typical_year:
            return [self.rows.get(date) for date in dates]
        if not self.by_weekday:
            # A year's own day wins, then the latest year's. The 28th stands in for 29 February.
            by_day = {(date.month, date.day): row for date, row in self.rows.items()}
            if (2, 28) in by_day:
                by_day.setdefault((2, 29), by_day[2, 28])
            return [self.rows.get(date, by_day.get((date.month, date.day))) for date in dates]
        own = list(self.rows)[::-1]
        places = np.array([day_of_typical_year(date) for date in own])
        other_weekday = np.array([date.weekday() for date in own]) != np.arange(7)[:, None]
        nearest: dict[tuple[int, int], int] = {}
        for key in {(day_of_typical_year(date), date.weekday()) for date in dates}:
            apart = np.abs(places - key[0])
            apart = np.minimum(apart, 365 - apart) + 365 * other_weekday[key[1]]
            nearest[key] = self.rows[own[int(apart.argmin())]]
        return [self.rows.get(d, nearest[day_of_typical_year(d), d.weekday()]) for d in dates]


class Inputs:
    """The data files of one scenario, on its grid of steps in local standard time."""

    def __init__(
        self, settings: Settings, homes: Sequence[HomeSettings], contents: Mapping[str, Any]
    ) -> None:
        self.data = settings.data
        self.step_s = settings.step_minutes * 60
        self.notes: list[str] = []
        self.load_columns: tuple[list[int], Ints] | None = None
        series = self._read(homes, contents)
        self.sha256 = {kind: one.sha256 for kind, one in series.items() if one.sha256}
        self.utc_offset = self._offset(series)
        self.days = {kind: self._lay_out(kind, one) for kind, one in series.items()}

    def _label(self, kind: str) -> str:
        return f"data.{kind} ({getattr(self.data, kind).label})"

    def _read(
        self, homes: Sequence[HomeSettings], contents: Mapping[str, Any]
    ) -> dict[str, IntervalSeries]:
        series: dict[str, IntervalSeries] = {}
        named = {folded(home.load_column or home.name) for home in homes}
        for kind in KINDS:
            if source := getattr(self.data, kind):
                from ..readers.reading import read_input  # Imports pyarrow.

                try:
                    content = contents[kind]
                    if isinstance(content, Path):
                        content = find_paths(source.file, content)
                    one = read_input(
                        content, kind, source, self.data.timezone, assume_zone=True, homes=named
                    )
                    one = _scenario_columns(one, kind, any(home.pv for home in homes))
                except InputError as error:
                    raise InputError(f"{self._label(kind)}: {error}") from None
                if kind == "load":
                    names = list(zip(one.columns, one.headers, strict=True))
                    self.load_columns = assign_load(homes, names, self._label(kind), self.notes)
                    one = replace(one, values=one.values[self.load_columns[0]])
                    if (empty := np.isnan(one.values).all(axis=1)).any():
                        header = one.headers[self.load_columns[0][int(empty.argmax())]]
                        raise InputError(f"{self._label(kind)}: column {header!r} has no values")
                self.notes += [f"{self._label(kind)}: {note}" for note in one.notes]
                series[kind] = one
        return series

    def _offset(self, series: Mapping[str, IntervalSeries]) -> dt.timedelta:
        dated = [_date(one.start_s + DAY_S) for one in series.values() if not one.typical_year]
        year = (self.data.start or (dated[0] if dated else dt.date(DEFAULT_YEAR, 1, 1))).year
        if self.data.timezone:
            return standard_offset(find_zone(self.data.timezone), year)
        stated = {kind: standard_offset(s.zone, year) for kind, s in series.items() if s.zone}
        if len(set(stated.values())) > 1:
            zones = ", ".join(
                f"{kind} with no zone named"
                if series[kind].zone_assumed
                else f"{kind} in {dt.timezone(offset)}"
                for kind, offset in stated.items()
            )
            raise InputError(f"the files may be in different zones ({zones}); set data.timezone")
        if stated:
            offset = next(iter(stated.values()))
            if all(_may_be_daylight_time(series[kind]) for kind in stated):
                self.notes.append(
                    f"days are those of {dt.timezone(offset)}, the files' offset; if that is "
                    "daylight time, set data.timezone"
                )
            return offset
        if dated:
            self.notes.append(
                f"no file names a local zone, so days are those of {DEFAULT_TIMEZONE}; "
                "set data.timezone"
            )
        return standard_offset(find_zone(DEFAULT_TIMEZONE), year)

    def _clock_offset(self, kind: str, series: IntervalSeries) -> dt.timedelta:
        """The offset whose clock becomes the scenario's: its own, if a typical year keeps it."""
        if not series.typical_year or not series.zone:
            return self.utc_offset
        own = standard_offset(series.zone, _date(series.start_s + DAY_S).year)
        align = getattr(self.data, kind).align
        ahead_h = (own - self.utc_offset) / dt.timedelta(hours=1)
        if align or not ahead_h or (ahead_h == 1 and _may_be_daylight_time(series)):
            return own if align == "clock" else self.utc_offset
        effect = (
            'its clock, so its noon is the homes\' noon; set align = "clock" to agree, or '
            '"instant" to shift it'
            if kind == "weather"
            else f"its instants, so its daily pattern moves by {-ahead_h:+g} hours; set align = "
            '"instant" to agree, or "clock" to keep its times of day'
        )
        self.notes.append(
            f"{self._label(kind)}: this typical year is in {dt.timezone(own)} and the scenario "
            f"in {dt.timezone(self.utc_offset)}. It keeps {effect}"
        )
        return own if kind == "weather" else self.utc_offset

    def _lay_out(self, kind: str, series: IntervalSeries) -> _Days:
        label, values = self._label(kind), series.values
        start_s = series.start_s + int(self._clock_offset(kind, series).total_seconds())
        filled = fill_short_gaps(values, int(self.data.max_gap_hours * 3600 // series.step_s))
        if filled.any():
            firsts = start_s + runs(filled)[0] * series.step_s
            self.notes.append(
                f"{label}: filled {counted(int(filled.sum()), 'missing interval')} in "
                f"{counted(len(firsts), 'short gap')} by interpolation, on "
                + describe_dates(sorted({_date(first) for first in firsts}))
            )
        end_s = start_s + values.shape[1] * series.step_s
        whole_year = end_s - start_s in (365 * DAY_S, 366 * DAY_S)
        if series.typical_year and whole_year and start_s % DAY_S:
            # A year from another zone starts in mid-day; its far end completes that day.
            before = start_s % DAY_S < DAY_S / 2
            extra = -(-DAY_S // 2 // series.step_s)
            values = np.pad(values, ((0, 0), (extra, 0) if before else (0, extra)), mode="wrap")
            start_s -= before * extra * series.step_s
            end_s = start_s + values.shape[1] * series.step_s
        try:
            first_day, days = whole_days(values, start_s, series.step_s, self.step_s)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        complete = np.flatnonzero(~np.isnan(days).any(axis=(0, 2))).tolist()
        if not complete:
            raise InputError(
                f"{label}: no day is complete from midnight to midnight in "
                f"{dt.timezone(self.utc_offset)}; check data.timezone and data.max_gap_hours"
            )
        rows = {_date((first_day + row) * DAY_S): row for row in complete}
        if series.typical_year and kind != "weather" and len(rows) < 350:
            self.notes.append(
                f"{label}: has only {counted(len(rows), 'complete day')}, so each date takes the "
                "nearest of them on the same weekday, whatever the season"
            )
        if kind == "weather":
            notes = misplaced_noon(days[1, complete].mean(axis=0), 0, self.step_s, self.utc_offset)
            self.notes += [f"{label}: {note}" for note in notes]
        touched = (_date(start_s + DAY_S - 1), _date(end_s - DAY_S))
        return _Days(label, days, rows, touched, series.typical_year, kind != "weather")

    def common_dates(self, undated: Sequence[dt.date]) -> list[dt.date]:
        """The days that every input covers: within the prices' span, else another dated file's."""
        dated = [days for days in self.days.values() if not days.typical_year]
        dates = list(undated)
        if dated:
            first, last = dated[0].touched
            start, end = self.data.start or first, self.data.end or last
            if start > last or end < first:
                raise InputError(
                    f"{dated[0].label} covers {first} to {last}, outside data.start and data.end"
                )
            dates = [start + dt.timedelta(days=day) for day in range((end - start).days + 1)]
        for days in self.days.values():
            rows = days.rows_for(dates)
            missing = [date for date, row in zip(dates, rows, strict=True) if row is None]
            if len(missing) == len(dates):
                advice = (
                    "check data.start and data.end"
                    if days.typical_year
                    else "use data for the same dates, or set typical_year = true for this file"
                )
                raise InputError(
                    f"{days.label} covers {describe_dates(list(days.rows))}, which does not "
                    f"overlap the scenario's dates, {describe_dates(dates)}; {advice}"
                )
            if missing:
                self.notes.append(
                    f"{days.label}: left out {counted(len(missing), 'day')} with a long gap or no "
                    f"data: {describe_dates(missing)}"
                )
            dates = [date for date, row in zip(dates, rows, strict=True) if row is not None]
        return dates

    def on_dates(self, kind: str, dates: Sequence[dt.date]) -> Floats:
        """An input on dates from `common_dates`, with shape (columns, days, steps)."""
        days = self.days[kind]
        return days.values[:, np.array(days.rows_for(dates))]
