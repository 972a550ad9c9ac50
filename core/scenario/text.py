"""Moved to `core/text.py`."""

from ..text import decode as decode
from ..text import folded as folded
from ..text import read_bytes as read_bytes
