"""Limits on the size of inputs, far above real use. Each is checked before the work it bounds."""

__all__: list[str] = []

MAX_HOMES = 10_000
MAX_DAYS = 18_300
"""Fifty years."""
MAX_FILE_BYTES = 1_000_000_000
"""A data file, after unpacking."""
MAX_COLUMNS = 20_000
MAX_SCENARIO_FILE_BYTES = 20_000_000
MAX_VALUES = 200_000_000
"""The numbers in one input: its intervals times the columns in use."""
YEARS = range(1900, 2200)
