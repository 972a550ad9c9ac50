"""Finding the header among title rows, and making a table of what is below it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Ints
from ..errors import InputError
from ..text import folded
from .table import Rows, Table, as_text, flags, tidy
from .words import MISSING, TIME_WORD, is_date, is_number

HEAD_ROWS = 300
"""The header must lie within this many rows of the top."""


class NoTableError(InputError):
    """A file or a sheet that has no readings."""


def _numbers_the_hours(row: Sequence[str]) -> bool:
    """Whether a row is 1, 2, 3 and so on through a day, after any words."""
    cells = [cell.strip() for cell in row[:320]]
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 4]
    if len(numbers) < 23 or numbers != list(range(min(numbers[0], 1), numbers[-1] + 1)):
        return False
    return sum(is_date(cell) or is_number(cell) for cell in cells) == len(numbers)


def _role(row: Sequence[str]) -> str:
    cells = [tidy(cell[:200]) for cell in (*row[:40], *row[40:][-20:])]
    filled = [cell for cell in cells if cell]
    numbers = sum(map(is_number, filled))
    if any(map(is_date, filled)):
        return "data" if len(filled) > 1 and not filled[0].startswith("#") else "other"
    if numbers > 20 and _numbers_the_hours(row):
        return "header"
    if (
        numbers == 1
        and len(filled) > 5
        and any(re.search("(?i)[a-z]date|time$", c) for c in filled)
    ):
        return "header"  # Of a report whose rows all start with a record type and a version.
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
        elif role == "data" and (header >= 0 or any(is_number(tidy(c[:200])) for c in rows[index])):
            following[header] = following.get(header, 0) + 1
    if not following:
        # One column of values, with no times.
        cells = [[tidy(cell[:200]) for cell in row[:20]] for row in rows]
        lone = [index for index, row in enumerate(cells) if any(map(is_number, row))]
        if len(lone) >= 23:
            worded = [i for i in range(lone[0]) if any(c.lower() not in MISSING for c in cells[i])]
            return (
                (rows[: worded[-1]], cells[worded[-1]], worded[-1] + 1) if worded else ((), [], 0)
            )
        raise NoTableError(
            "found no rows with a time and a value; a data file is a table with a header, "
            "separated by commas, semicolons or tabs"
        )
    enough = min(max(following.values()), 20)
    header = next(index for index, count in following.items() if count >= enough)
    if header < 0:
        first = next(index for index, row in enumerate(rows) if _role(row) == "data")
        name = " ".join(rows[first - 1]).strip() if first else ""
        if re.fullmatch(r"[^\W\d]\w*", name) and sum(map(bool, rows[first])) == 2:
            return rows[: first - 1], ["", name], first  # R gives its row names no header.
        return rows[:first], [], first
    names, top = [tidy(cell) for cell in rows[header]], header
    above = rows[header - 1] if header else []
    if _role(above) == "header" and {"string", "number"} <= set(map(folded, names)):
        return rows[: header - 1], [tidy(cell) for cell in above], header + 1  # A row of types.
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


def _told_apart(names: list[str]) -> list[str]:
    counts, seen, result = Counter(map(folded, names)), Counter[str](), []
    for name in names:
        seen[key := folded(name)] += 1
        result.append(f"{name} ({seen[key]} of {counts[key]})" if counts[key] > 1 else name)
    return result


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
    names = _told_apart(names)
    kept = [
        [tidy(cell[:1000]) for cell in row[:200]] for row in titles if "".join(row[:200]).strip()
    ]
    margin = min((next((i for i, cell in enumerate(row) if cell), 0) for row in kept), default=0)
    kept = [row[margin:] for row in kept]
    empty = np.arange(len(row_numbers))
    for column in columns:
        empty = empty[flags(pc.equal(as_text(column.take(empty)), ""))] if empty.size else empty
    if len(empty) == len(row_numbers):
        raise NoTableError("the table has no rows")
    used = np.ones(len(row_numbers), dtype=bool)
    used[empty] = False
    return Table(names, list(columns), row_numbers, kept, delimiter).take(used)
