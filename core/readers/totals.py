"""Meters' running totals, and the registers that add up to a home."""

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..text import folded, listing
from .advice import suggest
from .columns import Selection
from .grid import Grid
from .series import fill_short_gaps
from .sources import LoadSource
from .spacing import LONGEST_STEP_S
from .units import Unit

_SAID_TO_RUN = r"cumul|kumul|running|(meter|register) ?read|stand\b|\bindex\b|lifetime|1\.8\.\d"


def _is_running_total(values: Floats, key: str) -> bool:
    """Whether readings rise as a counter does, with at most the odd fall where it is reset."""
    known = values[~np.isnan(values)]
    changes = np.diff(known)
    rises, falls = changes[changes > 0], np.count_nonzero(changes < 0)
    if not rises.size or 10 * falls > len(rises):
        return False
    large = known[0] > 50 * rises.mean() and len(rises) >= 3
    uneven = len(rises) >= 10 and np.ptp(rises) > 0.01 * rises.mean()
    resets = bool((known[1:][changes < 0] < known[:-1][changes < 0] / 2).all())
    return bool(
        (large or uneven or re.search(_SAID_TO_RUN, key)) and (resets or 50 * falls < len(rises))
    )


def find_totals(
    grids: Sequence[Grid], selection: Selection, units: Sequence[Unit], source: LoadSource
) -> set[int]:
    """The series that are running totals. A register at rest is one if its home's others are."""
    series = [values[grid.stamped] for grid in grids for values in grid.values]
    totals: set[int] = set()
    headers = []
    for output in selection.outputs if source.running_total is not False else []:
        key = folded(output.header)
        running = {
            p for p in output.parts if source.running_total or _is_running_total(series[p], key)
        }
        if not running:
            continue
        if not all(units[part % len(units)].per_interval for part in running):
            raise InputError(
                f"{output.header!r} is read as power, but "
                + (
                    "`running_total` is set"
                    if source.running_total
                    else "rises like a meter's running total"
                )
                + f"; set {suggest('unit', 'kWh', 'Wh')} or else {suggest('running_total', False)}"
            )
        totals |= running | {p for p in output.parts if _never_falls(series[p])}
        headers.append(output.header)
    if headers and not source.running_total:
        selection.table.notes.append(
            f"took the differences of {listing(headers, 3)}, as of a meter's running total; "
            f"if that is wrong, set {suggest('running_total', False)}"
        )
    return totals


def _never_falls(values: Floats) -> bool:
    return bool((np.diff(values[~np.isnan(values)]) >= 0).all())


def energy_from_total(values: Floats, grid: Grid, marks_end: bool) -> Floats:
    """Each interval's energy, from a total that was read at each row's time."""
    readings = np.full_like(values, np.nan)
    readings[grid.stamped] = values[grid.stamped]
    if np.isnan(readings).all():
        return readings
    return np.roll(_differences(readings, LONGEST_STEP_S // grid.step_s - 1), marks_end)


def _differences(readings: Floats, longest_gap: int) -> Floats:
    """What a total gains from each reading to the next, with NaN after the last.

    The gain over a short gap is spread evenly. Where the total falls, the meter was reset or
    replaced: the gain is then the new reading if that is no larger than others, and else unknown.
    """
    totals = readings.copy()
    known = np.flatnonzero(~np.isnan(totals))
    values = totals[known]
    # A logger that loses its meter writes zeros, and then goes on from where it was.
    before = values[np.maximum.accumulate(np.where(values > 0, np.arange(len(values)), 0))]
    later = np.minimum.accumulate(
        np.where(values > 0, np.arange(len(values)), len(values) - 1)[::-1]
    )
    dropped = (values == 0) & (before > 0) & (values[later[::-1]] >= before)
    totals[known[dropped]] = np.nan
    known, values = known[~dropped], values[~dropped]
    fill_short_gaps(totals[None], longest_gap)
    gains = np.diff(totals, append=np.nan)
    largest = np.max(gains, where=gains >= 0, initial=0)
    for fall in np.flatnonzero(np.diff(values) < 0).tolist():
        first, last, new = known[fall], known[fall + 1], values[fall + 1]
        gains[first:last] = new if last == first + 1 and 0 < new <= largest else np.nan
    return gains


def add_up(registers: Floats) -> Floats:
    """The sum of series of shape (registers, intervals).

    A register is empty while another tariff counts. But a gap in one that is otherwise always
    filled beside the others is a gap in the sum.
    """
    filled = ~np.isnan(registers)
    known = filled.any(axis=0)
    if (filled.sum(axis=0) > 1).any():
        known &= filled[filled.sum(axis=1) > 0.9 * known.sum()].all(axis=0)
    return np.where(known, np.nansum(registers, axis=0), np.nan)
