"""How a file's times are spaced: the interval, the end of it that they mark, and stray rows."""

import numpy as np

from ..arrays import Bools, Ints
from ..errors import InputError
from .advice import MARKS, suggest
from .clock import DAY_S, describe_interval
from .layouts import Layout
from .series import runs
from .table import Table
from .times import Times

LONGEST_STEP_S = 3 * 3600
_COMMON_STEPS_S = (60, 300, 600, 900, 1800, 3600)


def different(moments: Ints) -> Ints:
    """As `np.unique`, whose hash table is many times slower on a million times."""
    ordered = np.sort(moments)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def commonest(numbers: Ints) -> int:
    """The number that occurs most often."""
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()])


def usual_step(moments: Ints) -> tuple[int, Ints]:
    """The interval between sorted, different moments, and the one in force at each moment.

    They differ where a file changes its resolution for a day or more, as European prices do.
    """
    gaps = np.diff(moments)
    if not gaps.size:
        raise InputError("the table has only one time, so it has no interval")
    step = commonest(gaps)
    first, length = runs(gaps[1:] == gaps[:-1])
    first = first[((length + 2) * gaps[first] >= DAY_S) & (gaps[first] <= max(step, 3600))]
    if not first.size:
        return step, np.full(len(moments), step)
    latest = np.maximum(np.searchsorted(first, np.arange(len(moments)), "right") - 1, 0)
    return min(step, int(gaps[first].min())), gaps[first][latest]


def regular_rows(instants: Ints, valued: Bools) -> tuple[Ints, Ints] | None:
    """The rows that keep to an even interval, and the instant that each stands for.

    A row that is a little early or late stands for the time it misses, unless another is nearer.
    """
    if valued.sum() < 2:
        return None
    usual = usual_step(instants[valued])[0]
    for step in (usual, *_COMMON_STEPS_S):
        phase = commonest(instants[valued] % step)
        nearest = instants - (instants - phase + step // 2) % step + step // 2
        away = np.abs(instants - nearest)
        rows = np.flatnonzero(valued & (away <= step / 4))
        rows = rows[np.lexsort((away[rows], nearest[rows]))]
        rows = rows[np.diff(nearest[rows], prepend=nearest[rows[0]] - 1) > 0]
        in_a_row = np.count_nonzero(np.diff(nearest[rows]) == step) >= 0.8 * (len(rows) - 1)
        nearly_all = step == usual and np.count_nonzero(away[rows] == 0) >= 0.9 * valued.sum()
        if len(rows) > 1 and not DAY_S % step and (in_a_row or nearly_all):
            return rows, nearest[rows]
    return None


def _round_times(times: Times) -> Ints:
    """Take the jitter off the times, and give the different ones."""
    moments = different(times.wall_s)
    step = usual_step(moments)[0]
    if step >= 300 and np.isin(moments % 300, (240, 299)).all():  # 00:59 closes an hour.
        times.wall_s += -times.wall_s % 300
        times.marks = times.marks or "end"
    elif step > 45 and (moments % 60).any():
        change = 30 - (times.wall_s + 30) % 60
        if 2 * np.count_nonzero(moments % 60) < len(moments):
            change[np.abs(change) > 2] = 0  # A stray row must not land on a regular one.
        times.wall_s += change
    else:
        return moments
    return different(times.wall_s)


def _mark_by_span(times: Times, table: Table, column: int, step: int, moments: Ints) -> None:
    """Times that run from one interval after midnight up to midnight mark ends, or may."""
    header = table.headers[column]
    clocks = [(int(moments[0] % DAY_S), int(moments[-1] % DAY_S)), *times.other_spans]
    if any(first == 0 for first, _ in clocks):
        return
    if (step, 0) not in clocks:
        if step < 3600 and clocks[0][0] == step:
            table.notes.append(
                f"column {header!r} begins one interval after midnight. It is read as starts; "
                f"if it marks the end of each interval, set {suggest('time_marks', 'end')}"
            )
        return
    doubt = (
        f"column {header!r} runs from one interval after midnight to midnight, as times that "
        "mark the end of their interval do"
    )
    # An hourly series from a neighbouring zone, or in daylight time, runs from 01:00 to 00:00 too.
    if header == "time" and (step >= 3600 or not np.isnan(times.offset_s).all()):
        table.notes.append(
            f"{doubt}. They are read as starts; to change that, set {suggest('time_marks', 'end')}"
        )
    elif step >= 3600:
        raise InputError(f"{doubt}; set {MARKS}")
    else:
        times.marks = "end"
        table.notes.append(f"{doubt}, and is read so; if not, set {suggest('time_marks', 'start')}")


def settle_marks(times: Times, table: Table, column: int, layout: Layout) -> int:
    """Round times to the minute, settle which end of its interval each marks, and give the step."""
    moments = _round_times(times)
    step, header = usual_step(moments)[0], table.headers[column]
    if step > LONGEST_STEP_S:
        raise InputError(
            f"column {header!r}: the interval is {describe_interval(step)}; "
            "download hourly or finer data"
        )
    if DAY_S % step and np.mean(np.diff(moments) == step) > 0.6:
        raise InputError(
            f"column {header!r}: rows are mostly {step:,} seconds apart, which does not divide a "
            "day; resample them to an even interval"
        )
    days = different(moments // DAY_S)
    if len(days) > 3 and np.median(np.diff(days)) > 360:
        orders = suggest("date_order", "year-first", "day-first", "month-first")
        raise InputError(f"column {header!r}: the days are years apart; set {orders}")
    if step < 3600:
        times.marks = times.marks or layout.subhourly_marks
    if layout.sampled:
        times.wall_s -= times.wall_s % step
    elif not times.marks:
        _mark_by_span(times, table, column, step, moments)
    return step
