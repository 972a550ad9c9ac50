"""Limits on the size of inputs, far above real use. Each is checked before the work it bounds."""

from .errors import InputError

MAX_HOMES = 10_000
MAX_DAYS = 18_300
"""Fifty years."""
MAX_FILE_BYTES = 1_000_000_000
"""A data file, after unpacking."""
MAX_COLUMNS = 20_000
MAX_SCENARIO_FILE_BYTES = 20_000_000
MAX_VALUES = 200_000_000
"""The numbers in one input: its intervals times the columns in use."""
MAX_INTERVALS = 40_000_000
"""The intervals of one series: more than a year of seconds."""
MAX_SHEET_ROWS = 1_048_576
MAX_FILES = 10_000
"""The files of one input."""
MAX_PATTERN_PARTS = 100
"""The folders in a pattern for files."""
YEARS = range(1900, 2200)
MAX_SCENARIO_DEPTH = 20
"""Tables and lists within one another. A scenario has four levels."""
MAX_SCENARIO_ITEMS = 2_000_000
"""Keys and items of lists: two hundred for each of `MAX_HOMES`."""

# Two limits keep a small file from asking for much memory. Below these sizes they do not apply.
_SMALL_CELLS, MAX_CELLS_A_VALUE = 2_000_000, 100
_SMALL_BYTES, MAX_PACKING = 20_000_000, 200


def require_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too wide or has too many cells."""
    if columns > MAX_COLUMNS:
        raise InputError(f"{columns:,} columns are more than the limit of {MAX_COLUMNS:,}")
    require_values(rows * columns)


def require_values(count: int) -> None:
    """Refuse an input that would hold more numbers than the limit."""
    if count > MAX_VALUES:
        raise InputError(
            f"{count:,} values are more than the limit of {MAX_VALUES:,}; use fewer columns or "
            "days, or longer steps"
        )


def require_filled(cells: int, values: int) -> None:
    """Refuse a large table or grid of times that would be nearly all gaps."""
    require_values(cells)
    if cells > max(_SMALL_CELLS, MAX_CELLS_A_VALUE * values):
        raise InputError(
            f"{values:,} values would be spread over {cells:,} places, more than the limit of "
            f"{MAX_CELLS_A_VALUE} for each; look for a time or a cell far from the others"
        )


def require_intervals(count: int) -> None:
    """Refuse a series with too many intervals."""
    if count > MAX_INTERVALS:
        raise InputError(
            f"{count:,} intervals are more than the limit of {MAX_INTERVALS:,}; use fewer days, "
            "or longer intervals that start on a whole minute"
        )


def most_unpacked_bytes(packed_bytes: int) -> int:
    """The size that a compressed file may unpack to."""
    return min(MAX_FILE_BYTES, max(_SMALL_BYTES, MAX_PACKING * packed_bytes))
