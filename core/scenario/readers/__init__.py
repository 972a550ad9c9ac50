"""Readers of users' price, weather and load files. Only a scenario with such a file imports them."""

from .reading import read_series as read_series
from .reading import scenario_columns as scenario_columns

__all__: list[str] = []
