"""Moved to `core/section.py`."""

from ..section import Section as Section
