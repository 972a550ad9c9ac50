"""Readers of price, weather and load files. Only a scenario with such a file imports them."""

from .reading import read_input as read_input
from .reading import scenario_columns as scenario_columns
