"""Tables with a row for each day and a column for each time of day."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .table import Table
from .words import CLOCK, DATE

_TIME_OF_DAY = re.compile(
    r"(h[eb]|h|hr|hour|hour ending|hour beginning)? ?(\d{1,3}(:\d\d.*| ?[ap]m)?)|h(\d\d?)q([1-4])"
)
_MIDNIGHT = r"0?0:00(:00)?|12(:00)? ?am"


def hour_columns(table: Table) -> dict[int, re.Match[str]]:
    """The columns of such a table that stand for times of day. Any other table has none."""
    hours = {i: found for i, key in enumerate(table.keys) if (found := _TIME_OF_DAY.fullmatch(key))}
    if not 23 <= len(hours) <= 1440 or len(table.columns) - len(hours) > 20:
        return {}
    others = [index for index in range(len(table.columns)) if index not in hours]
    dates = [cell for index in others if table.mostly(index, DATE) for cell in table.sample(index)]
    timed = any(re.search(r"(?<![:\d])(?!0?0:00)\d\d?:\d\d", date) for date in dates)
    # Or else they are homes with numbers for names, beside a column that tells the time.
    beside = set(table.matching(r"^(hours?|hr|he|time|timestamp|period)\b")) & set(others)
    timed |= any(not table.mostly(c, DATE) and len(set(table.sample(c))) > 12 for c in beside)
    timed |= any(table.mostly(c, CLOCK) and len(set(table.sample(c))) > 1 for c in others)
    return {} if timed else hours


def unpivot_hours(table: Table) -> Table:
    """Such a table with a row for each interval. Any other table is returned as it is."""
    if not (hours := hour_columns(table)):
        return table
    others = [index for index in range(len(table.columns)) if index not in hours]
    clocks = [found[2] or str(4 * int(found[4]) + int(found[5]) - 4) for found in hours.values()]
    if re.fullmatch(_MIDNIGHT, clocks[-1]) and not re.fullmatch(_MIDNIGHT, clocks[0]):
        clocks[-1] = "24:00"
    prefix = next(iter(hours.values()))[1] or ""
    beginning = prefix in ("hb", "hour beginning")
    ending = prefix in ("he", "hour ending") or (clocks[0].lstrip("0") == "1" and not beginning)
    header = "hour ending" if ending else "hour beginning" if beginning else "hour"
    rows = np.repeat(np.arange(len(table)), len(hours))
    which = np.tile(np.arange(len(hours)), len(table))
    values = pa.concat_arrays([table.text(index) for index in hours])
    names = [table.headers[index] for index in others]
    long = replace(table, headers=names, columns=[table.columns[index] for index in others]).take(
        rows
    )
    return replace(
        long,
        headers=[*names, header, "value"],
        columns=[
            *long.columns,
            pa.array(clocks).take(which),
            values.take(which * len(table) + rows),
        ],
        named_columns=None,
    )
