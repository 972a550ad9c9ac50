"""Which columns tell the time, and which rows have one."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..text import folded, listing
from .sources import Source
from .stamps import respelled
from .table import Table, flags
from .units import unit_in
from .words import CLOCK, DATE, FRACTION, TIME_WORD
from .zones import zone_named_in

# A short word counts only at either end of a header: "Time converted to UTC" marks no end.
_WORD = r"^({0})\b|\b({0})( ?[(\[].*)?$"
_START = "start|begin|" + _WORD.format("from|von|ab|hb|d[eé]but|inicio|van")
_END = r"(\b|interval|period|hour|time)end(ing|e?\b|time|date)|" + _WORD.format(
    "to|until|bis|he|fin|tot"
)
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
    "half": r"^am ?/? ?pm$",
    "repeat": r"^(repeated hour flag|dst ?flag)$",
    "zone": r"^(time ?zone|tz|utc offset)$",
}
_COUNT = r"^(\d{5}([.,]\d+)?|\d{8,19}(\.0*)?|\d\.\d+[eE]\+?(0?[49]|1\d))$"
_MIDNIGHT = re.compile(r"(?i)^[^:]*$|[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am)$")
_SUMMARY = r"(grand |sub)?(totals?|sum|summe|average|avg|mean|min|max|gesamt|count)|#|[-=_*]{3}"


@dataclass
class TimeColumns:
    """The columns that make up the time, by role, and all that have to do with time."""

    roles: dict[str, int]
    related: set[int] = field(default_factory=set)

    @property
    def main(self) -> int:
        return next(iter(self.roles.values()))


def marks_of(key: str) -> str | None:
    """Which end of its interval a folded header says that a time marks."""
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
            {"start": 2, "end": 1, None: 0}[marks_of(key)],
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
    if "hour" in parts and table.keys[parts["hour"]] == "h":  # Or the eighth of homes A to Z.
        parts = {r: c for r, c in parts.items() if r != "hour" or not table.mostly(c, FRACTION)}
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
    extras = {role: c for role, c in parts.items() if role in ("half", "repeat", "zone")}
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


def without_other_rows(table: Table, columns: TimeColumns) -> Table:
    """Drop totals, comments, repeated headers and footers. Any other row must have a time."""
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
