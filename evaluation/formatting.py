"""Moved to `report.formatting`."""

from .report.formatting import *  # noqa: F403
