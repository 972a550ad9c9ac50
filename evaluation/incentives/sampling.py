"""Which home-days to search, when there are too many to search them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .deviation import span_rows

# Settling a round takes a time in proportion to its homes plus this many.
_OVERHEAD_HOMES = 12
# In units of that time: a year of three homes is searched whole, and anything larger is cut down
# to about twelve weeks of them.
_WHOLE = 366 * 24 * 3 * (3 + _OVERHEAD_HOMES)
_SAMPLED = 84 * 24 * 3 * (3 + _OVERHEAD_HOMES)


@dataclass(frozen=True, eq=False)
class HomeDays:
    """Pairs of a day and a home, out of `population` pairs."""

    days: Ints
    homes: Ints
    steps: int
    population: int

    def __len__(self) -> int:
        return len(self.days)

    @property
    def complete(self) -> bool:
        return len(self) == self.population

    def rows(self) -> Ints:
        """The positions of the pairs' rounds, among rounds that go day after day."""
        return span_rows(self.days, self.steps)

    def daily(self, usd_per_hour: Floats) -> Floats:
        """Each pair's sum over its day, from a rate in each round."""
        return usd_per_hour.reshape(len(self), self.steps).sum(axis=1) * (24 / self.steps)

    def standard_error(self, daily: Floats) -> float | None:
        """The sampling error of a mean over the pairs, if they are a sample."""
        if self.complete or len(self) < 2 or not np.isfinite(daily).all():
            return None
        return float(daily.std(ddof=1) * math.sqrt(1 / len(self) - 1 / self.population))

    def games(self, count: int, span: int, homes: int) -> Ints:
        """The games, out of `count`, that a search for every home can cover with the same work."""
        affordable = len(self) * self.steps // (span * homes)
        return spread_over(count, count if self.complete else affordable)


def spread_over(count: int, most: int) -> Ints:
    """Up to `most` ascending positions below `count`, one drawn from each equal stretch."""
    if most >= count:
        return np.arange(count)
    edges = np.arange(most + 1) * count // max(most, 1)
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def positive(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def choose_home_days(
    days: int, homes: Sequence[int], market_homes: int, steps: int, sample: int | None
) -> HomeDays:
    """All pairs, or `sample` of them spread over days and homes. None chooses by the work."""
    population = days * len(homes)
    work = steps * (market_homes + _OVERHEAD_HOMES)
    if sample is None:
        sample = population if population * work <= _WHOLE else max(2, _SAMPLED // work)
    count = min(positive("sample", sample), population)
    # Going round one shuffled list of the homes gives each its turn, and no day the same one twice.
    order = np.array(homes) if count == population else np.random.default_rng(0).permutation(homes)
    chosen_days = (2 * np.arange(count) + 1) * days // (2 * count)
    return HomeDays(chosen_days, order[np.arange(count) % len(homes)], steps, population)
