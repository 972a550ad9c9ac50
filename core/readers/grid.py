"""From rows in any order to equal intervals: clock changes, repeats, interval ends and gaps."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..limits import MAX_DAYS, require_values
from .clock import DAY_S, describe_interval, standard_offset
from .series import runs
from .table import Table
from .times import Times
from .zones import wall_offsets

_LONGEST_STEP_S = 3 * 3600


@dataclass
class Grid:
    """Values on equal intervals, with NaN in the gaps."""

    start_s: int
    step_s: int
    values: Floats
    """Shape (columns, intervals)."""
    row_s: Ints
    """For each interval, the length of the row that it comes from, which may span several."""


def _different(moments: Ints) -> Ints:
    """As `np.unique`, whose hash table is many times slower on a million times."""
    ordered = np.sort(moments)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def _usual_step(moments: Ints) -> tuple[int, Ints]:
    """The interval between sorted, different moments, and the one in force at each moment.

    They differ where a file changes its resolution for a day or more, as European prices do.
    """
    gaps = np.diff(moments)
    if not gaps.size:
        raise InputError("the table has only one time, so it has no interval")
    sizes, counts = np.unique(gaps, return_counts=True)
    step = int(sizes[counts.argmax()])
    first, length = runs(gaps[1:] == gaps[:-1])
    first = first[((length + 2) * gaps[first] >= DAY_S) & (gaps[first] <= max(step, 3600))]
    if not first.size:
        return step, np.full(len(moments), step)
    latest = np.maximum(np.searchsorted(first, np.arange(len(moments)), "right") - 1, 0)
    return min(step, int(gaps[first].min())), gaps[first][latest]


def settle_marks(times: Times, table: Table, column: int, centred: bool) -> int:
    """Round times to the minute, settle which end of its interval each marks, and give the step."""
    moments = _different(times.wall_s)
    step = _usual_step(moments)[0]
    closing = step >= 300 and np.isin(moments % 300, (240, 299)).all()  # 00:59 closes an hour.
    if closing or (step > 45 and (moments % 60).any()):
        times.wall_s += -times.wall_s % 300 if closing else 30 - (times.wall_s + 30) % 60
        times.marks = times.marks or ("end" if closing else None)
        moments = _different(times.wall_s)
        step = _usual_step(moments)[0]
    header = table.headers[column]
    if step > _LONGEST_STEP_S:
        raise InputError(
            f"column {header!r}: the interval is {describe_interval(step)}; "
            "download hourly or finer data"
        )
    if DAY_S % step:
        raise InputError(
            f"column {header!r}: rows are mostly {step:,} seconds apart, which does not divide a "
            "day; resample them to an even interval"
        )
    days = _different(moments // DAY_S)
    if len(days) > 3 and np.median(np.diff(days)) > 360:
        raise InputError(f"column {header!r}: the days are years apart; check `date_order`")
    if centred:
        times.wall_s -= times.wall_s % step
    elif not times.marks and moments[0] % DAY_S == step and moments[-1] % DAY_S == 0:
        doubt = (
            f"column {header!r} runs from one interval after midnight to midnight, as times that "
            "mark the end of their interval do"
        )
        if table.keys[column] != "time":
            raise InputError(f'{doubt}; set `time_marks` to "end" or "start"')
        table.notes.append(f"{doubt}. They are read as starts; set `time_marks` to change that")
    return step


class Placer:
    """Puts one series of a table's rows on a grid."""

    def __init__(self, table: Table, column: int, times: Times, step_s: int) -> None:
        self.table, self.column, self.times, self.step_s = table, column, times, step_s

    def _place(self, row: int) -> str:
        return self.table.cell(row, self.column)

    def _second_pass(self, wall_s: Ints, twice: Bools, rows: Ints, values: Floats) -> Bools:
        """Which rows of an hour that happens twice belong to its second pass."""
        if self.times.repeat is not None:
            return twice & (self.times.repeat[rows] == 1)
        second = np.zeros(len(rows), dtype=bool)
        newest_first = 2 * np.count_nonzero(wall_s[1:] < wall_s[:-1]) > len(wall_s)
        groups: dict[int, list[int]] = {}
        for index in np.flatnonzero(twice)[:: -1 if newest_first else 1].tolist():
            groups.setdefault(int(wall_s[index]), []).append(index)
        for first, *later in groups.values():
            same = [np.array_equal(values[:, i], values[:, first], equal_nan=True) for i in later]
            second[later] = True if all(same) else np.logical_not(same)
        return second

    def _instants(self, rows: Ints, values: Floats) -> tuple[Ints, Bools]:
        """Each row's time in UTC, and which rows to keep."""
        times, zone = self.times, self.times.zone
        wall_s, stated = times.wall_s[rows], times.offset_s[rows]
        bare = np.isnan(stated)
        if zone is None or not bare.any():
            return wall_s - stated.astype(np.int64), ~bare
        valued = ~np.isnan(values).all(axis=0)
        shift = self.step_s if times.marks == "end" else 0
        # An end may be written on the clock of its start or on the clock then in force, and
        # numbered hours may run from 1 to 23 or 25. The reading with the fewest clashes is right.
        clocks = [wall_s - shift, *([wall_s] if shift else [])]
        readings = []
        for clock_s in clocks:
            before, after = wall_offsets(clock_s, zone)
            twice, skipped = bare & (before > after), bare & (before < after)
            offsets = np.where(self._second_pass(clock_s, twice, rows, values), after, before)
            readings.append(
                (wall_s - np.where(bare, offsets, stated).astype(np.int64), skipped, twice)
            )
        if times.numbered:
            midnight = times.days[rows] * DAY_S
            never = np.zeros_like(bare)
            readings.append((wall_s - wall_offsets(midnight, zone)[0], never, never))
        instants, skipped, twice = min(
            readings,
            key=lambda r: int(valued.sum()) - len(_different(r[0][valued & ~r[1]])),
        )
        if (skipped & valued).any():
            row = rows[(skipped & valued).argmax()]
            year = 1970 + int(times.wall_s[row] // (365.25 * DAY_S))
            raise InputError(
                f"{self._place(row)} is in the hour that the clocks skip in {zone}. If the file "
                f'keeps standard time all year, set `timezone` to "'
                f"{dt.timezone(standard_offset(zone, year))}\"; otherwise set it to the file's zone"
            )
        if twice.any() and times.repeat is None:
            self._report_repeated_hour(wall_s, twice, rows)
        return instants, ~skipped

    def _report_repeated_hour(self, wall_s: Ints, twice: Bools, rows: Ints) -> None:
        place = f"row {self.table.row_numbers[rows[twice.argmax()]]}"
        if len(np.unique(wall_s[twice])) == twice.sum():
            note = (
                f"{place}: the hour that happens twice in {self.times.zone} is there only once. "
                "If the file keeps standard time all year, set `timezone` to its offset"
            )
        elif (np.diff(wall_s) > 0).mean() < 0.9:
            note = (
                f"{place}: the rows are not in rising order, so the two passes of the hour that "
                "happens twice may be swapped"
            )
        else:
            return
        if len(self.table.notes) < 20:
            self.table.notes.append(note)

    def _merge_repeats(
        self, instants: Ints, rows: Ints, values: Floats, rule: str | None
    ) -> tuple[Ints, Floats]:
        """The index of each instant's first row, and one value for each instant."""
        firsts = np.flatnonzero(np.diff(instants, prepend=instants[0] - 1))
        if len(firsts) == len(instants):
            return firsts, values
        low, high = (extreme.reduceat(values, firsts, axis=1) for extreme in (np.fmin, np.fmax))
        clash = (high - low > 1e-9).any(axis=0)
        if not clash.any():
            return firsts, low
        if rule is None:
            column, group = np.argwhere(high - low > 1e-9)[0]
            here = np.flatnonzero(instants == instants[firsts[group]])
            a, b = sorted(here[pick(values[column, here])] for pick in (np.nanargmin, np.nanargmax))
            raise InputError(
                f"{self._place(rows[b])} is the same instant as row "
                f"{self.table.row_numbers[rows[a]]} but has another value ({values[column, b]:g} "
                f'against {values[column, a]:g}); set `duplicates` to "first", "last" or "mean", '
                "or, if the clocks go back then, set `timezone`"
            )
        self.table.notes.append(f"took the {rule} of different values at {clash.sum():,} instants")
        present = ~np.isnan(values)
        if rule == "mean":
            total, count = (
                np.add.reduceat(x, firsts, axis=1) for x in (np.nan_to_num(values), 1 * present)
            )
            return firsts, np.where(count > 0, total / np.maximum(count, 1), np.nan)
        order = np.where(present, np.arange(len(instants)), np.nan)
        chosen = (np.fmin if rule == "first" else np.fmax).reduceat(order, firsts, axis=1)
        chosen = np.where(np.isnan(chosen), firsts, chosen).astype(np.int64)
        return firsts, np.take_along_axis(values, chosen, axis=1)

    def grid(self, rows: Ints, values: Floats, duplicates: str | None) -> Grid:
        """The values of some rows, of shape (columns, rows), on equal intervals."""
        instants, keep = self._instants(rows, values)
        order = np.flatnonzero(keep)[np.argsort(instants[keep], kind="stable")]
        instants, rows, values = instants[order], rows[order], values[:, order]
        firsts, values = self._merge_repeats(instants, rows, values, duplicates)
        instants, rows = instants[firsts], rows[firsts]
        if self.times.marks == "end":
            step, lengths = _usual_step(-instants[::-1])
            lengths = np.minimum(lengths[::-1], np.diff(instants, prepend=instants[0] - DAY_S))
            instants = instants - lengths
        else:
            step, lengths = _usual_step(instants)
            lengths = np.minimum(lengths, np.diff(instants, append=instants[-1] + DAY_S))
        phases, counts = np.unique(instants % step, return_counts=True)
        if (uneven := instants % step != phases[counts.argmax()]).any() or (
            uneven := lengths % step > 0
        ).any():
            raise InputError(
                f"{self._place(rows[uneven.argmax()])} falls between the other rows, whose "
                f"interval is {describe_interval(step)}; remove it, or resample to an even interval"
            )
        valued = np.flatnonzero(~np.isnan(values).all(axis=0))
        if not valued.size:
            raise InputError("the table has times but no values")
        instants, lengths, values = instants[valued], lengths[valued], values[:, valued]
        span_s = int(instants[-1] + lengths[-1] - instants[0])
        if span_s > MAX_DAYS * DAY_S:
            raise InputError(
                f"from {self._place(rows[valued[0]])} to {self._place(rows[valued[-1]])} are "
                f"{span_s // DAY_S:,} days, more than the limit of {MAX_DAYS:,}"
            )
        require_values(len(values) * (span_s // step))
        spans = lengths // step
        within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
        slots = np.repeat((instants - instants[0]) // step, spans) + within
        size = span_s // step
        grid = Grid(
            int(instants[0]), step, np.full((len(values), size), np.nan), np.full(size, step)
        )
        grid.values[:, slots] = np.repeat(values, spans, axis=1)
        grid.row_s[slots] = np.repeat(lengths, spans)
        return grid


def side_by_side(grids: list[Grid]) -> Grid:
    """Several series, each of one column, on the grid that holds them all."""
    start = min(grid.start_s for grid in grids)
    step = int(np.gcd.reduce([n for grid in grids for n in (grid.step_s, grid.start_s - start)]))
    size = max(grid.start_s + grid.values.shape[1] * grid.step_s - start for grid in grids) // step
    require_values(len(grids) * size)
    values = np.full((len(grids), size), np.nan)
    for grid, column in zip(grids, values, strict=True):
        held = np.repeat(grid.values[0], grid.step_s // step)
        column[(grid.start_s - start) // step :][: len(held)] = held
    return Grid(start, step, values, np.full(size, step))
