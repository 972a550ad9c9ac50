"""What the upper market (LEM) asks for in each round. The paper gives no rule for it."""

import math
from statistics import NormalDist

import numpy as np

from ..arrays import Floats, Record, Records
from ..jit import view_formula
from ..scenario.scenario import Scenario
from .pricing import first_limit_price
from .supply import supply

HOURLY_CORRELATION = 0.8
# Training days draw their requests from this many further series.
SPARE_SERIES = 4096
_STREAM = 0x5E7B  # Keeps these draws apart from the others that a scenario's seed makes.
_JUST_INSIDE = 1.0 - 1e-9


def _quantiles(latent: Floats, step_hours: float) -> Floats:
    """Rows of a stationary Gaussian AR(1) series, passed through its distribution function.

    The first column of `latent` is the series' start, and the others are its innovations.
    """
    kept = HOURLY_CORRELATION**step_hours
    for step in range(1, latent.shape[1]):
        latent[:, step] = kept * latent[:, step - 1] + math.sqrt(1 - kept**2) * latent[:, step]
    return np.vectorize(math.erfc, otypes=[float])(-latent / math.sqrt(2)) / 2


def request_quantiles(scenario: Scenario) -> Floats:
    """A series for each date, followed by `SPARE_SERIES` that belong to no date.

    Each entry is uniform between 0 and 1. A date's series depends on the seed and the date, and not
    on which other dates the scenario has.
    """

    def noise(key: int, rows: int) -> Floats:
        generator = np.random.default_rng([scenario.settings.seed, _STREAM, key])
        return generator.standard_normal((rows, scenario.steps_per_day))

    dated = [noise(date.toordinal(), 1) for date in scenario.dates]
    return _quantiles(np.concatenate([*dated, noise(0, SPARE_SERIES)]), scenario.step_hours)


def continued_quantiles(
    current: Floats, rounds: int, step_hours: float, generator: np.random.Generator
) -> Floats:
    """Fresh draws of the `rounds` that follow each series' `current` entry."""
    latent = generator.standard_normal((len(current), 1 + rounds))
    latent[:, 0] = list(map(NormalDist().inv_cdf, np.clip(current, 1e-15, 1 - 1e-15)))
    return _quantiles(latent, step_hours)[:, 1:]


@view_formula
def request(quantile: float, homes: Records, totals: Record, settings: Record) -> float:
    """R: a fraction of the most that may be asked, or in a two-way market up to a fixed size.

    That most is Σh, no more than a net load, and for `interior` requests within Γ·min γh.
    """
    if settings.two_way:
        return (2.0 * quantile - 1.0) * settings.request_kw_per_home * homes.size
    most_kw = totals.headroom_kw
    if totals.baseline_kw < 0.0:
        most_kw = min(most_kw, -totals.baseline_kw)
    if settings.interior:
        headroom_kw, gamma = homes["headroom_kw"], homes["gamma"]
        inside_kw = supply(headroom_kw, gamma, first_limit_price(headroom_kw, gamma))
        most_kw = min(most_kw, _JUST_INSIDE * inside_kw)
    return (
        settings.request_min + (settings.request_max - settings.request_min) * quantile
    ) * most_kw
