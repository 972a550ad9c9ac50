"""Opening whatever holds a table: text, an archive, a workbook, Parquet or a DataFrame."""

import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..limits import MAX_FILE_BYTES, MAX_FILES, MAX_PACKING, most_unpacked_bytes, require_shape
from ..text import decode, listing, read_bytes
from .delimited import read_delimited
from .headers import NoTableError, make_table
from .sources import Source
from .table import Table, tidy
from .workbooks import cell_text, one_table, read_workbook

# What zipfile, zlib and Arrow raise on damage, or on a kind of compression that they lack.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, pa.ArrowException),
    *(RuntimeError, ValueError),
)


def open_table(content: Any, source: Source) -> tuple[Table, str | None]:
    """The table in a file or a DataFrame, and the file's SHA-256."""
    if not isinstance(content, Path):
        return _from_frame(content), None
    data = read_bytes(content, MAX_FILE_BYTES)
    try:
        return _from_bytes(data, source), hashlib.sha256(data).hexdigest()
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the file is damaged or cut short ({error})") from None


def _from_bytes(data: bytes, source: Source, packed: bool = False) -> Table:
    size = len(data)
    if data.startswith(b"\x1f\x8b") and not packed:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most_unpacked_bytes(size) + 1)
        _require_unpacked_size(len(data), size)
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _require_unpacked_size(sum(member.file_size for member in archive.infolist()), size)
        if "xl/workbook.xml" in archive.namelist():
            return read_workbook(data, source.sheet)
        return _from_archive(archive, source, packed)
    if data.startswith(b"PAR1"):
        return _from_parquet(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "this is an .xls workbook, or one with a password; save it as .xlsx or CSV"
        )
    text = decode(data, source.encoding)
    if not text or text.isspace():
        raise NoTableError("the file is empty")
    return read_delimited(text)


def _from_archive(archive: zipfile.ZipFile, source: Source, packed: bool) -> Table:
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    tables = [m for m in members if not re.search(r"(?i)\.(pdf|docx?|png|jpg|md)$", m.filename)]
    if packed or not 0 < len(tables) <= MAX_FILES or any(m.flag_bits & 1 for m in tables):
        names = listing(member.filename for member in members)
        raise InputError(f"this archive holds {names}; unpack it and name one table")

    def read(member: zipfile.ZipInfo, source: Source) -> Table:
        return _from_bytes(archive.read(member), source, packed=True)

    if len(tables) == 1:
        return read(tables[0], source)
    inner = source.model_copy(update={"sheet": None})
    return one_table({m.filename: partial(read, m, inner) for m in tables}, source.sheet)


def _require_unpacked_size(size: int, packed_size: int) -> None:
    if size > most_unpacked_bytes(packed_size):
        raise InputError(
            f"it unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB, or of "
            f"{MAX_PACKING} times its size"
        )


def _typed_table(names: list[str], columns: list[pa.Array], rows: int) -> Table:
    for index, column in enumerate(columns):
        if pa.types.is_dictionary(column.type):
            columns[index] = column.dictionary_decode()
        if names[index] in ("", "__index_level_0__"):
            names[index] = "time" if pa.types.is_timestamp(column.type) else ""
    return make_table((), [tidy(name) for name in names], columns, 1 + np.arange(rows))


def _text_bytes(column: pa.Array) -> int:
    if not pa.types.is_dictionary(column.type):
        return 0
    return pc.sum(pc.binary_length(column.dictionary).take(column.indices), min_count=0).as_py()


def _from_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    require_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    cells = file.metadata.num_rows * file.metadata.num_columns
    _require_unpacked_size(max(cells, sum(group.total_byte_size for group in groups)), len(data))
    # Text stays encoded until its size is known, since one long text may stand in every row.
    texts = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"]
    table = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
    columns = [column.combine_chunks() for column in table.columns]
    _require_unpacked_size(sum(map(_text_bytes, columns)), MAX_FILE_BYTES)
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
            cells = pa.array(["" if v is pd.NaT else cell_text(v) for v in values], pa.string())
        parts = name if isinstance(name, tuple) else () if name is None else (name,)
        names.append(" ".join(map(str, parts)))
        columns.append(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)
    return _typed_table(names, columns, len(frame))
