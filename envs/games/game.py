"""What the roles have in common: drawing days, checking actions and building observations."""

import datetime as dt
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import error, spaces
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Floats, Floats32, Ints
from ...core.errors import InputError
from ...core.jit import view_kernel
from ...core.market.days import MarketDays
from ...core.market.mechanism import Mechanism, find_mechanism
from ...core.market.requests import SPARE_SERIES
from ...core.market.rounds import Rounds
from .fields import BOUND, Field, scale_factors
from .options import Options

Keys = NDArray[np.uint64]


@view_kernel
def _clip_if_finite(actions: Floats) -> bool:
    for row in range(actions.shape[0]):
        for column in range(actions.shape[1]):
            if not math.isfinite(actions[row, column]):
                return False
            actions[row, column] = min(max(actions[row, column], -1.0), 1.0)
    return True


class Game(ABC):
    """A role's view of several markets. Arrays have a row an agent, market after market."""

    role: ClassVar[str]
    options_type: ClassVar[type[Options]]
    fields: tuple[Field, ...]
    action_names: tuple[str, ...]
    learners: range = range(0)
    """The homes that act."""
    last_reports: Rounds | None = None
    """What was reported for the round just cleared, in a role that reports."""

    def __init__(self, days: MarketDays, split: str, options: Any) -> None:
        self.days, self.scenario, self.split, self.options = days, days.scenario, split, options
        self.split_days = days.scenario.split_days(split)
        if days.terms.max_markup == math.inf:
            raise InputError(
                f"environments need a finite market.max_markup, and {self.scenario.name!r} "
                "has inf: with no cap, prices have no bound as the total baseline nears zero"
            )
        self.mechanism = self._mechanism()

    def _mechanism(self) -> Mechanism:
        name = self.scenario.settings.market.mechanism
        if name != "uniform":
            raise InputError(
                f"the {self.role} plays with one pair of posted prices, so it needs "
                f'market.mechanism = "uniform", and scenario {self.scenario.name!r} has {name!r}; '
                "other mechanisms are for reporters, simulate and probe"
            )
        return find_mechanism(name)

    def _declare(self, fields: Sequence[Field], action_names: Sequence[str]) -> None:
        self.fields, self.action_names = tuple(fields), tuple(action_names)
        self.agents_per_market = max(len(self.learners), 1)
        self._factors = scale_factors(fields)
        self.action_shape = self._observation_shape = (0, 0)

    def spaces(self) -> tuple[Any, Any]:
        """One agent's observation and action spaces, both Boxes."""
        return (
            spaces.Box(-BOUND, BOUND, (len(self.fields),), np.float32),
            spaces.Box(-1.0, 1.0, (len(self.action_names),), np.float32),
        )

    def start(self, keys: Keys, dates: Sequence[str | dt.date] | None = None) -> None:
        """Begin a day in each market. A market's random key decides all that is drawn for it.

        A picked or held-out day has the scenario's own requests; any other draws a fresh series.
        """
        requests = None
        if dates is not None:
            days = np.array([self.scenario.day_index(date) for date in dates], np.int64)
        else:
            days = self.split_days[keys % len(self.split_days)]
            if self.split in ("train", "all"):
                requests = len(self.scenario.dates) + (keys >> 32).view(np.int64) % SPARE_SERIES
        self.days.start(days, requests, self._gamma_factor(keys))
        self.begin(days, requests)

    def _gamma_factor(self, keys: Keys) -> Floats | None:
        return None

    def begin(self, days: Ints, requests: Ints | None) -> None:
        """Forget the previous day. The markets have just opened their first round."""
        agents = len(days) * self.agents_per_market
        self.action_shape = (agents, len(self.action_names))
        self._observation_shape = (agents, len(self.fields))

    def require_open(self) -> None:
        """Refuse to go on when there is no round to play."""
        if self.days.done:
            raise error.ResetNeeded("no day is in progress: call reset() before step()")

    def checked(self, actions: ArrayLike) -> Floats:
        """The actions as a new array with a row an agent, clipped to [−1, 1]."""
        self.require_open()
        try:
            array = np.array(actions, np.float64, order="C", ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of numbers, not {actions!r}") from None
        if array.shape != self.action_shape:
            agents, size = self.action_shape
            if size != 1 or array.shape != (1, agents):
                wanted = (size,) if agents == 1 else (agents, size)
                raise InputError(
                    f"the action must have shape {wanted}, for {', '.join(self.action_names)}, "
                    f"but has shape {np.shape(actions)}"
                )
            array = array.reshape(agents, 1)
        if not _clip_if_finite(array):
            row, column = np.argwhere(~np.isfinite(array))[0]
            place = f" in row {row}" if len(array) > 1 else ""
            raise InputError(
                f"an action must be finite, not NaN or infinite, but {self.action_names[column]}"
                f"{place} is {array[row, column]}"
            )
        return array

    def observe(self) -> Floats32:
        """What each agent sees of the open round."""
        values = np.empty(self._observation_shape, np.float32)
        self._write_scaled(values, self.days.step * self.days.step_hours)
        return values

    @abstractmethod
    def _write_scaled(self, values: Floats32, hour: float) -> None:
        """Write each field's value, and apply `scale_values`."""

    @abstractmethod
    def play(self, actions: ArrayLike) -> Floats:
        """Settle the open round, and give each agent's reward."""

    @abstractmethod
    def reference(self) -> Floats:
        """The reference policy's actions for the open round."""

    @abstractmethod
    def actions_for(self, *arguments: Any, **quantities: Any) -> Floats:
        """The actions that stand for prices, bids or reports in the open round."""
