"""Price spikes for training days. A year has too few to learn from, and they cost the most."""

import dataclasses

import numpy as np

from ...core.scenario import Scenario

_MOST_FACTOR = 30.0


def with_price_spikes(scenario: Scenario, share: float, ceiling: float, seed: int) -> Scenario:
    """Multiply a share of the training days' upper-market prices by log-uniform factors.

    None passes `ceiling`, since a price above the operator's would change what its actions mean.
    """
    random = np.random.default_rng(seed)
    days = scenario.split_days("train")
    shape = (len(days), scenario.steps_per_day)
    factors = np.where(random.random(shape) < share, _MOST_FACTOR ** random.random(shape), 1.0)
    prices = scenario.lem_price.copy()
    prices[days] = np.minimum(prices[days] * factors, ceiling)
    return dataclasses.replace(scenario, lem_price=prices)
