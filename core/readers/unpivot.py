"""Tables with a row for each day and a column for each time of day."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .table import Table
from .words import DATE

_TIME_OF_DAY = re.compile(
    r"(h[eb]|h|hr|hour|hour ending|hour beginning)? ?(\d\d?(:\d\d.*| ?[ap]m)?)"
)


def unpivot_hours(table: Table) -> Table:
    """Such a table with a row for each interval. Any other table is returned as it is."""
    hours = {i: found for i, key in enumerate(table.keys) if (found := _TIME_OF_DAY.fullmatch(key))}
    others = [index for index in range(len(table.columns)) if index not in hours]
    if len(hours) < 24 or len(others) > 20:
        return table
    dates = [cell for index in others if table.mostly(index, DATE) for cell in table.sample(index)]
    if not dates or any(re.search(r"(?<![:\d])(?!0?0:00)\d\d?:\d\d", date) for date in dates):
        return table
    prefix = next(iter(hours.values()))[1] or ""
    marks = {"he": "hour ending", "hb": "hour beginning"}.get(
        prefix, prefix if " " in prefix else "hour"
    )
    rows = np.repeat(np.arange(len(table)), len(hours))
    which = np.tile(np.arange(len(hours)), len(table))
    values = pa.concat_arrays([table.text(index) for index in hours])
    return replace(
        table,
        headers=[*(table.headers[index] for index in others), marks, "value"],
        columns=[
            *(table.columns[index].take(rows) for index in others),
            pa.array([found[2] for found in hours.values()]).take(which),
            values.take(which * len(table) + rows),
        ],
        row_numbers=table.row_numbers[rows],
        named_columns=None,
    )
