"""Bounds on any plan of a scenario, from the devices' ratings alone."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..scenario.scenario import Scenario
from .home import conditions_of, describe_home


def _ratings_kw(scenario: Scenario) -> Floats:
    """What each home's devices can draw, inject, and run either way, summed: shape (3, homes)."""
    sunniest = replace(
        conditions_of(scenario),
        outdoor_c=scenario.outdoor_c[:1],
        pv_fraction=scenario.pv_fraction.max(axis=0, keepdims=True),
    )
    ratings_kw = np.empty((3, len(scenario.homes)))
    for h, devices in enumerate(scenario.homes):
        day = describe_home(devices, sunniest).steps[0]
        draw_kw, inject_kw = -day["floor_kw"], day["ceiling_kw"]
        either_kw = np.maximum(draw_kw, inject_kw)
        ratings_kw[:, h] = np.array([draw_kw, inject_kw, either_kw]).sum(axis=1).max(axis=1)
    return ratings_kw * (1 + 1e-12)  # So that rounding in a plan cannot pass a bound.


def headroom_bound_kw(scenario: Scenario) -> Floats:
    """The most headroom that each home can have on any day, with or without feedback."""
    flex_max = scenario.settings.planning.flex_max
    return _ratings_kw(scenario)[2] * flex_max / (1 + flex_max)


def baseline_bounds_kw(scenario: Scenario) -> tuple[Floats, Floats]:
    """The least and the largest baseline that each home can have, its fixed load included."""
    draw_kw, inject_kw, _ = _ratings_kw(scenario) / (1 + scenario.settings.planning.flex_min)
    profiles_kw = scenario.load_profiles_kw
    extremes_kw = np.array([profiles_kw.min(axis=(1, 2)), profiles_kw.max(axis=(1, 2))])
    load_kw = extremes_kw[:, scenario.load_profile] * scenario.load_scale
    return -draw_kw - load_kw.max(axis=0), inject_kw - load_kw.min(axis=0)
