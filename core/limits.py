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
MAX_FILES = 10_000
"""The files of one input."""
YEARS = range(1900, 2200)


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
