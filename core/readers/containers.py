"""Opening whatever holds a table: text, an archive, a workbook, Parquet or a DataFrame."""

import datetime as dt
import gzip
import hashlib
import io
import itertools
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..limits import MAX_FILE_BYTES, require_shape
from ..text import decode, folded, listing, read_bytes
from .delimited import read_delimited
from .sources import Source
from .table import HEAD_ROWS, Table, find_header, make_table, tidy

_DAY_ZERO = dt.datetime(1899, 12, 31)


def open_table(content: Any, source: Source) -> tuple[Table, str | None]:
    """The table in a file or a DataFrame, and the file's SHA-256."""
    if not isinstance(content, Path):
        return _from_frame(content), None
    data = read_bytes(content, MAX_FILE_BYTES)
    try:
        return _from_bytes(data, source), hashlib.sha256(data).hexdigest()
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, pa.ArrowException) as error:
        raise InputError(f"the file is damaged or cut short ({error})") from None


def _from_bytes(data: bytes, source: Source, packed: bool = False) -> Table:
    if data.startswith(b"\x1f\x8b") and not packed:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        _require_unpacked_size(len(data))
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _require_unpacked_size(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" in archive.namelist():
            return _from_workbook(data, source.sheet)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) != 1 or packed or archive.getinfo(names[0]).flag_bits & 1:
            raise InputError(f"this archive holds {listing(names)}; unpack it and name one table")
        return _from_bytes(archive.read(names[0]), source, packed=True)
    if data.startswith(b"PAR1"):
        return _from_parquet(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "this is an .xls workbook, or one with a password; save it as .xlsx or CSV"
        )
    text = decode(data, source.encoding)
    if not text or text.isspace():
        raise InputError("the file is empty")
    return read_delimited(text)


def _require_unpacked_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB")


def _typed_table(names: list[str], columns: list[pa.Array], rows: int) -> Table:
    for index, column in enumerate(columns):
        if pa.types.is_dictionary(column.type):
            columns[index] = column.dictionary_decode()
        if names[index] in ("", "__index_level_0__"):
            names[index] = "time" if pa.types.is_timestamp(column.type) else ""
    return make_table((), [tidy(name) for name in names], columns, 1 + np.arange(rows))


def _from_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    require_shape(file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
    columns = [column.combine_chunks() for column in table.columns]
    return _typed_table(table.column_names, columns, len(table))


def _from_frame(frame: Any) -> Table:
    import pandas as pd

    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    require_shape(*frame.shape)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    names, columns = [], []
    for name, values in [*((level.name, level.to_series()) for level in levels), *frame.items()]:
        if isinstance(values.dtype, pd.PeriodDtype):
            values = values.dt.start_time
        try:
            cells = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            cells = None
        if cells is None or values.dtype == object:  # Arrow would give all times the first's zone.
            cells = pa.array(["" if v is pd.NaT else _cell_text(v) for v in values], pa.string())
        parts = name if isinstance(name, tuple) else () if name is None else (name,)
        names.append(" ".join(map(str, parts)))
        columns.append(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)
    return _typed_table(names, columns, len(frame))


def _cell_text(value: object) -> str:
    if isinstance(value, dt.datetime) and value.year == 1900 and value.timetuple().tm_yday == 1:
        value = value - _DAY_ZERO  # A spreadsheet's 24:00.
    if isinstance(value, dt.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if value is None else str(value)


def _from_workbook(data: bytes, sheet: str | None) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _from_sheet(_choose_sheet(book.worksheets, sheet))
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, IndexError, SyntaxError) as error:
        raise InputError(f"the workbook is damaged ({error})") from None


def _sheet_rows(sheet: Any, most: int | None = None) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs store a wrong size.
    rows = []
    for row in itertools.islice(sheet.iter_rows(values_only=True), most):
        rows.append([_cell_text(value) for value in row])
        require_shape(len(rows), len(row))
    return rows


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is not None:
        named = [sheet for sheet in sheets if folded(sheet.title) == folded(wanted)]
        if not named:
            raise InputError(f"`sheet` {wanted!r} is not among {listing(s.title for s in sheets)}")
        return named[0]
    lengths = {}
    for sheet in sheets:
        rows = _sheet_rows(sheet, HEAD_ROWS)
        try:
            lengths[sheet] = len(rows) - find_header(rows)[2]
        except InputError:
            lengths[sheet] = 0
    enough = max(1, min(max(lengths.values()), 23))
    tables = [sheet for sheet, length in lengths.items() if length >= enough]
    if len(tables) > 1:
        raise InputError(f"the sheets {listing(s.title for s in tables)} hold tables; set `sheet`")
    return (tables or sheets)[0]


def _from_sheet(sheet: Any) -> Table:
    rows = _sheet_rows(sheet)
    titles, headers, first = find_header(rows[:HEAD_ROWS])
    cells = itertools.zip_longest(*rows[first:], fillvalue="")
    columns = [pa.array(column, pa.string()) for column in cells]
    return make_table(titles, headers, columns, 1 + np.arange(first, len(rows)))
