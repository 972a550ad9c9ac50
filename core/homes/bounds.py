"""Bounds on any plan of a scenario, from the devices' ratings alone."""

import numpy as np

from ..arrays import Floats
from ..scenario.scenario import Scenario
from .home import describe_in_blocks


def _ratings_kw(scenario: Scenario) -> Floats:
    """Sums over each home's devices at their largest, with shape (4, homes).

    They are what the devices can draw, what they can inject, the larger of the two, and both.
    """
    sunniest = np.unique(scenario.pv_fraction.argmax(axis=0))
    ratings_kw = np.zeros((4, len(scenario.homes)))
    for h, settings in enumerate(scenario.homes):
        # A built-in device's ratings depend on nothing but the time of day and the sun.
        days = np.arange(len(scenario.dates)) if settings.added_devices else sunniest
        for _, home in describe_in_blocks(scenario, h, days):
            draw_kw, inject_kw = -home.steps["floor_kw"], home.steps["ceiling_kw"]
            each_kw = np.array(
                [draw_kw, inject_kw, np.maximum(draw_kw, inject_kw), draw_kw + inject_kw]
            )
            ratings_kw[:, h] = np.maximum(ratings_kw[:, h], each_kw.sum(axis=2).max(axis=(1, 2)))
    return ratings_kw * (1 + 1e-12)  # So that rounding in a plan cannot pass a bound.


def headroom_bound_kw(scenario: Scenario) -> Floats:
    """The most headroom, and the most footroom, that each home can have on any day.

    It holds with or without feedback.
    """
    planning, (_, _, either_kw, both_kw) = scenario.settings.planning, _ratings_kw(scenario)
    if planning.objective == "bill":
        return both_kw
    return either_kw * planning.flex_max / (1 + planning.flex_max)


def baseline_bounds_kw(scenario: Scenario) -> tuple[Floats, Floats]:
    """The least and the largest baseline that each home can have, its fixed load included."""
    planning = scenario.settings.planning
    flex_min = 0.0 if planning.objective == "bill" else planning.flex_min
    draw_kw, inject_kw = _ratings_kw(scenario)[:2] / (1 + flex_min)
    profiles_kw = scenario.load_profiles_kw
    extremes_kw = np.array([profiles_kw.min(axis=(1, 2)), profiles_kw.max(axis=(1, 2))])
    load_kw = extremes_kw[:, scenario.load_profile] * scenario.load_scale
    return -draw_kw - load_kw.max(axis=0), inject_kw - load_kw.min(axis=0)
