"""Which columns tell the time, and which rows have one."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..text import folded, listing
from .advice import suggest
from .meters import Role, channel
from .sources import Source
from .stamps import respelled
from .table import Table, as_text, flags, some_numbers
from .units import unit_in
from .words import CLOCK, DATE, FRACTION, NOT_THE_INTERVAL, REPEATED, TIME_WORD, is_number, spaced
from .zones import is_utc, zone_named_in

# A short word counts only at either end of a header: "Time converted to UTC" marks no end.
_WORD = r"^({0})\b|\b({0})( ?[(\[].*)?$"
_START = "start|begin|" + _WORD.format("from|von|ab|hb|d[eé]but|inicio|van|fra|du|^de")
_END = r"(\b|interval|period|hour|time)end(ing|e?\b|time|date)|" + _WORD.format(
    "to|until|bis|he|fin|tot|hasta|eind|slut|til|au|^à"
)
_PARTS = {
    "year": r"^(year|yr|yyyy|jahr)$",
    "month": r"^(month|mo|mm|monat)$",
    "day": r"^(day|dy|dd|tag)$",
    "hour": r"^((delivery|opr|trading|local|operating|utc) ?)?"
    r"(hours?|hr|h[ebh]?|uur|stunde|heure|h?ora|time)"
    r" ?(ending|end|beginning|starting|start|number|of day)?( ?[(\[].*| utc| gmt| [a-z]{2}t)?$",
    "minute": r"^(minutes?|min)$",
    "interval": r"^((delivery|opr) ?)?interval$",
    "period": r"^((settlement|trading|delivery) ?)?(period[eo]?|período)$|^time code$",
    "half": r"^am ?/? ?pm$",
    "repeat": r"^(repeated hour flag|dst ?flag)$",
    "zone": r"^(time ?zone|tz|utc offset)$",
}
_COUNT = r"^(\d{5}([.,]\d+)?|\d{8,19}(\.0*)?|\d\.\d+[eE]\+?(0?[49]|1\d))$"
_MIDNIGHT = re.compile(r"(?i)^[^:]*$|[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am)$")
SUMMARY = r"(grand |sub)?(totals?|sum|summe|average|avg|mean|min|max|gesamt|count)|#|[-=_*]{3}"


@dataclass
class TimeColumns:
    """The columns that make up the time, by role, and all that have to do with time."""

    roles: dict[str, int]
    related: set[int] = field(default_factory=set)
    stamps: list[int] = field(default_factory=list)
    """All columns that have both a date and a time of day."""

    @property
    def main(self) -> int:
        return next(iter(self.roles.values()))


def marks_of(header: str) -> str | None:
    """Which end of its interval a header says that a time marks."""
    key = REPEATED.sub("", spaced(header[:300]))
    return "start" if re.search(_START, key) else "end" if re.search(_END, key) else None


def _variety(table: Table, columns: Sequence[int]) -> int:
    """How many different times some columns give together, in rows from all over the table."""
    cells = (as_text(table.columns[column].take(table.some_rows)).to_pylist() for column in columns)
    return len(set(zip(*cells, strict=True)))


def _best(table: Table, columns: list[int]) -> int:
    """The column that leaves the least open: instants before wall clocks, starts before ends."""
    most = max(_variety(table, [column]) for column in columns)

    def merit(column: int) -> tuple[int, ...]:
        key, cell = table.keys[column], table.sample(column)[0]
        offset = re.search(r":\d\d(\.\d+)? ?([+-]\d\d(:?\d\d)?|Z)$", cell)
        zone = zone_named_in(f"{table.headers[column]} {table.legend(column)}")
        return (
            bool(offset or re.search("utc|gmt|unix|epoch", key) or (zone and is_utc(zone))),
            {"start": 2, "end": 1, None: 0}[marks_of(table.headers[column])],
            bool(offset and offset[2].strip("+-0:Z")),
            bool(zone),
        )

    # A time of publication is known by its header, or by being the same for many intervals.
    columns = [c for c in columns if not re.search(NOT_THE_INTERVAL, table.keys[c])] or columns
    columns = [c for c in columns if 3 * _variety(table, [c]) > most] or columns
    top = max(map(merit, columns))
    best = [column for column in columns if merit(column) == top]
    if not top[0] and any(table.sample(column) != table.sample(best[0]) for column in best):
        names = [table.headers[column] for column in best]
        raise InputError(
            f"the columns {listing(names)} all hold times; choose one, such as "
            + suggest("time_column", names[0])
        )
    return best[0]


def _survey(table: Table, named: Sequence[int] = ()) -> tuple[dict[str, int], list[int], list[int]]:
    """The columns for parts of a time, those with dates, and those with times of day."""
    every = range(len(table.columns))
    # H and HH may also head a home's load, or a report's record types.
    unlike = [c for c in table.matching("^hh?$") if table.mostly(c, rf"{FRACTION}|\D")]
    matches = {
        role: [c for c in table.matching(p) if c not in unlike] for role, p in _PARTS.items()
    }
    parts = {role: found[0] for role, found in matches.items() if found}
    for role in ("period", "interval"):  # With no hour beside them, they count through the day.
        counts = role in parts and table.mostly(parts[role], r"^\d{1,3}([.,]0*)?$")
        if counts and "hour" not in parts and _variety(table, [parts[role]]) > 1:
            parts["hour"] = parts.pop(role)
    worded = [column for column in every if TIME_WORD.search(table.keys[column])]
    worded = [column for column in worded if not unit_in(table.headers[column], "load")]
    likely = sorted({*every[:40], *every[-20:], *worded[:40], *named})
    dated = [column for column in likely if table.mostly(column, DATE)]
    dated += [column for column in [*worded[:40], *named] if table.mostly(column, _COUNT)]
    return parts, dated, [column for column in likely if table.mostly(column, CLOCK)]


def has_dates(table: Table, time_column: str | None = None) -> bool:
    """Whether a table's rows say which day they are for."""
    named = [table.require(time_column, "time_column")] if time_column else []
    parts, dated, _ = _survey(table, named)
    return bool(dated) or ("month" in parts and "day" in parts)


def time_of_day_column(table: Table) -> int | None:
    """The column of times of day or of numbered hours, in a table that has no dates."""
    parts, _, clocks = _survey(table)
    return clocks[0] if clocks else parts.get("hour")


def _other_blocks(table: Table, main: int) -> set[int]:
    """The columns of tables that were pasted beside this one with times of their own."""
    starts = [column for column, key in enumerate(table.keys) if key == table.keys[main]]
    others: set[int] = set()
    for first, end in itertools.pairwise([*starts, len(table.columns)]):
        if table.sample(first) != table.sample(main):
            others |= set(range(first, end))
            table.notes.append(f"left out the columns under the times of {table.headers[first]!r}")
    return others


def find_time_columns(table: Table, source: Source) -> TimeColumns:
    """Find a timestamp, or a date with a time of day or an hour, or a column for each part."""
    named = [table.require(source.time_column, "time_column")] if source.time_column else []
    parts, dated, clocks = _survey(table, named)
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
    dates = [column for column in dated if column not in stamps]
    days = dates[:1] or [parts[role] for role in ("month", "day") if {"month", "day"} <= set(parts)]
    hours = clocks[:1] or [parts[role] for role in ("hour",) if role in parts]
    usable = stamps
    if days and hours:
        usable = [c for c in stamps if not re.search(NOT_THE_INTERVAL, table.keys[c])]
        usable = [c for c in usable if 3 * _variety(table, [c]) > _variety(table, days + hours)]
    extras = {role: c for role, c in parts.items() if role in ("half", "repeat", "zone")}
    if usable and not (clocks is named and days):
        main = _best(table, usable)
        return TimeColumns({"stamp": main, **extras}, related | _other_blocks(table, main), stamps)
    if dates:
        roles = {"stamp": _best(table, dates)}
    elif days:
        roles = {role: parts[role] for role in ("month", "day", "year") if role in parts}
    else:
        raise InputError(f"none of the columns {listing(table.headers)} holds dates")
    if clocks:
        roles["clock"] = _best(table, clocks)
    elif "hour" in parts and parts["hour"] not in roles.values():
        # Of a local and a UTC hour, the one that goes with the date.
        in_utc = [c for c in table.matching(_PARTS["hour"]) if "utc" in table.keys[c]]
        if in_utc and "stamp" in roles and "utc" in table.keys[roles["stamp"]]:
            parts["hour"] = in_utc[0]
        related |= set(in_utc)
        roles |= {role: parts[role] for role in ("hour", "minute", "interval") if role in parts}
    else:
        raise InputError(
            f"column {table.headers[next(iter(roles.values()))]!r} has dates but no time of day, "
            "so the interval is daily or longer; download hourly or finer data"
        )
    return TimeColumns(roles | extras, related)


def with_dates_filled(table: Table, columns: TimeColumns) -> Table:
    """Give each row the date above it, where merged cells leave it only on a day's first row."""
    hours = columns.roles.get("clock", columns.roles.get("hour"))
    if "stamp" not in columns.roles or hours is None:
        return table
    dates = table.text(columns.main)
    blank = flags(pc.equal(dates, "")) & flags(pc.match_substring_regex(table.text(hours), r"^\d"))
    if blank.mean() < 0.5:
        return table
    filled = list(table.columns)
    filled[columns.main] = pc.fill_null_forward(pc.if_else(blank, None, dates))
    return replace(table, columns=filled)


def _starts_a_table(table: Table, row: Sequence[str], main: int) -> bool | None:
    """True for a row that repeats the header, False for another table's header, and else None."""
    keys = [folded(cell[:300]) for cell in row]
    if keys[main] == table.keys[main]:
        return all(key == own for key, own in zip(keys, table.keys, strict=True) if key)
    if TIME_WORD.search(keys[main]) and any(keys[:main] + keys[main + 1 :]):
        return False if channel(row[main]).role == Role.EXPORT else None
    return None


def without_other_rows(table: Table, columns: TimeColumns) -> Table:
    """Drop totals, comments, titles, footers and other tables. Any other row must have a time."""
    pattern = f"{DATE}|{_COUNT}" if "stamp" in columns.roles else r"^\d{1,2}([.,]0*)?$"
    if pa.types.is_timestamp(table.columns[columns.main].type):
        timed = flags(table.columns[columns.main].is_valid())
    else:
        timed = flags(pc.match_substring_regex(table.text(columns.main), pattern))
    others = np.flatnonzero(~timed)
    if not others.size:
        return table
    last = int(np.flatnonzero(timed)[-1]) if timed.any() else len(table)
    known = {folded(row[0]) for row in table.titles} - {""}
    rest, skipped, foreign = table.take(others), [], None
    footers: list[list[str]] = []
    rows = zip(*(rest.text(i).to_pylist() for i in range(len(table.columns))), strict=True)
    for index, row in zip(others.tolist(), rows, strict=True):
        filled = [folded(cell[:300]) for cell in row if cell] or [""]
        own = _starts_a_table(table, row, columns.main)
        if own and foreign is not None:
            timed[foreign:index], foreign = False, None
        elif own is False and foreign is None:
            foreign = index
            if len(table.notes) < 3:
                table.notes.append(f"another table starts in {table.row(index)}: left out")
        if own or foreign is not None or filled[0] in known:
            continue
        if index > last and len(footers) < 100:
            footers.append([cell[:300] for cell in row if cell])
        wordy = not any(re.search(r"\d", cell) for cell in filled)
        title = bool(re.match(r"[^\W\d]{2,}:? [^\W\d]{2}", filled[0])) and not any(
            map(is_number, filled)
        )
        summary = any(re.match(SUMMARY, cell) for cell in filled[:2])
        if index < last and not (wordy or title or summary):
            raise InputError(
                f"{table.cell(index, columns.main)} is not a date; correct or remove it"
            )
        if not re.fullmatch("totals?:?", filled[0]):
            skipped.append(int(table.row_numbers[index]))
    if foreign is not None:
        timed[foreign:] = False
    if skipped:
        table.notes.append(f"left out rows with no time: {some_numbers(skipped)}")
    if not timed.any():
        raise InputError("the table has no rows with a time")
    return replace(table.take(timed), footers=footers)
