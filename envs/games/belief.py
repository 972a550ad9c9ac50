"""What one noisy meter tells of the day's γ: weights over a fixed set of particles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Records, record
from ...core.jit import summing_kernel
from ...core.market.rules import best_response
from .operator import HIDDEN_GAMMA_FACTOR

READING = record("price_sum", "headroom_kw", "footroom_kw", "metered_kw")
"""What the operator knows of a settled round, for each home. None of it is the home's bid."""

# With a perfect meter no particle would fit, so the filter allows for this much noise.
_LEAST_NOISE_KW = 1e-3


@dataclass(slots=True, eq=False)
class Evidence:
    """The day's readings. They are weighed only when someone asks, and then only once."""

    log_weights: Floats | None
    """Of shape (markets, particles), from the readings that are weighed already."""
    unweighed: tuple[Records, ...]

    def and_then(self, reading: Records) -> "Evidence":
        return Evidence(self.log_weights, (*self.unweighed, reading))


@summing_kernel
def _weigh(
    readings: Records, gamma: Floats, noise_kw: float, missed_kw: Floats, log_weights: Floats
) -> None:
    for n in range(readings.shape[0]):
        for k in range(missed_kw.size):
            missed_kw[k] = readings[n, 0].metered_kw
        for i in range(readings.shape[1]):
            reading = readings[n, i]
            price_sum, least_kw, most_kw = (
                reading.price_sum,
                -reading.footroom_kw,
                reading.headroom_kw,
            )
            for k in range(missed_kw.size):
                missed_kw[k] -= best_response(price_sum, gamma[i, k], least_kw, most_kw)
        for k in range(missed_kw.size):
            log_weights[n, k] -= missed_kw[k] * missed_kw[k] * (0.5 / noise_kw**2)


class ParticleFilter:
    """γ stays the same all day, so the particles never move, and all days share them."""

    def __init__(self, nominal_gamma: Floats, noise_kw: float, particles: int) -> None:
        self._nominal_gamma, self._particles = nominal_gamma, particles
        self._noise_kw = max(noise_kw, _LEAST_NOISE_KW)

    @cached_property
    def log_factors(self) -> Floats:
        """log(γ / nominal γ), of shape (particles, homes). A Sobol set covers the prior evenly."""
        from scipy.stats import qmc

        doublings = math.ceil(math.log2(self._particles))
        points = qmc.Sobol(len(self._nominal_gamma), scramble=False).random_base2(doublings)
        centred = points[: self._particles] + 0.5 ** (doublings + 1)
        return (2 * centred - 1) * math.log(HIDDEN_GAMMA_FACTOR)

    @cached_property
    def gamma(self) -> Floats:
        """Of shape (homes, particles)."""
        return np.ascontiguousarray((self._nominal_gamma * np.exp(self.log_factors)).T)

    def weights(self, evidence: Evidence, markets: int) -> Floats:
        """The posterior over the particles, in a row for each market that adds up to 1."""
        log_weights = np.zeros((markets, self._particles))
        if evidence.log_weights is not None:
            log_weights += evidence.log_weights
        for readings in evidence.unweighed:
            _weigh(readings, self.gamma, self._noise_kw, np.empty(self._particles), log_weights)
        evidence.log_weights, evidence.unweighed = log_weights, ()
        weights = log_weights - log_weights.max(axis=1, keepdims=True)
        # The floor keeps clear of subnormal numbers, which are slow.
        np.exp(np.maximum(weights, -100.0, out=weights), out=weights)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    @cached_property
    def _powers(self) -> Floats:
        response = (0.5 / self.gamma).sum(axis=0) / (0.5 / self._nominal_gamma).sum()
        logs = np.column_stack((self.log_factors, np.log(response)))
        return np.ascontiguousarray(np.hstack((logs, logs**2)).T)

    def moments(self, evidence: Evidence, markets: int) -> tuple[Floats, Floats]:
        """The mean and deviation of each home's log factor, and last of that of Σ 1/2γ."""
        weights = self.weights(evidence, markets)
        moments = np.empty((markets, len(self._powers)))
        _weighted_sums(weights, self._powers, moments)
        mean, squared = np.split(moments, 2, axis=1)
        return mean, np.sqrt(np.maximum(squared - mean**2, 0.0))


@summing_kernel
def _weighted_sums(weights: Floats, values: Floats, sums: Floats) -> None:
    """`weights @ values.T`, but a row's rounding does not depend on how many rows there are."""
    for n in range(weights.shape[0]):
        for j in range(values.shape[0]):
            total = 0.0
            for k in range(weights.shape[1]):
                total += weights[n, k] * values[j, k]
            sums[n, j] = total
