"""All that is fixed about a scenario's days: prices, request fractions and plans."""

import weakref
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..arrays import Ints
from ..homes import Plans, plan_days
from ..scenario.scenario import Scenario
from .requests import request_fractions

# Planning returns every device's series, so a long request is taken in parts of this many values.
_VALUES_AT_ONCE = 1_000_000

Progress = Callable[[int], None] | None


class Almanac:
    """A day's plans are fetched when it is first asked for, and then kept in memory."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.fractions = request_fractions(scenario)
        days, steps = scenario.lem_price.shape
        self.plans_kw = np.empty((days, steps, 2, len(scenario.homes)))
        """Baselines and headrooms. Days not yet planned are untouched, and take no memory."""
        self._planned = np.zeros(days, dtype=bool)

    def __reduce__(self) -> tuple[Any, ...]:
        return almanac_of, (self.scenario,)

    def plan(
        self,
        days: Ints,
        workers: int = 1,
        progress: Progress = None,
        executor: Executor | None = None,
    ) -> None:
        """Have the plans of these days ready. `progress` counts home-days."""
        planned = self._planned[days]
        if progress:
            progress(len(np.unique(days[planned])) * len(self.scenario.homes))
        if planned.all():
            return
        missing = np.unique(days[~planned])
        at_once = max(1, _VALUES_AT_ONCE // self.plans_kw[0, :, 0].size)
        for part in np.split(missing, range(at_once, len(missing), at_once)):
            plans = plan_days(
                self.scenario, part, workers=workers, executor=executor, progress=progress
            )
            self.keep(part, plans)

    def keep(self, days: Ints, plans: Plans) -> None:
        """Take in the plans of these days."""
        self.plans_kw[days, :, 0], self.plans_kw[days, :, 1] = plans.baseline_kw, plans.headroom_kw
        self._planned[days] = True


_IN_USE: weakref.WeakValueDictionary[str, Almanac] = weakref.WeakValueDictionary()


def almanac_of(scenario: Scenario) -> Almanac:
    """The almanac that all of a process's users of an equal scenario share."""
    almanac = _IN_USE.get(scenario.fingerprint)
    if almanac is None:
        almanac = _IN_USE[scenario.fingerprint] = Almanac(scenario)
    return almanac
