"""Scenarios: their settings, their data files and the built-in ones."""

from .loading import ScenarioSource as ScenarioSource
from .loading import builtin_names as builtin_names
from .loading import load_scenario
from .saved import open_saved_scenario, save_scenario
from .scenario import Scenario

__all__ = ["Scenario", "load_scenario", "open_saved_scenario", "save_scenario"]
