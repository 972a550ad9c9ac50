"""Numbers as people write them: either decimal mark, grouped digits, brackets, units."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..errors import InputError
from .advice import suggest
from .table import Table, flags
from .words import MISSING, NUMBER

_SIGNS_AND_DIGITS = r"^[-+−–(' ]+|[-+−(]*[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?[-) ]*"


def _grammar(mark: str) -> str:
    """An unsigned number with this decimal mark."""
    group = "[,' ’]" if mark == "." else "[.' ’]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d\d\d)+)"
    return rf"^({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _unsigned(cells: pa.Array) -> pa.Array:
    """The digits and marks of each cell, without a sign, a currency or a unit."""
    if pc.all(pc.match_substring_regex(cells, r"^-?[\d.,]*$"), min_count=0).as_py():
        return pc.utf8_ltrim(cells, "-")
    return pc.replace_substring_regex(
        cells, r"^[^\d.,]*([\d.,'’ ]*\d[.,]?([eE][-+]?\d+)?).*$", r"\1"
    )


def _evidence(digits: pa.Array) -> tuple[int, int, int]:
    """How many cells need a decimal point, need a comma, and change meaning with the choice."""
    point, comma = (flags(pc.match_substring_regex(digits, _grammar(mark))) for mark in ".,")
    marked = flags(pc.match_substring_regex(digits, "[.,]"))
    return (
        int((point & ~comma).sum()),
        int((comma & ~point).sum()),
        int((point & comma & marked).sum()),
    )


def _is_typed(cells: pa.Array) -> bool:
    return bool(pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type))


def _groups_thousands(digits: pa.ChunkedArray) -> bool:
    """Whether there are cells such as 723 and 1,860, and none such as 1860.

    A program that pads decimals with zeros would have written 723,000.
    """

    def some(pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(digits, pattern)).as_py())

    return some(r"^\d{3}$") and some(r"[.,]\d\d0$") and not some(r"^\d{4}")


def _decimal_mark(table: Table, digits: dict[int, pa.Array]) -> str:
    """The mark that the columns in use prove, else the one that the rest of the file proves."""
    cells = pa.chunked_array(digits.values(), pa.string())
    points, commas, unclear = _evidence(cells)
    if not points and not commas and unclear:
        others = [index for index in range(min(len(table.columns), 60)) if index not in digits]
        sample = [c for i in others if table.mostly(i, NUMBER) for c in table.sample(i)]
        points, commas, _ = _evidence(_unsigned(pa.array(sample, pa.string())))
    if points or commas or not unclear:
        return "," if commas > points else "."
    column = next(index for index, cells in digits.items() if _evidence(cells)[2])
    row = int(flags(pc.match_substring_regex(digits[column], r"\d[.,]\d")).argmax())
    mark = "," if "," in digits[column][row].as_py() else "."
    if mark == "." and table.delimiter in (",", None):
        return mark
    if _groups_thousands(cells):
        return "." if mark == "," else ","
    always = unclear == flags(pc.match_substring_regex(cells, "[1-9]")).sum()
    if always and table.delimiter != ",":
        if (mark, table.delimiter) != (",", ";"):
            table.notes.append(
                f"every value has three digits after {mark!r}, which is read as the decimal mark; "
                f"if it groups thousands, set {suggest('decimal', ',' if mark == '.' else '.')}"
            )
        return mark
    raise InputError(
        f"{table.cell(row, column)} may have a decimal mark or a thousands separator; "
        f"set {suggest('decimal', '.', ',')}"
    )


def _parse(table: Table, column: int, text: pa.Array, digits: pa.Array, mark: str) -> Floats:
    missing = flags(pc.is_in(pc.utf8_lower(text), pa.array(MISSING)))
    shaped = flags(pc.match_substring_regex(text, NUMBER))
    wrong = ~missing & ~(shaped & flags(pc.match_substring_regex(digits, _grammar(mark))))
    if wrong.any():
        row = int(wrong.argmax())
        cause = f" with the decimal mark {mark!r}" if shaped[row] else ""
        raise InputError(
            f"{table.cell(row, column)} is not a number{cause}; correct it or leave it empty"
        )
    if pc.any(pc.match_substring_regex(digits, "[,' ’]" if mark == "." else "[.' ’]")).as_py():
        digits = pc.replace_substring_regex(digits, rf"[^\deE+{mark}-]", "")
    digits = pc.if_else(missing, "nan", pc.replace_substring(digits, ",", "."))
    values = np.array(digits.cast(pa.float64()))
    negative = flags(pc.match_substring_regex(text, r"^[^\d]*[-−–(]|\d ?-$"))
    return np.where(negative, -values, values)


def _as_stored(cells: pa.Array) -> Floats | None:
    """A column's values, if its cells are numbers or text that needs no cleaning."""
    if _is_typed(cells):
        return cells.to_numpy(zero_copy_only=False)
    if cells.type != pa.string():
        return None
    try:
        values = pc.if_else(pc.equal(cells, ""), "nan", cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.asarray(values)


def _proves_point(values: Floats) -> bool:
    """Whether some value cannot have been a whole number with a point before its thousands."""
    size = np.abs(values[np.abs(values) < 1e15])
    return bool((((size > 0) & (size < 1)) | (size.round(3) != size)).any())


def read_numbers(table: Table, columns: Sequence[int], decimal: str | None) -> Floats:
    """Columns as an array of shape (columns, rows), with NaN where a value is missing."""
    stored = {index: _as_stored(table.columns[index]) for index in columns}
    clean = [values for values in stored.values() if values is not None]
    settled = len(clean) == len(stored) and decimal != "," and any(map(_proves_point, clean))
    text = {i: table.text(i) for i in columns if not (settled or _is_typed(table.columns[i]))}
    digits = {index: _unsigned(cells) for index, cells in text.items()}
    mark = decimal or _decimal_mark(table, digits)
    values = np.empty((len(columns), len(table)))
    for index, result in zip(columns, values, strict=True):
        if index in text:
            result[:] = _parse(table, index, text[index], digits[index], mark)
        else:
            result[:] = stored[index]
        if (endless := np.abs(result) > 1e15).any():
            raise InputError(f"{table.cell(int(endless.argmax()), index)} is not a usable number")
    return values


def unit_in_cells(table: Table, column: int) -> str:
    """What a column's cells have beside their number, such as "$" or "kWh"."""
    if _as_stored(table.columns[column]) is not None:
        return ""
    text = table.text(column)
    worded = pc.and_not(
        pc.match_substring_regex(text, r"\d"),
        pc.match_substring_regex(text, r"^[-+−–(' ]*[\d.,'’ ]*([eE][-+]?\d+)?[-) ]*$"),
    )
    found: dict[str, str] = {}
    for cell in pc.unique(text.filter(worded)).to_pylist():
        if cell.lower() in MISSING:
            continue
        unit = re.sub(_SIGNS_AND_DIGITS, "", cell.lstrip("-+−–(' "), count=1).strip("() ")
        found.setdefault(unit.lower(), cell)
        if len(found) > 1:
            place = table.cell(pc.index(text, cell).as_py(), column)
            raise InputError(f"{place} has another unit than {next(iter(found.values()))!r}")
    return next(iter(found), "")


def title_number(text: str) -> float:
    """A coordinate, an offset or a size in a title row."""
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{text[:40]!r} in the title rows is not a number") from None
