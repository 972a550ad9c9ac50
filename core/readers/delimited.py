"""Text separated by commas, semicolons, tabs, bars or spaces."""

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
from ..limits import require_filled, require_shape
from ..text import folded
from .headers import HEAD_ROWS, NoTableError, count_readable_cells, find_header, make_table
from .records import has_records, read_records
from .table import Rows, Table, flags, tidy
from .words import TIME_WORD, is_date, is_number

_DELIMITERS = ("\t", ";", "|", ",")  # A comma comes last, since it may be the decimal mark.
_HEAD_CHARACTERS = 4_000_000
_ENDLESS_ROW = "a row never ends; look for a quotation mark that is not closed"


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
        raise InputError(_ENDLESS_ROW) from None
    return table, rows


def _refuse_swallowed_rows(table: Table, delimiter: str) -> None:
    """A quotation mark that is never closed would hide the rows after it inside one cell."""
    for column, cells in enumerate(table.columns):
        swallowed = flags(pc.match_substring_regex(cells, rf"\n.*\d.*{re.escape(delimiter)}.*\d"))
        if swallowed.any():
            place = table.cell(int(swallowed.argmax()), column)
            raise InputError(f"{place} opens a quotation mark that is not closed")


def _choose_delimiter(text: str) -> tuple[str, int]:
    """The delimiter that makes the most dates and numbers of the first rows, and how many."""
    if re.match(r'[^,\n]*\n("?-?\d+(,\d+)?"?\n){22}', text[:2000]):
        return "\t", 1  # One column, whose commas are decimal marks.
    heads = {delimiter: _head(text, delimiter)[0] for delimiter in _DELIMITERS}
    counts = {key: count_readable_cells(rows[:20] + rows[-40:]) for key, rows in heads.items()}
    if not any(counts.values()):
        return max(_DELIMITERS, key=text[:1000].partition("\n")[0].count), 0
    return max(counts.items(), key=lambda pair: pair[1])


def _spaces_to_tabs(text: str) -> str:
    """Put a tab for the spaces between cells, but not within quotes or before a time of day."""
    between = r'("[^"\n]*"|[-/.]\d{1,4} \d\d?:\d\d\S*( [AP]M)?)|(^ +)| +'
    return re.sub(between, lambda found: found[1] or ("" if found[3] else "\t"), text, flags=re.M)


def _lacks_first_header(headers: list[str], rows: Rows) -> bool:
    """Whether each row starts with its name, above which the header has no cell, as R writes."""
    rows = [row for row in rows if any(row)][:20]
    if not headers or any(len(row) != len(headers) + 1 for row in rows):
        return False
    timed = [i for i, header in enumerate(headers) if TIME_WORD.search(folded(header))]
    dated = [i for i, cell in enumerate(rows[0]) if is_date(tidy(cell))]
    if timed and dated:
        return dated[0] == timed[0] + 1
    counted = [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    named = dated[:1] == [0] and any("." in cell for row in rows for cell in row[1:])
    return not timed and bool(rows[0][-1]) and (counted or named)


def read_delimited(text: str) -> Table:
    """The table in a text, below any title rows."""
    if re.match(r"\s*(<[?!a-zA-Z]|\{|\[\s*[\[{])", text[:1000]):
        raise NoTableError("this is a web page, XML or JSON; download the data as CSV")
    delimiter, readable = _choose_delimiter(text)
    if not readable and _choose_delimiter(_spaces_to_tabs(text[:100_000]))[1] > 20:
        text, delimiter = _spaces_to_tabs(text), "\t"
    rows, offsets = _head(text, delimiter)
    if has_records(rows):
        try:
            return read_records(csv.reader(io.StringIO(text), delimiter=delimiter))
        except csv.Error:
            raise InputError(_ENDLESS_ROW) from None
    titles, headers, first = find_header(rows)
    widths = [len(row) for row in rows[first:] if row]
    if not widths:
        raise NoTableError("the table has no rows")
    usual = statistics.mode([width for width in widths if width > 1] or widths)
    if _lacks_first_header(headers, rows[first:]):
        headers = ["", *headers]
    width = max(usual, len(headers))
    require_shape(text.count("\n"), width)
    require_filled(text.count("\n") * width, text.count(delimiter) or len(text) // 2)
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
