"""Moved to `core/limits.py`."""

from ..limits import MAX_FILE_BYTES as MAX_FILE_BYTES
from ..limits import MAX_HOMES as MAX_HOMES
