"""From rows in any order to equal intervals: clock changes, repeats, interval ends and gaps."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..limits import MAX_DAYS, require_filled, require_intervals
from .advice import suggest
from .clock import DAY_S, describe_interval, standard_offset
from .series import IntervalSeries
from .spacing import commonest, different, regular_rows, usual_step
from .table import Table, some_numbers
from .times import Times
from .zones import wall_offsets


@dataclass
class Grid:
    """Values on equal intervals, with NaN in the gaps."""

    start_s: int
    step_s: int
    values: Floats
    """Shape (columns, intervals)."""
    row_s: Ints
    """For each interval, the length of the row that it comes from, which may span several."""
    stamped: Ints
    """The intervals that begin, or that end if the file marks ends, at a row's own time."""


class Placer:
    """Puts one series of a table's rows on a grid."""

    def __init__(self, table: Table, column: int, times: Times, step_s: int, energy: bool) -> None:
        self.table, self.column, self.times, self.step_s = table, column, times, step_s
        self.energy = energy
        """Whether values are energy, so that leaving out a row loses some."""
        self.cells = 0

    def _place(self, row: int) -> str:
        return self.table.cell(row, self.column)

    def _standard_time(self, zone: dt.tzinfo, row: int) -> str:
        year = 1970 + int(self.times.wall_s[row] // (365.25 * DAY_S))
        return suggest("timezone", str(dt.timezone(standard_offset(zone, year))))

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
            counted = (wall_s - wall_offsets(midnight, zone)[0], never, never)
            readings.insert(0 if (clocks[0] - midnight).max() >= DAY_S else len(readings), counted)
        instants, skipped, twice = min(
            readings,
            key=lambda r: int(valued.sum()) - len(different(r[0][valued & ~r[1]])),
        )
        if (skipped & valued).any():
            row = rows[(skipped & valued).argmax()]
            raise InputError(
                f"{self._place(row)} is in the hour that the clocks skip in {zone}, so the "
                "file has another zone. If it keeps standard time all year, "
                f"set {self._standard_time(zone, row)}"
            )
        if twice.any() and times.repeat is None:
            self._report_repeated_hour(zone, wall_s, twice, rows)
        return instants, ~skipped

    def _report_repeated_hour(
        self, zone: dt.tzinfo, wall_s: Ints, twice: Bools, rows: Ints
    ) -> None:
        place = self.table.row(row := rows[twice.argmax()])
        if len(np.unique(wall_s[twice])) == twice.sum():
            note = (
                f"{place}: the hour that happens twice in {zone} is there only once. "
                f"If the file keeps standard time all year, set {self._standard_time(zone, row)}"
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
                f"{self._place(rows[b])} is the same instant as "
                f"{self.table.row(rows[a])} but has another value ({values[column, b]:g} "
                f"against {values[column, a]:g}); if the clocks go back then, give the file's "
                f"`timezone`, and otherwise set {suggest('duplicates', 'first', 'last', 'mean')}"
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

    def _intervals(self, instants: Ints) -> tuple[int, Ints, Ints, Bools]:
        """The step, each row's start and length, and which rows do not keep to that step."""
        if self.times.marks == "end":
            step, lengths = usual_step(-instants[::-1])
            lengths = np.minimum(lengths[::-1], np.diff(instants, prepend=instants[0] - DAY_S))
            starts = instants - lengths
        else:
            step, lengths = usual_step(instants)
            lengths = np.minimum(lengths, np.diff(instants, append=instants[-1] + DAY_S))
            starts = instants
        astray = instants % step != commonest(instants % step)
        if not astray.any():
            astray = (lengths % step > 0) | (DAY_S % step > 0)
        return step, starts, lengths, astray

    def _too_uneven(self, row: int, step: int) -> InputError:
        return InputError(
            f"{self._place(row)} is one of many rows that do not keep to an even interval, such as "
            f"{describe_interval(step)}; resample the file"
        )

    def _without_strays(
        self, instants: Ints, rows: Ints, valued: Bools
    ) -> tuple[Ints, Ints] | None:
        """As `regular_rows`, with a note of the rest, which must be few."""
        if not (regular := regular_rows(instants, valued)):
            return None
        lost = np.delete(rows, np.r_[regular[0], np.flatnonzero(~valued)])
        if len(lost) > max(3, (0.05 if self.energy else 0.6) * valued.sum()):
            raise self._too_uneven(lost[0], usual_step(regular[1])[0])
        moved = rows[regular[0][regular[1] != instants[regular[0]]]]
        for some, done in ((lost, "left out"), (moved, "moved to the nearest regular time")):
            if some.size and len(self.table.notes) < 20:
                numbers = some_numbers(sorted(self.table.row_numbers[some].tolist()))
                self.table.notes.append(f"rows between the regular times, {done}: {numbers}")
        return regular

    def grid(self, rows: Ints, values: Floats, duplicates: str | None) -> Grid:
        """The values of some rows, of shape (columns, rows), on equal intervals."""
        instants, keep = self._instants(rows, values)
        if not keep.any():
            raise InputError("the table has times but no values")
        order = np.flatnonzero(keep)[np.argsort(instants[keep], kind="stable")]
        instants, rows, values = instants[order], rows[order], values[:, order]
        firsts, values = self._merge_repeats(instants, rows, values, duplicates)
        instants, rows = instants[firsts], rows[firsts]
        valued = np.asarray(~np.isnan(values).all(axis=0))
        if not valued.any():
            raise InputError("the table has times but no values")
        step, starts, lengths, astray = self._intervals(instants)
        if astray.any() and (regular := self._without_strays(instants, rows, valued)):
            rows, values, valued = rows[regular[0]], values[:, regular[0]], valued[regular[0]]
            step, starts, lengths, astray = self._intervals(regular[1])
        if astray.any():
            raise self._too_uneven(rows[astray.argmax()], step)
        return self._spread(rows[valued], starts[valued], lengths[valued], values[:, valued], step)

    def _spread(self, rows: Ints, starts: Ints, lengths: Ints, values: Floats, step: int) -> Grid:
        """Hold each row's values over its own interval."""
        size = int(starts[-1] + lengths[-1] - starts[0]) // step
        self.cells += len(values) * size
        try:
            if size * step > MAX_DAYS * DAY_S:
                raise InputError(
                    f"{size * step // DAY_S:,} days are more than the limit of {MAX_DAYS:,}"
                )
            require_intervals(size)
            require_filled(self.cells, len(values) * len(self.table))
        except InputError as error:
            raise InputError(
                f"from {self._place(rows[0])} to {self._place(rows[-1])}: {error}"
            ) from None
        spans, firsts = lengths // step, (starts - starts[0]) // step
        within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
        slots = np.repeat(firsts, spans) + within
        stamped = firsts + spans - 1 if self.times.marks == "end" else firsts
        empty = np.full((len(values), size), np.nan)
        grid = Grid(int(starts[0]), step, empty, np.full(size, step), stamped)
        grid.values[:, slots] = np.repeat(values, spans, axis=1)
        grid.row_s[slots] = np.repeat(lengths, spans)
        return grid


def common_grid(parts: Sequence[Grid | IntervalSeries], columns: int) -> tuple[int, int, int]:
    """The start, the step and the number of intervals of the coarsest grid that holds all parts."""
    start = min(part.start_s for part in parts)
    step = int(np.gcd.reduce([n for part in parts for n in (part.step_s, part.start_s - start)]))
    size = max(part.start_s + part.values.shape[1] * part.step_s - start for part in parts) // step
    require_intervals(size)
    require_filled(columns * size, sum(int(np.isfinite(part.values).sum()) for part in parts))
    return start, step, size


def side_by_side(grids: Sequence[Grid]) -> tuple[int, int, Floats]:
    """The start, the step and the values of the grid that holds the columns of several."""
    if len(grids) == 1:
        return grids[0].start_s, grids[0].step_s, grids[0].values
    start, step, size = common_grid(grids, sum(len(grid.values) for grid in grids))
    values = np.full((len(grids), len(grids[0].values), size), np.nan)
    for grid, columns in zip(grids, values, strict=True):
        held = np.repeat(grid.values, grid.step_s // step, axis=1)
        columns[:, (grid.start_s - start) // step :][:, : held.shape[1]] = held
    return start, step, values.reshape(-1, size)
