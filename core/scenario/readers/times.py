"""Which columns tell the time, and what the file says about its zone and its intervals."""

import contextlib
import datetime as dt
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Floats, Ints
from ...errors import InputError
from ..document import listing
from ..limits import YEARS
from ..series import DAY_S
from ..sources import Source, find_zone
from ..synthetic import DEFAULT_YEAR
from ..text import folded
from .layouts import Layout
from .numbers import read_numbers
from .stamps import Stamps, read_clocks, read_stamps, respelled
from .table import Table, distinct, flags
from .units import unit_in
from .words import CLOCK, DATE, TIME_WORD
from .zones import fixed_zone, is_utc, offset_of, zone_named_in

__all__: list[str] = []

_START = r"start|begin|\b(from|von|ab|hb|d[eé]but|inicio|van)\b"
_END = r"ending|(\b|interval|period|hour|time)end(e?\b|time|date)|\b(to|until|bis|he|fin|tot)\b"
_NOT_THE_INTERVAL = r"publish|creat|updat|modif|retriev|download|export|issue|sunrise|sunset"
_PARTS = {
    "year": r"^(year|yr|yyyy|jahr)$",
    "month": r"^(month|mo|mm|monat)$",
    "day": r"^(day|dy|dd|tag)$",
    "hour": r"^((delivery|opr|trading|local|operating) ?)?"
    r"(hours?|hr|h[eb]?|stunde|heure|h?ora|time)"
    r" ?(ending|end|beginning|starting|start|number|of day)?( ?[(\[].*| utc| gmt| [a-z]{2}t)?$",
    "minute": r"^(minutes?|min)$",
    "interval": r"^((delivery|opr) ?)?interval$",
    "repeat": r"^(repeated hour flag|dst ?flag)$",
    "zone": r"^(time ?zone|tz|utc offset)$",
}
_COUNT = r"^(\d{5}([.,]\d+)?|\d{8,19}(\.0*)?|\d\.\d+[eE]\+?(0?[49]|1\d))$"
_MIDNIGHT = re.compile(r"(?i)^[^:]*$|[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am)$")
_SUMMARY = r"(grand |sub)?(totals?|sum|summe|average|avg|mean|min|max|gesamt|count)|#|[-=_*]{3}"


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


@dataclass
class TimeColumns:
    """The columns that make up the time, by role, and all that have to do with time."""

    roles: dict[str, int]
    related: set[int] = field(default_factory=set)

    @property
    def main(self) -> int:
        return next(iter(self.roles.values()))


def _marks(key: str) -> str | None:
    return "start" if re.search(_START, key) else "end" if re.search(_END, key) else None


def _best(table: Table, columns: list[int]) -> int:
    """The column that leaves the least open: instants before wall clocks, starts before ends."""

    def merit(column: int) -> tuple[int, ...]:
        key, cell = table.keys[column], table.sample(column)[0]
        offset = re.search(r":\d\d(\.\d+)? ?([+-]\d\d(:?\d\d)?|Z)$", cell)
        local = bool(offset and offset[2].strip("+-0:Z"))
        return (
            not re.search(_NOT_THE_INTERVAL, key),
            bool(offset or re.search("utc|gmt|unix|epoch", key)),
            {"start": 2, "end": 1, None: 0}[_marks(key)],
            local,
            bool(zone_named_in(table.headers[column])),
        )

    top = max(map(merit, columns))
    best = [column for column in columns if merit(column) == top]
    if not top[1] and any(table.sample(column) != table.sample(best[0]) for column in best):
        names = listing(table.headers[column] for column in best)
        raise InputError(f"the columns {names} all hold times; set `time_column`")
    return best[0]


def find_time_columns(table: Table, source: Source) -> TimeColumns:
    """Find a timestamp, or a date with a time of day or an hour, or a column for each part."""
    every = range(len(table.columns))
    parts = {role: found[0] for role, name in _PARTS.items() if (found := table.matching(name))}
    worded = [column for column in every if TIME_WORD.search(table.keys[column])]
    worded = [column for column in worded if not unit_in(table.headers[column], "load")]
    named = [table.require(source.time_column, "time_column")] if source.time_column else []
    likely = sorted({*every[:40], *every[-20:], *worded[:40], *named})
    dated = [column for column in likely if table.mostly(column, DATE)]
    dated += [column for column in worded + named if table.mostly(column, _COUNT)]
    clocks = [column for column in likely if table.mostly(column, CLOCK)]
    related = {*dated, *clocks, *parts.values()}
    if named and named[0] not in dated + clocks:
        raise InputError(f"`time_column` {source.time_column!r} holds no dates or times")
    dated = named if named and named[0] in dated else dated
    clocks = named if named and named[0] in clocks else clocks

    def has_clock(column: int) -> bool:
        if table.mostly(column, _COUNT):
            return not table.mostly(column, r"^(\d{5}|\d{8})(\.0)?$")
        cells = respelled(pa.array(table.sample(column))).to_pylist()
        return not all(map(_MIDNIGHT.search, cells))

    stamps = [column for column in dated if has_clock(column)]
    usable = [c for c in stamps if not re.search(_NOT_THE_INTERVAL, table.keys[c])]
    extras = {role: parts[role] for role in ("repeat", "zone") if role in parts}
    if (usable or (stamps and not clocks and "hour" not in parts)) and clocks is not named:
        return TimeColumns({"stamp": _best(table, stamps), **extras}, related)
    if dates := [column for column in dated if column not in stamps]:
        roles = {"stamp": _best(table, dates)}
    elif "month" in parts and "day" in parts:
        roles = {role: parts[role] for role in ("month", "day", "year") if role in parts}
    else:
        raise InputError(
            f"none of the columns {listing(table.headers)} holds dates; set `time_column`, "
            "or write times as 2021-07-15T13:00"
        )
    if clocks:
        roles["clock"] = _best(table, clocks)
    elif "hour" in parts and parts["hour"] not in roles.values():
        roles |= {role: parts[role] for role in ("hour", "minute", "interval") if role in parts}
    else:
        raise InputError(
            f"column {table.headers[next(iter(roles.values()))]!r} has dates but no time of day, "
            "so the interval is daily or longer; download hourly or finer data"
        )
    return TimeColumns(roles | extras, related)


def without_other_rows(table: Table, columns: TimeColumns) -> Table:
    """Drop totals, comments, repeated headers and footers. Any other row must have a time."""
    cells = table.text(columns.main)
    pattern = f"{DATE}|{_COUNT}" if "stamp" in columns.roles else r"^\d{1,2}([.,]0*)?$"
    timed = flags(pc.match_substring_regex(cells, pattern))
    others = np.flatnonzero(~timed)
    if not others.size:
        return table
    last = int(np.flatnonzero(timed)[-1]) if timed.any() else len(table)
    known = {folded(row[0]) for row in table.titles} - {""}
    rest, skipped = table.take(others), []
    rows = zip(*(rest.text(i).to_pylist() for i in range(len(table.columns))), strict=True)
    for index, row in zip(others.tolist(), rows, strict=True):
        filled = [folded(cell) for cell in row if cell]
        if folded(row[columns.main]) == table.keys[columns.main]:
            if all(folded(cell) == key for cell, key in zip(row, table.keys, strict=True) if cell):
                continue
            timed[index:] = False
            table.notes.append(f"another table starts in row {table.row_numbers[index]}: left out")
            break
        if filled[0] in known:
            continue
        wordy = not any(re.search(r"\d", cell) for cell in filled)
        if index < last and not wordy and not any(re.match(_SUMMARY, c) for c in filled[:2]):
            raise InputError(f"{table.cell(index, columns.main)} is not a date")
        if not re.fullmatch("totals?:?", filled[0]):
            skipped.append(int(table.row_numbers[index]))
    if skipped:
        table.notes.append(
            f"left out rows with no time: {', '.join(map(str, skipped[:5]))}"
            + (f" and {len(skipped) - 5:,} more" if skipped[5:] else "")
        )
    if not timed.any():
        raise InputError("the table has no rows with a time")
    return table.take(timed)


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
            f"{YEARS[-1]} in the order of the others (see `date_order`)"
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
        raise InputError(f"{table.cell(row, column)} is not a known zone; set `timezone`")
    return None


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
    if not stated and layout.name in ("table", "plain"):
        return None
    some, spans = table.take(table.some_rows), {}
    for order in ("day-first", "month-first"):
        with contextlib.suppress(InputError):
            dates = _stamps(some, columns.roles, order, home).dates
            spans[order] = np.ptp(_days(some, columns.main, dates, layout)[0])
    if len(spans) == 1 or (spans and 5 * min(spans.values()) < max(spans.values())):
        return min(spans, key=spans.__getitem__)
    return stated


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
    named = zone_named_in(header, home)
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
    marks = source.time_marks or layout.marks
    if not marks and any(
        re.search(r"\S (-|–|to|bis) \d|^\d\d?(:\d\d)?[-–]\d\d?(:\d\d)?$", table.sample(c)[0])
        for c in used
    ):
        marks = "start"
    marks = marks or _marks(table.keys[roles.get("clock", roles.get("hour", columns.main))])
    if not marks and stamps.clock_s.min() > 0 and stamps.clock_s.max() >= DAY_S:
        marks = "end"
    repeat = None
    if "repeat" in roles:
        yes = pc.is_in(pc.utf8_lower(table.text(roles["repeat"])), pa.array(["y", "true", "1"]))
        repeat = flags(yes).astype(np.int64)
    return Times(
        days=days,
        wall_s=days * DAY_S + stamps.clock_s,
        offset_s=stamps.offset_s,
        marks=marks,
        zone=zone,
        local_zone=_local_zone(table, columns, stamps, [given, layout.local_zone, zone]),
        numbered="hour" in roles,
        typical_year=typical,
        repeat=repeat,
    )


def _local_zone(
    table: Table, columns: TimeColumns, stamps: Stamps, named: list[dt.tzinfo | None]
) -> dt.tzinfo | None:
    """The zone of the place that the file is about, where it gives one away."""
    for column in sorted(columns.related):
        stored = getattr(table.columns[column].type, "tz", None)
        named += [
            zone_named_in(table.headers[column]),
            stored and zone_named_in(f"UTC{stored}" if stored[0] in "+-" else stored),
        ]
    if not np.isnan(stamps.offset_s).all():
        named.append(fixed_zone(np.nanmin(stamps.offset_s)))
    return next((zone for zone in named if zone and not is_utc(zone)), None)
