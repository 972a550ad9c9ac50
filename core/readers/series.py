"""A data file as it was understood: values on an even grid of time."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, Ints
from .clock import DAY_S


@dataclass(frozen=True)
class Place:
    """Where weather was recorded."""

    latitude: float
    longitude: float
    altitude_m: float = 0.0


@dataclass
class IntervalSeries:
    """Columns of means over equal intervals, in the plain file's units, with NaN in the gaps."""

    start_s: int
    """The start of the first interval, in seconds since 1970 UTC."""
    step_s: int
    values: Floats
    """Shape (columns, intervals)."""
    columns: list[str]
    """The plain file's name for each column."""
    headers: list[str]
    """What the file itself calls each column."""
    units: list[str]
    """The unit that each column had in the file."""
    layout: str = "table"
    zone: dt.tzinfo | None = None
    """The zone that the file states or that it was read in. None if it has only UTC instants."""
    one_offset: bool = False
    """Whether that zone is only the one offset of every row, which may be daylight time."""
    zone_assumed: bool = False
    """Whether neither the file nor a setting gave the zone that it was read in."""
    time_reading: str = ""
    typical_year: bool = False
    place: Place | None = None
    sample_s: int | None = None
    """How far into each interval irradiance was sampled. None if it is the interval's mean."""
    currency: str = "USD"
    sha256: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def end_s(self) -> int:
        return self.start_s + self.step_s * self.values.shape[1]

    @property
    def starts_s(self) -> Ints:
        return self.start_s + self.step_s * np.arange(self.values.shape[1], dtype=np.int64)

    def keep(self, indices: list[int]) -> None:
        """Drop all but some columns."""
        self.values = self.values[indices]
        for names in (self.columns, self.headers, self.units):
            names[:] = [names[index] for index in indices]


def runs(flags: Bools) -> tuple[Ints, Ints]:
    """The first index and the length of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def fill_short_gaps(values: Floats, longest: int) -> Bools:
    """Bridge inner gaps of at most `longest` intervals with straight lines, and say where."""
    filled = np.zeros(values.shape[1], dtype=bool)
    for column in values:
        missing = np.isnan(column)
        if missing.any() and not missing.all():
            first, length = runs(missing)
            short = (length <= longest) & (first > 0) & (first + length < len(column))
            where = np.flatnonzero(missing)[np.repeat(short, length)]
            column[where] = np.interp(where, np.flatnonzero(~missing), column[~missing])
            filled[where] = True
    return filled


def misplaced_noon(
    pv_fraction: Floats, start_s: int, step_s: int, offset: dt.timedelta
) -> list[str]:
    """A note if sunshine centres far from noon, which is the mark of a wrong zone.

    `start_s` is on the clock that is `offset` ahead of UTC.
    """
    angles = 2 * np.pi * (start_s + step_s * (np.arange(len(pv_fraction)) + 0.5)) / DAY_S
    centre = np.mean(np.nan_to_num(pv_fraction) * np.exp(1j * angles))
    noon_h = np.angle(centre) % (2 * np.pi) * 12 / np.pi
    if abs(centre) < 0.01 or len(angles) * step_s < DAY_S or 10.5 < noon_h < 14.5:
        return []
    return [
        f"the sun and the clock disagree: sunshine centres on {noon_h:.0f}:00 in "
        f"{dt.timezone(offset)}; check the homes' zone and the file's `timezone`"
    ]
