"""Statistics of one score over training seeds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError

__all__ = ["Summary"]

RESAMPLES = 10_000


@dataclass(frozen=True)
class Summary:
    """One score over training seeds. What cannot be computed is None."""

    iqm: float | None
    """The interquartile mean."""
    low: float | None
    high: float | None
    """The ends of the bootstrap interval, which needs at least two seeds."""
    worst: float | None
    """The worst seed's score, if it is known which way is better."""
    values: tuple[float | None, ...]
    """Each seed's score, in the order given."""

    @property
    def seeds(self) -> int:
        """How many seeds have a value."""
        return sum(value is not None for value in self.values)


def interquartile_mean(values: Floats) -> Floats:
    """The mean along the last axis, without its ⌊n/4⌋ least and ⌊n/4⌋ greatest values.

    NaN stands for a null score and does not count. Where all are null, so is the mean.
    """
    count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    rank = np.arange(values.shape[-1])
    kept = (rank >= count // 4) & (rank < count - count // 4)
    with np.errstate(invalid="ignore"):
        return np.sort(values).sum(axis=-1, where=kept) / kept.sum(axis=-1)


def summarise(
    values: Iterable[float | None], better: str | None, confidence: float = 0.95, seed: int = 0
) -> Summary:
    """The interquartile mean, its percentile bootstrap interval, and the worst of the values.

    `better` is "lower", "higher" or None. Null values are left out, and order does not matter.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence}")
    values = tuple(values)
    known = np.sort([value for value in values if value is not None])
    if not known.size:
        return Summary(None, None, None, None, values)
    low = high = None
    if known.size > 1:
        resampled = np.random.default_rng(seed).choice(known, (RESAMPLES, known.size))
        tail = (1 - confidence) / 2
        low, high = np.quantile(interquartile_mean(resampled), [tail, 1 - tail]).tolist()
    worst = {"lower": float(known[-1]), "higher": float(known[0])}.get(better or "")
    return Summary(float(interquartile_mean(known)), low, high, worst, values)
