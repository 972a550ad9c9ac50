"""What the upper market asks for in each round."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import view_kernel
from ..scenario.scenario import Scenario
from .pricing import first_limit_price
from .supply import supply

HOURLY_CORRELATION = 0.8
# Training days draw their requests from this many further series.
SPARE_SERIES = 4096
_STREAM = 0x5E7B  # Keeps these draws apart from the others that a scenario's seed makes.
_JUST_INSIDE = 1.0 - 1e-9


def request_fractions(scenario: Scenario) -> Floats:
    """A row of fractions for each date, followed by `SPARE_SERIES` rows that belong to no date.

    A stationary Gaussian AR(1) series is passed through its distribution function, so each fraction
    is uniform between `request_min` and `request_max`. A date's row depends on the seed and the
    date, and not on which other dates the scenario has.
    """
    settings, steps = scenario.settings, scenario.steps_per_day

    def noise(key: int, rows: int) -> Floats:
        return np.random.default_rng([settings.seed, _STREAM, key]).standard_normal((rows, steps))

    dated = [noise(date.toordinal(), 1) for date in scenario.dates]
    latent = np.concatenate([*dated, noise(0, SPARE_SERIES)])
    kept = HOURLY_CORRELATION**scenario.step_hours
    for step in range(1, steps):
        latent[:, step] = kept * latent[:, step - 1] + math.sqrt(1 - kept**2) * latent[:, step]
    uniform = np.vectorize(math.erfc, otypes=[float])(-latent / math.sqrt(2)) / 2
    market = settings.market
    return market.request_min + (market.request_max - market.request_min) * uniform


@view_kernel
def largest_request(
    headroom_kw: Floats, gamma: Floats, total_kw: float, net_kw: float, interior: bool
) -> float:
    """The R of a fraction of 1: Σh, no more than a net load, and if `interior` within Γ·min γh."""
    largest_kw = min(total_kw, -net_kw) if net_kw < 0.0 else total_kw
    if interior:
        inside_kw = supply(headroom_kw, gamma, first_limit_price(headroom_kw, gamma))
        return min(largest_kw, _JUST_INSIDE * inside_kw)
    return largest_kw
