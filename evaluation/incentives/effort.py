"""How hard to search."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Line:
    """A search along one axis. `cells` is even, so that the truth is a knot."""

    cells: int
    beam: int
    """The cells split at each level."""
    levels: int


@dataclass(frozen=True)
class Effort:
    line: Line
    """For a lie on one axis."""
    cross: Line
    """For each axis of a lie on several, from the truth and again from the best lie so far."""
    grid_points: int
    starts: int
    """Peaks of the grid to climb from."""
    iterations: int
    tolerance: float
    """These two end a climb; the tolerance is a share of the gain."""
    passes: int
    held_cells: int
    """For the scan of a γ that is held while other channels vary."""
    nash_starts: int


_FINE = Line(cells=4096, beam=32, levels=13)
THOROUGH = Effort(
    line=_FINE,
    cross=_FINE,
    grid_points=32_768,
    starts=48,
    iterations=200,
    tolerance=1e-11,
    passes=3,
    held_cells=20,
    nash_starts=7,
)
QUICK = Effort(
    line=Line(cells=32, beam=4, levels=9),
    cross=Line(cells=16, beam=3, levels=4),
    grid_points=100,
    starts=3,
    iterations=35,
    tolerance=1e-5,
    passes=1,
    held_cells=4,
    nash_starts=2,
)
# As precise as THOROUGH about a peak that it finds, for the many replies on the way to a profile
# that THOROUGH then certifies.
_DEEP = Line(cells=256, beam=6, levels=14)
PRECISE = replace(QUICK, line=_DEEP, cross=_DEEP, iterations=100, tolerance=1e-10)


def effort_of(thorough: bool) -> Effort:
    return THOROUGH if thorough else QUICK
