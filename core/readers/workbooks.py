"""Workbooks and archives, whose sheets or files may continue one another."""

import datetime as dt
import io
import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..limits import MAX_SHEET_ROWS, require_filled, require_shape
from ..text import folded, listing
from .advice import suggest
from .headers import HEAD_ROWS, NoTableError, find_header, make_table
from .records import has_records, read_records
from .table import Table
from .undated import with_title_date

_DAY_ZERO = dt.datetime(1899, 12, 31)
_LONG_ENOUGH = 23
"""A table with fewer rows than a day has hours is a summary, if it stands beside a longer one."""


def cell_text(value: object) -> str:
    """A typed cell as a text file would have it."""
    if isinstance(value, dt.datetime) and value.year == 1900 and value.timetuple().tm_yday == 1:
        value = value - _DAY_ZERO  # A spreadsheet's 24:00.
    if isinstance(value, dt.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if value is None else str(value)


def _named_columns(table: Table) -> set[str]:
    return {key for key in map(folded, table.headers) if not key.startswith("unnamed: ")}


def _stack(tables: Mapping[str, Table]) -> Table:
    """Tables one below another, with their columns matched by header."""
    widest = max(tables.values(), key=lambda table: len(table.columns))
    rows = sum(map(len, tables.values()))
    require_shape(rows, len(widest.columns))
    places = [{folded(header): i for i, header in enumerate(t.headers)} for t in tables.values()]
    columns = [
        pa.concat_arrays(
            [
                table.text(place[key]) if key in place else pa.repeat("", len(table))
                for table, place in zip(tables.values(), places, strict=True)
            ]
        )
        for key in map(folded, widest.headers)
    ]
    return replace(
        widest,
        columns=columns,
        row_numbers=np.concatenate([table.row_numbers for table in tables.values()]),
        sheets=pa.concat_arrays([pa.repeat(name, len(table)) for name, table in tables.items()]),
        notes=[f"{name!r}: {note}" for name, table in tables.items() for note in table.notes],
    )


def one_table(sheets: Mapping[str, Callable[[], Table]], wanted: str | None) -> Table:
    """The sheet that a setting names, or else all the sheets that have the same columns."""
    if wanted is not None:
        named = [name for name in sheets if folded(name) == folded(wanted)]
        if not named:
            raise InputError(f"`sheet` {wanted!r} is not among {listing(sheets)}")
        return with_title_date(sheets[named[0]](), named[0])
    tables = {}
    for name, read in sheets.items():
        try:
            tables[name] = with_title_date(read(), name)
        except NoTableError:
            continue
        except InputError as error:
            raise InputError(f"{name!r}: {error}") from None
    if not tables:
        raise InputError(f"none of {listing(sheets)} has rows with a time and a value")
    longest = max(tables.values(), key=len)
    wanted_keys = _named_columns(longest)
    alike = {
        name: table
        for name, table in tables.items()
        if (keys := _named_columns(table)) == wanted_keys
        or (2 * len(keys) > len(wanted_keys) and keys < wanted_keys)
        or (2 * len(wanted_keys) > len(keys) and keys > wanted_keys)
    }
    long = [name for name in tables if len(tables[name]) >= min(len(longest), _LONG_ENOUGH)]
    if set(long) - set(alike):
        raise InputError(
            f"{listing(long)} hold different tables; "
            f"choose one, such as {suggest('sheet', long[0])}"
        )
    table = _stack(alike) if len(alike) > 1 else longest
    if others := [name for name in tables if name not in alike]:
        table.notes.append(f"left out {listing(others)}, with other columns")
    return table


def _from_sheet(sheet: Any) -> Table:
    sheet.reset_dimensions()  # Some programs store a wrong size.
    rows: list[list[str]] = []
    width = filled = 0
    for row in sheet.iter_rows(values_only=True):
        rows.append([cell_text(value) for value in row])
        width, filled = max(width, len(row)), filled + len(row) - row.count(None)
        require_shape(len(rows), width)
        require_filled(len(rows) * width, filled)
        if len(rows) > MAX_SHEET_ROWS:
            raise InputError(f"it has more rows than a sheet's limit of {MAX_SHEET_ROWS:,}")
    if has_records(rows[:HEAD_ROWS]):
        return read_records(rows)
    titles, headers, first = find_header(rows[:HEAD_ROWS])
    cells = itertools.zip_longest(*rows[first:], fillvalue="")
    columns = [pa.array(column, pa.string()) for column in cells]
    return make_table(titles, headers, columns, 1 + np.arange(first, len(rows)))


def read_workbook(data: bytes, sheet: str | None) -> Table:
    """The table in an .xlsx file."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return one_table({s.title: partial(_from_sheet, s) for s in book.worksheets}, sheet)
    except InputError:
        raise
    except (
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        OverflowError,
        SyntaxError,
    ) as error:
        raise InputError(f"the workbook is damaged ({error})") from None
