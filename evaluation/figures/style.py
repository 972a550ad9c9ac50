"""Moved to `report.style`."""

from ..report.style import *  # noqa: F403
