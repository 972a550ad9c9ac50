"""Tables whose rows have no dates: a title row gives the day, or the setting `first_day` does."""

import calendar
import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Ints
from ..errors import InputError
from ..limits import MAX_DAYS
from ..text import listing
from .advice import suggest
from .clock import DEFAULT_YEAR
from .numbers import read_numbers
from .sources import Source
from .stamps import read_clocks
from .table import Table, distinct, flags
from .time_columns import SUMMARY, has_dates, time_of_day_column
from .unpivot import hour_columns
from .words import CLOCK, NODE, NOT_THE_INTERVAL, dates_in


def with_title_date(table: Table, sheet: str = "") -> Table:
    """An undated table of one day, with the date that its title rows or its sheet's name give."""
    if not (table.titles or sheet) or has_dates(table):
        return table
    hours = time_of_day_column(table)
    if hours is None and not hour_columns(table):
        return table
    dates = set()
    for row in [*table.titles, [sheet]]:
        for before, cell in zip(["", *row], row, strict=False):
            label = "" if dates_in(before) else before
            if not re.search(
                rf"{NOT_THE_INTERVAL}|\d:(?!00)\d\d|[1-9]0?:00", f"{label} {cell}".lower()
            ):
                dates |= set(dates_in(cell))
    columns = range(len(table.columns))
    labelled = any(c != hours and table.mostly(c, r"[^\W\d]") for c in columns) or table.matching(
        NODE
    )
    one_day = len(table) <= (1 if hours is None else len(pc.unique(table.columns[hours])) + 4)
    if len(dates) != 1 or not (labelled or one_day):
        return table
    cells = pa.repeat(dates.pop(), len(table))
    if hours is not None:
        cells = pc.if_else(pc.match_substring_regex(table.text(hours), r"^\d"), cells, "")
    return table.with_column("date in the title", cells)


def _day_numbers(table: Table, hours: int) -> Ints | None:
    """Each row's day from 0, which passes when the clock starts over. None if it only counts on."""
    if table.mostly(hours, CLOCK):
        clock = read_clocks(table, hours, None)[0].astype(np.float64)
    else:
        clock = read_numbers(table, [hours], None)[0]
        if not table.mostly(hours, r"^\d+([.,]0*)?$") or (
            len(clock) > 25 and np.all(np.diff(clock) > 0)
        ):
            return None
    nodes = [column for column in table.matching(NODE) if not table.mostly(column, r"\d*[.,]\d")]
    series = distinct(table.text(nodes[0]))[1] if nodes else np.zeros(len(table), dtype=np.int64)
    order = np.argsort(series, kind="stable")
    passed = np.cumsum(np.diff(clock[order], prepend=clock[order[0]]) < 0)
    days = np.empty(len(table), dtype=np.int64)
    days[order] = passed - passed[np.searchsorted(series[order], series[order])]
    return days


def _months(table: Table) -> Ints | None:
    """The months of a table that gives those and no days."""
    for column in table.matching("^month$"):
        months = read_numbers(table, [column], None)[0] if table.mostly(column, r"^\d") else None
        if months is not None and np.isin(months, range(1, 13)).all():
            return months.astype(np.int64)
    return None


def _likely_first_day(months: Ints | None, days: Ints | None) -> str:
    """The day that fits the end of the first month, in a year like any other."""
    month, day = 1 if months is None else int(months[0]), 1
    if months is not None and days is not None and (months != month).any():
        length = calendar.monthrange(DEFAULT_YEAR, month)[1]
        day = int(np.clip(length + 1 - days[(months != month).argmax()], 1, length))
    return dt.date(DEFAULT_YEAR, month, day).isoformat()


def _minutes_apart(table: Table, hours: int | None, source: Source) -> int:
    """The interval of rows that have no time of day."""
    if source.interval_minutes:
        return source.interval_minutes
    if hours is not None and table.keys[hours].startswith("h"):
        steps = np.diff(read_numbers(table, [hours], None)[0])
        if steps.size and steps.min() * 60 >= 1 and np.allclose(steps, steps[0], atol=0.01):
            return round(60 * steps.mean())
    for minutes in (60, 30, 15, 10, 5, 1):
        if len(table) * minutes in (365 * 1440, 366 * 1440):
            return minutes
    raise InputError(
        f"its {len(table):,} rows have no times and are not a whole year; say how far apart they "
        f"are, such as {suggest('interval_minutes', 60, 15)}"
    )


def with_first_day(table: Table, source: Source) -> Table:
    """An undated table, with the dates that follow from the setting `first_day`."""
    hours = time_of_day_column(table)
    lead = pc.utf8_lower(table.text(0 if hours is None else hours))
    table = table.take(~flags(pc.match_substring_regex(lead, f"^({SUMMARY})")))
    if not len(table):
        raise InputError("the table has no rows")
    days, months = None if hours is None else _day_numbers(table, hours), _months(table)
    if not source.first_day:
        raise InputError(
            f"none of the columns {listing(table.headers)} holds dates, as in 2021-07-15T13:00. "
            "If the file has none, give the first day and year on which its rows start, such as "
            + suggest("first_day", _likely_first_day(months, days))
        )
    first = np.datetime64(source.first_day)
    if days is not None:
        moments, header = first + days, "date from first_day"
    else:
        lines = np.diff(table.row_numbers)
        if len(table.columns) == 1 and lines.size and np.ptp(lines):
            raise InputError(
                f"an empty line follows {table.row(int(lines.argmax()))}; "
                "write n/a there if a value is missing, and otherwise remove it"
            )
        minutes = np.arange(len(table)) * _minutes_apart(table, hours, source)
        if minutes[-1] > MAX_DAYS * 1440:
            raise InputError(f"its rows span more than the limit of {MAX_DAYS:,} days")
        moments, header = first + minutes.astype("m8[m]"), "start from first_day"
    if (
        months is not None
        and (wrong := moments.astype("M8[M]").astype(int) % 12 + 1 != months).any()
    ):
        row = int(wrong.argmax())
        raise InputError(
            f"{table.row(row)} is in month {months[row]}, but `first_day` puts it on "
            f"{moments[row]}; check that day, and whether its year is a leap year"
        )
    return table.with_column(header, pa.array(moments.astype(str)))
