"""NEM12, whose rows have different shapes: the first cell says which type of record each is."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..limits import require_values
from .table import Rows, Table
from .words import is_number

_CHANNEL, _DAY = "200", "300"
_NMI, _SUFFIX, _UNIT, _MINUTES = 1, 4, 7, 8


def has_records(rows: Rows) -> bool:
    """Whether the first rows of a file have a channel's record and then a day's."""
    return any(
        len(a) > _MINUTES
        and a[0].strip() == _CHANNEL
        and b[0].strip() == _DAY
        and len(b) > 24
        and not is_number(a[_UNIT])
        for a, b in pairwise(row for row in rows if any(row))
    )


def read_records(rows: Iterable[Sequence[str]]) -> Table:
    """A table with a row for each interval of each channel."""
    days: list[list[str]] = []
    ends: list[str] = []
    values: list[str] = []
    numbers, counts, channel = [], [], None
    for number, cells in enumerate(rows, 1):
        row = [cell.strip() for cell in cells] or [""]
        if row[0] == _CHANNEL:
            minutes = row[_MINUTES] if len(row) > _MINUTES else ""
            if minutes not in ("1", "5", "10", "15", "30", "60"):
                raise InputError(
                    f"row {number}: a 200 record's ninth cell is its interval in minutes"
                )
            channel, step = row, int(minutes)
            clocks = [f"{end // 60:02}:{end % 60:02}" for end in range(step, 1441, step)]
        elif row[0] == _DAY and channel:
            # The values are followed by a letter for their quality.
            readings, after = row[2 : 2 + len(clocks)], row[2 + len(clocks) :][:1]
            if len(readings) < len(clocks) or any(map(is_number, after)):
                raise InputError(f"row {number} does not have the {len(clocks)} values of a day")
            days.append([channel[_NMI].upper(), channel[_SUFFIX].upper(), channel[_UNIT], row[1]])
            values += [""] * len(clocks) if after == ["N"] else readings  # N stands for no data.
            ends += clocks
            numbers.append(number)
            counts.append(len(clocks))
            require_values(len(values))
    if not days:
        raise InputError("the file has no 300 record with readings")
    day = np.repeat(np.arange(len(days)), counts)
    columns = [pa.array(column).take(day) for column in zip(*days, strict=True)]
    return Table(
        ["NMI", "NMI suffix", "unit", "date", "interval end", "value"],
        [*columns, pa.array(ends), pa.array(values)],
        np.array(numbers)[day],
        delimiter=",",
    )
