"""Drawing each episode's key, the one random number that decides all of it."""

import copy
import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from ..core.scenario import Scenario
from .games.chance import Keys

_KEYS_AT_ONCE = 64


def draw_keys(generator: np.random.Generator, count: int = 1) -> Keys:
    """64 random bits each, from any bit generator."""
    if type(generator.bit_generator) is np.random.PCG64:
        return generator.bit_generator.random_raw(count)  # The same, in a tenth of the time.
    return generator.integers(2**64, size=count, dtype=np.uint64)


def seeded(seed: int | None) -> np.random.Generator:
    """The generator that Gymnasium makes of a seed."""
    return seeding.np_random(None if seed is None else int(seed))[0]


def date_seed(scenario: Scenario, date: dt.date) -> int:
    """The seed with which a date is scored, so that all policies meet the same types and events."""
    return scenario.settings.seed << 32 | date.toordinal()


def first_keys(seeds: Sequence[int]) -> Keys:
    """The key of the first episode after a reset with each seed."""
    return np.concatenate([draw_keys(seeded(seed)) for seed in seeds])


def generator_state(generator: np.random.Generator) -> Any:
    """What `generator_at` needs."""
    return type(generator.bit_generator), generator.bit_generator.state


def generator_at(state: Any) -> np.random.Generator:
    """A new generator that goes on from a state."""
    kind, position = state
    bits = kind(0)
    bits.state = position
    return np.random.Generator(bits)


class KeyStreams:
    """Each market's keys: those that a single environment with its seed draws."""

    def __init__(self, markets: int) -> None:
        self._generators: list[Any] = [None] * markets
        self._shared = False
        self._keys = np.empty((_KEYS_AT_ONCE, markets), np.uint64)
        self._used = 0

    def copy(self) -> "KeyStreams":
        """The same streams. The two share their generators until either needs them."""
        self._shared = True
        return copy.copy(self)

    def _own(self) -> None:
        if self._shared:
            self._generators = [g and generator_at(generator_state(g)) for g in self._generators]
            self._keys, self._shared = self._keys.copy(), False

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Start a market's stream anew, unless its seed is None and it already has one."""
        self._own()
        for market, seed in enumerate(seeds):
            if seed is not None or self._generators[market] is None:
                self._generators[market] = generator = seeded(seed)
                self._keys[self._used :, market] = draw_keys(generator, _KEYS_AT_ONCE - self._used)

    def draw(self) -> Keys:
        """The next key of each market."""
        if self._generators[0] is None:
            self.seed([None] * len(self._generators))
        if self._used == _KEYS_AT_ONCE:
            self._own()
            blocks = [draw_keys(generator, _KEYS_AT_ONCE) for generator in self._generators]
            self._keys, self._used = np.array(blocks).T, 0
        self._used += 1
        return self._keys[self._used - 1]
