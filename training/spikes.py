"""Price spikes for training days. A year has too few to learn from, and they cost the most."""

import dataclasses
import math

import numpy as np

from ..core.scenario import Scenario
from .record import Recipe

_MOST_FACTOR = 30.0


def with_price_spikes(scenario: Scenario, share: float, recipe: Recipe) -> Scenario:
    """Multiply a share of the training days' upper-market prices by log-uniform factors."""
    random = np.random.default_rng(recipe.seed)
    days = scenario.split_days("train")
    shape = (len(days), scenario.steps_per_day)
    factors = np.where(random.random(shape) < share, _MOST_FACTOR ** random.random(shape), 1.0)
    prices = scenario.lem_price.copy()
    # A price above the operator's ceiling would change what its actions stand for.
    ceiling = recipe.action_ceilings.get("price_sum", math.inf)
    prices[days] = np.minimum(prices[days] * factors, ceiling)
    return dataclasses.replace(scenario, lem_price=prices)
