"""Each row's time as the file states it, with what the file says of its zone and intervals."""

import contextlib
import datetime as dt
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats, Ints
from ..errors import InputError
from ..limits import YEARS
from .advice import ZONES, suggest
from .clock import DAY_S, DEFAULT_YEAR, find_zone
from .layouts import Layout
from .numbers import read_numbers
from .sources import Source
from .stamps import Stamps, read_clocks, read_stamps
from .table import Table, distinct, flags
from .time_columns import TimeColumns, marks_of
from .zones import fixed_zone, is_utc, offset_of, stored_zone, zone_named_in


@dataclass
class Times:
    """Each row's time as the file states it."""

    days: Ints
    """The date, in days since 1970. Its hour 24 or 25 is on the next day of `wall_s`."""
    wall_s: Ints
    """Seconds since 1970 on the file's clock."""
    offset_s: Floats
    """NaN where a row states no offset."""
    marks: str | None
    """Either "start" or "end", if the file or a setting says."""
    zone: dt.tzinfo | None
    """The zone of the rows that state no offset, if the file or a setting says."""
    local_zone: dt.tzinfo | None
    numbered: bool
    """Whether hours are numbered, and so may count from midnight through a change of the clocks."""
    typical_year: bool
    repeat: Ints | None = None
    """1 for the second of two equal wall-clock times, where the file says which that is."""
    other_spans: list[tuple[int, int]] = field(default_factory=list)
    """The first and the last time of day, in seconds, on the file's other clocks."""


def _whole(table: Table, column: int, low: int, high: int) -> Ints:
    values = read_numbers(table, [column], None)[0]
    if (wrong := ~((values >= low) & (values <= high) & (values % 1 == 0))).any():
        place = table.cell(int(wrong.argmax()), column)
        raise InputError(f"{place} is not a whole number from {low} to {high}")
    return values.astype(np.int64)


def _days(table: Table, column: int, dates: Ints, layout: Layout) -> tuple[Ints, bool]:
    """Days since 1970, and whether they are a typical year, which is moved into one year."""
    year, month, day = dates
    months = np.unique(year * 12 + month)
    stitched = len(months) == len(np.unique(months % 12)) and (
        np.ptp(year) > 0 if layout.typical_year else len(months) == 12 and np.ptp(months) > 23
    )
    moved = bool(stitched or not year.any())
    if moved:
        year = np.full_like(year, DEFAULT_YEAR - ((month == 2) & (day == 29)).any())
    first = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = first.astype("M8[D]") + (day - 1)
    wrong = (month < 1) | (month > 12) | (days.astype("M8[M]") != first)
    if (wrong := wrong | (year < YEARS[0]) | (year > YEARS[-1])).any():
        raise InputError(
            f"{table.cell(int(wrong.argmax()), column)} is not a date from {YEARS[0]} to "
            f"{YEARS[-1]} in the order of the others; correct it, or check `date_order`"
        )
    return days.astype(np.int64), moved or layout.typical_year


def _zone_column(table: Table, column: int, home: dt.tzinfo | None) -> Floats | dt.tzinfo | None:
    """Each row's offset from a column such as "PST", or the one zone that the column names."""
    names, index = distinct(table.text(column))
    offsets = [offset_of(name, home) for name in names]
    if None not in offsets:
        return np.array(offsets)[index]
    if len(names) == 1 and (zone := zone_named_in(names[0], home)):
        return zone
    if any(names):
        row = int((index == offsets.index(None)).argmax())
        raise InputError(
            f"{table.cell(row, column)} is not a known zone; set the file's zone, such as {ZONES}"
        )
    return None


def _period_length(table: Table, column: int) -> int | None:
    """The seconds in each of a day's numbered periods, if those are shorter than hours."""
    last = np.nanmax(read_numbers(table, [column], None), initial=0)
    for period_s in (1800, 900, 300):
        if 23 * 3600 <= last * period_s <= 25 * 3600:
            return period_s
    return (
        1800 if re.match("settlement|trading ?period", table.keys[column]) and last < 46 else None
    )


def _close_days_at_midnight(days: Ints, clock_s: Ints) -> None:
    """Make 24:00 of each 00:00 that follows the last time of its own date."""
    wall_s = days * DAY_S + clock_s
    firsts = np.flatnonzero(np.diff(wall_s, prepend=wall_s[0] - 1))
    midnights = firsts[clock_s[firsts] == 0]
    before = midnights - 1
    closing = (days[before] == days[midnights]) & (clock_s[before] >= 23 * 3600) & (before >= 0)
    if midnights.size and closing.all() and clock_s.max() < DAY_S:
        clock_s[clock_s == 0] = DAY_S


def _other_spans(table: Table, columns: TimeColumns, wall_s: Ints) -> list[tuple[int, int]]:
    """The first and last time of day in the other columns that do not say which end they mark."""
    others = [c for c in columns.stamps if c != columns.main and not marks_of(table.headers[c])]
    ends, spans = table.take(np.array([wall_s.argmin(), wall_s.argmax()])) if others else table, []
    for column in others:
        with contextlib.suppress(InputError):
            first, last = read_stamps(ends, column, "day-first", None).clock_s.tolist()
            spans.append((first, last % DAY_S))
    return spans


def _stamps(
    table: Table, roles: dict[str, int], order: str | None, home: dt.tzinfo | None
) -> Stamps:
    if "stamp" in roles:
        stamps = read_stamps(table, roles["stamp"], order, home)
    else:
        zeros = np.zeros(len(table), dtype=np.int64)
        year = _whole(table, roles["year"], YEARS[0], YEARS[-1]) if "year" in roles else zeros
        dates = [year, _whole(table, roles["month"], 1, 12), _whole(table, roles["day"], 1, 31)]
        stamps = Stamps(np.stack(dates), zeros, np.full(len(table), np.nan))
    if "clock" in roles:
        stamps.clock_s, stamps.offset_s = read_clocks(table, roles["clock"], home)
    elif "hour" in roles and (period_s := _period_length(table, roles["hour"])):
        periods = _whole(table, roles["hour"], 0, 25 * 3600 // period_s)
        stamps.clock_s, stamps.marks = period_s * (periods - (periods.min() > 0)), "start"
    elif "hour" in roles and table.mostly(roles["hour"], r"^\d?\d[0-5][05]$"):  # As in 1330.
        hours, minutes = np.divmod(_whole(table, roles["hour"], 0, 2400), 100)
        stamps.clock_s = 3600 * hours + 60 * minutes
    elif "hour" in roles:
        stamps.clock_s = 3600 * _whole(table, roles["hour"], 0, 25)
        from_one = stamps.clock_s.min() > 0 and stamps.clock_s.max() >= DAY_S
        if "minute" in roles:
            minutes = _whole(table, roles["minute"], 0, 60)
            if np.ptp(minutes) or not from_one:
                # Minute 15 of hour 1, counted from 1, is 00:15.
                stamps.clock_s += 60 * minutes - 3600 * (from_one and minutes.min() > 0)
        elif "interval" in roles and (count := _whole(table, roles["interval"], 0, 60)).min() == 1:
            stamps.clock_s += 3600 * count // count.max() - (
                3600 if from_one else 3600 // count.max()
            )
    if "half" in roles and stamps.clock_s.max() < 13 * 3600:
        halves = pc.utf8_lower(table.text(roles["half"]))
        morning, afternoon = (flags(pc.starts_with(halves, letter)) for letter in "ap")
        if (wrong := ~(morning | afternoon)).any():
            raise InputError(f"{table.cell(int(wrong.argmax()), roles['half'])} is not AM or PM")
        stamps.clock_s = stamps.clock_s % (DAY_S // 2) + DAY_S // 2 * afternoon
    return stamps


def _date_order(
    table: Table, columns: TimeColumns, layout: Layout, home: dt.tzinfo | None
) -> str | None:
    """The order that a header or a publisher gives to dates such as 01/02/2024.

    A spreadsheet may rewrite the dates and leave the header, so the dates have the last word.
    Such a file has consecutive days, and the order that keeps them together is right.
    """
    written = re.search(r"\b(dd?|tt|jj)[-/.]mm?|\b(mm?)[-/.]dd?", table.keys[columns.main])
    stated = ("month-first" if written[2] else "day-first") if written else layout.date_order
    if not stated and not layout.source:
        return None
    some, spans = table.take(table.some_rows), {}
    dated = {
        role: c for role, c in columns.roles.items() if role in ("stamp", "year", "month", "day")
    }
    for order in ("day-first", "month-first"):
        with contextlib.suppress(InputError):
            dates = _stamps(some, dated, order, home).dates
            spans[order] = np.ptp(_days(some, columns.main, dates, layout)[0])
    if len(spans) == 1 or (spans and 5 * min(spans.values()) < max(spans.values())):
        return min(spans, key=spans.__getitem__)
    return stated


def _refuse_unknown_zone(header: str, home: dt.tzinfo | None) -> None:
    """A header's "(IST)" says that its clock may not be the homes'."""
    found = re.search(r"(?i)[(\[](?!lst|dst)([a-z]{1,2}[sd]t)[)\]]", header)
    if found and offset_of(found[1], home) is None:
        raise InputError(
            f"column {header!r}: the zone {found[1]!r} is not known, or stands for several; "
            f"set the file's zone, such as {suggest('timezone', 'Asia/Kolkata', 'UTC+05:30')}"
        )


def read_times(
    table: Table, columns: TimeColumns, source: Source, layout: Layout, home: dt.tzinfo | None
) -> Times:
    """Read every row's time. `home` is the scenario's zone, which tells what "CST" stands for."""
    roles = columns.roles
    used = [column for role, column in roles.items() if role not in ("repeat", "zone")]
    header = " ".join(table.headers[column] for column in used)
    given = find_zone(source.timezone) if source.timezone else None
    order = source.date_order or _date_order(table, columns, layout, given or home)
    stamps = _stamps(table, roles, order, given or home)
    days, typical = _days(table, columns.main, stamps.dates, layout)
    _close_days_at_midnight(days, stamps.clock_s)
    wall_s = days * DAY_S + stamps.clock_s
    legend = " ".join(table.legend(column) for column in used)
    named = zone_named_in(header, home) or zone_named_in(legend, home)
    # A column that is labelled UTC holds instants, as one with offsets does.
    zone = named if named and is_utc(named) else given or named or layout.zone
    if given and zone is given and (own := named or layout.zone) and own != given:
        table.notes.append(f"times are read in {given}, as `timezone` says, and not in {own}")
    if (
        "zone" in roles
        and not given
        and np.isnan(stamps.offset_s).all()
        and not (zone and is_utc(zone))
    ):
        found = _zone_column(table, roles["zone"], home)
        if isinstance(found, np.ndarray):
            stamps.offset_s = found
        else:
            zone = found or zone
    if not zone and np.isnan(stamps.offset_s).all():
        _refuse_unknown_zone(header, home)
    marks = stamps.marks or source.time_marks or layout.marks
    if not marks and any(
        re.search(r"\S (-|–|to|bis) \d|^\d\d?(:\d\d)?[-–]\d\d?(:\d\d)?$", table.sample(c)[0][:100])
        for c in used
    ):
        marks = "start"
    marks = marks or marks_of(table.headers[roles.get("clock", roles.get("hour", columns.main))])
    marks = marks or marks_of(table.headers[columns.main])
    marks = marks or layout.title_marks
    if not marks and stamps.clock_s.min() > 0 and stamps.clock_s.max() >= DAY_S:
        marks = "end"
    if not marks and (ends := [c for c in columns.related if marks_of(table.headers[c]) == "end"]):
        table.notes.append(
            f"column {header!r} is read as the start of each interval; if it marks the end, as "
            f"{table.headers[min(ends)]!r} does, set {suggest('time_marks', 'end')}"
        )
    repeat = None
    if "repeat" in roles:
        yes = pc.is_in(pc.utf8_lower(table.text(roles["repeat"])), pa.array(["y", "true", "1"]))
        repeat = flags(yes).astype(np.int64)
    return Times(
        days=days,
        wall_s=wall_s,
        offset_s=stamps.offset_s,
        marks=marks,
        zone=zone,
        local_zone=_local_zone(
            table, columns, stamps, [given, layout.local_zone, zone, layout.zone]
        ),
        numbered="hour" in roles,
        typical_year=typical,
        repeat=repeat,
        other_spans=_other_spans(table, columns, wall_s),
    )


def _local_zone(
    table: Table, columns: TimeColumns, stamps: Stamps, named: list[dt.tzinfo | None]
) -> dt.tzinfo | None:
    """The zone of the place that the file is about, where it gives one away."""
    for column in sorted(columns.related):
        said = f"{table.headers[column]} {table.legend(column)}"
        named += [zone_named_in(said), stored_zone(table.columns[column])]
    if not np.isnan(stamps.offset_s).all():
        named.append(fixed_zone(np.nanmin(stamps.offset_s)))
    return next((zone for zone in named if zone and not is_utc(zone)), None)
