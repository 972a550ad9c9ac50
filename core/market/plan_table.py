"""The homes' plans for a scenario's days, kept in memory for all the markets of a process."""

import weakref
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..arrays import Ints, Records, record
from ..homes import LiveHomes, Plans, plan_days
from ..scenario.scenario import Scenario
from .requests import request_quantiles

PLAN = record("baseline_kw", "headroom_kw", "footroom_kw")

# Planning returns every device's series, so a long request is taken in parts of this many values.
_VALUES_AT_ONCE = 1_000_000

Progress = Callable[[int], None] | None


def plan_records(plans: Plans | LiveHomes) -> Records:
    """The baselines and rooms of whole days' plans, or of live homes' current step, as `PLAN`s."""
    records = np.empty(plans.baseline_kw.shape, PLAN)
    for name in PLAN.names or ():
        records[name] = getattr(plans, name)
    return records


class PlanTable:
    """A day's plans are fetched when it is first asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.request_quantiles = request_quantiles(scenario)
        self.plans = np.empty((*scenario.lem_price.shape, len(scenario.homes)), PLAN)
        """Shape (days, steps, homes). Days not yet planned are untouched, and take no memory."""
        self._planned = np.zeros(len(self.plans), dtype=bool)

    def __reduce__(self) -> tuple[Any, ...]:
        return plan_table_of, (self.scenario,)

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
        if np.count_nonzero(planned) == planned.size:
            return
        missing = np.unique(days[~planned])
        at_once = max(1, _VALUES_AT_ONCE // self.plans[0].size)
        for part in np.split(missing, range(at_once, len(missing), at_once)):
            plans = plan_days(
                self.scenario, part, workers=workers, executor=executor, progress=progress
            )
            self.keep(part, plans)

    def keep(self, days: Ints, plans: Plans) -> None:
        """Take in the plans of these days."""
        self.plans[days] = plan_records(plans)
        self._planned[days] = True


_IN_USE: weakref.WeakValueDictionary[str, PlanTable] = weakref.WeakValueDictionary()


def plan_table_of(scenario: Scenario) -> PlanTable:
    """The table that all of a process's users of an equal scenario share."""
    table = _IN_USE.get(scenario.fingerprint)
    if table is None:
        table = _IN_USE[scenario.fingerprint] = PlanTable(scenario)
    return table
