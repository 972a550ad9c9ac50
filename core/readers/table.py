"""A file's cells under their headers."""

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
from .advice import suggest
from .words import MISSING, REPEATED
from .zones import iso_times, stored_zone

Rows = Sequence[Sequence[str]]


_LEGEND = re.compile(
    r"(?i)[# ]*(units?: ?)?((?P<name>[^:=]{1,40}?)( ?[:=]| - | (?=in ))"
    r"|(?P<code>[a-z]\w*[\d_]\w*) )(?!.*\d:\d\d)(?P<text>.+)"
)


def flags(mask: pa.Array) -> Bools:
    """An Arrow mask as a NumPy one."""
    return np.array(pc.fill_null(mask, False), dtype=bool)


def distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    """The different cells, and each cell's index among them."""
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)


def some_numbers(numbers: Sequence[int]) -> str:
    """Row numbers for a message, cut short if there are many."""
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return ", ".join(map(str, numbers[:5])) + more


def tidy(cell: str) -> str:
    """A cell with ordinary digits and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", cell).replace("\ufeff", "").split())


def as_text(cells: pa.Array) -> pa.Array:
    """Cells of any type as trimmed text."""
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
    footers: Rows = ()
    """The rows below the last reading."""
    sheets: pa.Array | None = None
    """The sheet that each row was on, if the table is made of several."""
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)
    _matches: dict[str, list[int]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @cached_property
    def keys(self) -> list[str]:
        """The headers, folded."""
        return [REPEATED.sub("", folded(header[:300])) for header in self.headers]

    @cached_property
    def some_rows(self) -> Ints:
        """A fixed draw of rows from all over the table."""
        count = min(len(self), 200 if len(self.columns) < 200 else 20)
        return np.random.default_rng(0).choice(len(self), count, replace=False)

    def text(self, column: int) -> pa.Array:
        """A column as trimmed text."""
        return as_text(self.columns[column])

    def sample(self, column: int) -> list[str]:
        """Some cells that have a value, from all over a column."""
        if column not in self._samples:
            cells = as_text(self.columns[column].take(self.some_rows)).to_pylist()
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
        sheets = None if self.sheets is None else self.sheets.take(index)
        return replace(self, columns=columns, row_numbers=self.row_numbers[index], sheets=sheets)

    def with_column(self, header: str, cells: pa.Array) -> "Table":
        """The table with another column in front."""
        return replace(
            self,
            headers=[header, *self.headers],
            columns=[cells, *self.columns],
            named_columns=self.named_columns and self.named_columns + 1,
        )

    @cached_property
    def _legends(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for row in (*self.titles, *self.footers):
            for clause in re.split(r"[,;] ", ", ".join(row)):
                if entry := _LEGEND.match(clause):
                    found.setdefault(folded(entry["name"] or entry["code"]), entry["text"])
        return found

    def legend(self, column: int) -> str:
        """What a title or a footer says of a column, as in "T2m: air temperature (°C)"."""
        return self._legends.get(self.keys[column], "")

    def matching(self, pattern: str) -> list[int]:
        """The columns whose folded header has a pattern."""
        if pattern not in self._matches:
            self._matches[pattern] = [
                i for i, key in enumerate(self.keys) if re.search(pattern, key)
            ]
        return self._matches[pattern]

    def find(self, name: str, setting: str = "column") -> int | None:
        """The column with a header, whose unit in brackets may be left off."""
        bare = [re.sub(r" ?[(\[][^(\[]*[)\]]$", "", key) for key in self.keys]
        for names, wanted in (
            (self.headers, name),
            (map(folded, self.headers), folded(name)),
            (self.keys, folded(name)),
            (bare, folded(name)),
        ):
            found = [index for index, key in enumerate(names) if key == wanted]
            if len(found) > 1 and names is not bare:
                first = self.headers[found[0]]
                advice = repr(first) if setting in ("where", "columns") else suggest(setting, first)
                raise InputError(
                    f"{len(found)} columns are called {name!r}; choose one, such as {advice}"
                )
            if len(found) == 1:
                return found[0]
        return None

    def require(self, name: str, setting: str) -> int:
        """The column that a setting names."""
        column = self.find(name, setting)
        if column is None:
            raise InputError(f"`{setting}` {name!r} is not among {listing(self.headers, 20)}")
        return column

    def row(self, row: int) -> str:
        """A row's place, for a message."""
        sheet = "" if self.sheets is None else f" of {self.sheets[int(row)].as_py()!r}"
        return f"row {self.row_numbers[row]}{sheet}"

    def cell(self, row: int, column: int) -> str:
        """A cell's place and content, for a message."""
        content = as_text(self.columns[column][int(row) : int(row) + 1])[0].as_py()
        return f"{self.row(row)}, column {self.headers[column]!r}: {content[:60]!r}"
