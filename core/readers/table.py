"""A file's cells under their headers, and how the header is found among title rows."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools, Ints
from ..errors import InputError
from ..text import folded, listing
from .words import MISSING, TIME_WORD, is_date, is_number
from .zones import iso_times, stored_zone

HEAD_ROWS = 300
"""The header must lie within this many rows of the top."""

Rows = Sequence[Sequence[str]]


def flags(mask: pa.Array) -> Bools:
    """An Arrow mask as a NumPy one."""
    return np.array(pc.fill_null(mask, False), dtype=bool)


def distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    """The different cells, and each cell's index among them."""
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)


def tidy(cell: str) -> str:
    """A cell with ordinary digits and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", cell).replace("\ufeff", "").split())


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        exact = cells.cast(pa.timestamp("s", "UTC"), safe=False).cast(pa.int64())
        times = iso_times(np.asarray(exact.fill_null(0)), stored_zone(cells) or dt.UTC)
        return pc.if_else(cells.is_valid(), times, "")
    try:
        text = cells.cast(pa.string()).fill_null("")
    except pa.ArrowException:  # Lists and the like hold nothing that a series needs.
        text = pa.repeat("", len(cells))
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "\ufeff", "")
    return pc.utf8_trim_whitespace(text)


@dataclass
class Table:
    """Columns of cells, which are text unless the file stores types."""

    headers: list[str]
    columns: list[pa.Array]
    row_numbers: Ints
    """Each row's number in the file, from 1."""
    titles: Rows = ()
    """The rows above the header."""
    delimiter: str | None = None
    named_columns: int | None = None
    """How many cells the header of a text file has. A row with more has been split wrongly."""
    notes: list[str] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)
    _matches: dict[str, list[int]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @cached_property
    def keys(self) -> list[str]:
        """The headers, folded."""
        return [folded(header) for header in self.headers]

    @cached_property
    def some_rows(self) -> Ints:
        """A fixed draw of rows from all over the table."""
        count = min(len(self), 200 if len(self.columns) < 200 else 20)
        return np.random.default_rng(0).choice(len(self), count, replace=False)

    def text(self, column: int) -> pa.Array:
        """A column as trimmed text."""
        return _as_text(self.columns[column])

    def sample(self, column: int) -> list[str]:
        """Some cells that have a value, from all over a column."""
        if column not in self._samples:
            cells = _as_text(self.columns[column].take(self.some_rows)).to_pylist()
            if all(cell.lower() in MISSING for cell in cells):
                cells = pc.unique(self.text(column))[:200].to_pylist()
            self._samples[column] = [cell for cell in cells if cell.lower() not in MISSING]
        return self._samples[column]

    def mostly(self, column: int, pattern: str) -> bool:
        """Whether most of a column's values match a pattern."""
        sample = self.sample(column)
        return 2 * sum(bool(re.match(pattern, cell[:100])) for cell in sample) > len(sample)

    def take(self, rows: Bools | Ints) -> "Table":
        """The table with some of its rows. It shares this one's notes."""
        if rows.dtype == bool and rows.all():
            return self
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = [column.take(index) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[index])

    def matching(self, pattern: str) -> list[int]:
        """The columns whose folded header has a pattern."""
        if pattern not in self._matches:
            self._matches[pattern] = [
                i for i, key in enumerate(self.keys) if re.search(pattern, key)
            ]
        return self._matches[pattern]

    def find(self, name: str) -> int | None:
        """The column with a header, whose unit in brackets may be left off."""
        bare = [re.sub(r" ?[(\[][^(\[]*[)\]]$", "", key) for key in self.keys]
        for names, wanted in (
            (self.headers, name),
            (self.keys, folded(name)),
            (bare, folded(name)),
        ):
            found = [index for index, key in enumerate(names) if key == wanted]
            if len(found) > 1 and names is not bare:
                raise InputError(f"{len(found)} columns are called {name!r}; rename all but one")
            if len(found) == 1:
                return found[0]
        return None

    def require(self, name: str, setting: str) -> int:
        """The column that a setting names."""
        column = self.find(name)
        if column is None:
            raise InputError(f"`{setting}` {name!r} is not among {listing(self.headers, 20)}")
        return column

    def cell(self, row: int, column: int) -> str:
        """A cell's place and content, for a message."""
        content = _as_text(self.columns[column][int(row) : int(row) + 1])[0].as_py()
        return f"row {self.row_numbers[row]}, column {self.headers[column]!r}: {content[:60]!r}"


def _role(row: Sequence[str]) -> str:
    cells = [tidy(cell[:200]) for cell in (*row[:40], *row[40:][-20:])]
    filled = [cell for cell in cells if cell]
    numbers = sum(map(is_number, filled))
    if any(map(is_date, filled)):
        return "data" if len(filled) > 1 and not filled[0].startswith("#") else "other"
    if numbers and not (len(filled) > 1 and _names_time(cells[:2]) and ":" not in cells[0]):
        return "data" if numbers > 1 else "other"
    return "header" if len(filled) > 1 or (filled and not cells[0]) else "other"


def _names_time(row: Sequence[str]) -> bool:
    keys = (folded(cell) for cell in row[:60])
    return any(TIME_WORD.search(key) and key not in ("utc", "gmt") for key in keys)


def count_readable_cells(rows: Rows) -> int:
    """How many cells are dates or numbers, in rows that look like readings."""
    cells = (tidy(cell[:200]) for row in rows if _role(row) == "data" for cell in row[:20])
    return sum(is_date(cell) or is_number(cell) for cell in cells)


def find_header(rows: Rows) -> tuple[Rows, list[str], int]:
    """The title rows, the headers (none if the file has none) and the index of the first reading.

    The header is the first row of words that a long run of readings follows.
    """
    for index, row in enumerate(rows):
        if row and folded(row[0]) == "data periods":  # EPW has no header.
            return rows[: index + 1], [], index + 1
    following: dict[int, int] = {}
    header = -1
    for index, role in enumerate(map(_role, rows)):
        if role == "header":
            header = index
        elif role == "data":
            following[header] = following.get(header, 0) + 1
    if not following:
        raise InputError(
            "found no rows with a time and a value; a data file is a table with a header, "
            "separated by commas, semicolons or tabs"
        )
    enough = min(max(following.values()), 20)
    header = next(index for index, count in following.items() if count >= enough)
    if header < 0:
        first = next(index for index, row in enumerate(rows) if _role(row) == "data")
        return rows[:first], [], first
    names, top = [tidy(cell) for cell in rows[header]], header
    above = rows[header - 1] if header else []
    if _role(above) == "header" and _names_time(above) and not _names_time(names):
        top -= 1  # The lower row holds units, or the rest of each name.
        upper = [tidy(cell) for cell in above] + [""] * (len(names) - len(above))
        names = [name if re.search(r"\w", name) else "" for name in names]
        names += [""] * (len(upper) - len(names))
        names = [
            f"{a} ({b.strip('()[]')})" if a and b else a or b
            for a, b in zip(upper, names, strict=True)
        ]
    return rows[:top], names, header + 1


def make_table(
    titles: Rows,
    headers: Sequence[str],
    columns: Sequence[pa.Array],
    row_numbers: Ints,
    delimiter: str | None = None,
) -> Table:
    """A table without its empty rows, in which each column has a header."""
    names = [re.sub(r"^'(?=[-=+@])", "", header) for header in headers[: len(columns)]]
    names += [""] * (len(columns) - len(names))
    names = [name or f"Unnamed: {index}" for index, name in enumerate(names)]
    kept = [[tidy(cell) for cell in row] for row in titles if any(cell.strip() for cell in row)]
    while kept and not any(row[0] for row in kept):  # A sheet's empty margin.
        kept = [row[1:] for row in kept]
    empty = np.arange(len(row_numbers))
    for column in columns:
        empty = empty[flags(pc.equal(_as_text(column.take(empty)), ""))] if empty.size else empty
    if len(empty) == len(row_numbers):
        raise InputError("the table has no rows")
    used = np.ones(len(row_numbers), dtype=bool)
    used[empty] = False
    return Table(names, list(columns), row_numbers, kept, delimiter).take(used)
