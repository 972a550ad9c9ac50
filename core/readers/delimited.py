"""Text separated by commas, semicolons, tabs or bars."""

import csv
import io
import itertools
import re
import statistics

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import InputError
from ..limits import require_shape
from .table import HEAD_ROWS, Table, count_readable_cells, find_header, flags, make_table
from .words import is_date, is_number

_DELIMITERS = ("\t", ";", "|", ",")  # A comma comes last, since it may be the decimal mark.
_HEAD_CHARACTERS = 4_000_000


def _head(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the offset in the text at which each starts."""
    stream = io.StringIO(text[:_HEAD_CHARACTERS])
    rows, offsets = [], [0]
    try:
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        for row in itertools.islice(reader, HEAD_ROWS):
            rows.append(row)
            offsets.append(stream.tell())
    except csv.Error:
        pass  # An endless cell: with this delimiter, only the rows before it are a table.
    return rows, offsets


def _parse(body: str, delimiter: str, width: int) -> tuple[pa.Table, dict[int, list[str]]]:
    """The rows with `width` cells, and the others by their index."""
    uneven: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        rows = {i: next(csv.reader([line], delimiter=delimiter), []) for i, line in uneven.items()}
    except (pa.ArrowInvalid, csv.Error):
        raise InputError("a row never ends; look for a quotation mark that is not closed") from None
    return table, rows


def _refuse_swallowed_rows(table: Table, delimiter: str) -> None:
    """A quotation mark that is never closed would hide the rows after it inside one cell."""
    for column, cells in enumerate(table.columns):
        swallowed = flags(pc.match_substring_regex(cells, rf"\n.*\d.*{re.escape(delimiter)}.*\d"))
        if swallowed.any():
            place = table.cell(int(swallowed.argmax()), column)
            raise InputError(f"{place} opens a quotation mark that is not closed")


def read_delimited(text: str) -> Table:
    """The table in a text, below any title rows."""
    if re.match(r"\s*(<[?!a-zA-Z]|\{|\[\s*[\[{])", text[:1000]):
        raise InputError("this is a web page, XML or JSON; download the data as CSV")
    heads = {delimiter: _head(text, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(
        heads, key=lambda key: count_readable_cells(heads[key][0][:20] + heads[key][0][-40:])
    )
    rows, offsets = heads[delimiter]
    titles, headers, first = find_header(rows)
    widths = [len(row) for row in rows[first:] if len(row) > 1]
    if not widths:
        raise InputError("the table has no rows")
    usual = statistics.mode(widths)
    width = max(usual, len(headers))
    require_shape(text.count("\n"), width)
    body = text[offsets[first] :]
    if ' "' in body:
        body = re.sub(f'(?<={re.escape(delimiter)}) +"', '"', body)
    parsed, uneven = _parse(body, delimiter, usual)
    count = len(parsed) + len(uneven)
    columns = [column.combine_chunks() for column in parsed.columns]
    columns += [pa.repeat("", len(parsed))] * (width - usual)
    if uneven:
        width = min(max(width, *map(len, uneven.values())), width + 1)
        columns += [pa.repeat("", len(parsed))] * (width - len(columns))
        order = np.argsort(np.r_[np.delete(np.arange(count), list(uneven)), list(uneven)])
        for index, column in enumerate(columns):
            stop = index + 1 if index < width - 1 else None
            more = pa.array(["".join(row[index:stop]) for row in uneven.values()], pa.string())
            columns[index] = pa.concat_arrays([column, more]).take(order)
    table = make_table(titles, headers, columns, first + 1 + np.arange(count), delimiter)
    if '"' in body and (uneven or body.count("\n") > count or not body.endswith("\n")):
        _refuse_swallowed_rows(table, delimiter)
    last = uneven.get(count - 1, [])
    cut = len(uneven) == 1 and len(last) < usual and not body.endswith("\n")
    if cut and last and (is_number(last[0]) or any(map(is_date, last))):
        table.notes.append(f"the file is cut short in row {first + count}, which is left out")
        table = table.take(table.row_numbers < first + count)
    table.named_columns = len(headers) or usual
    return table
