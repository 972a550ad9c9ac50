"""Running a scenario's market through whole days."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..homes import LiveHomes
from ..scenario.scenario import Scenario
from . import ledger
from .almanac import Progress, almanac_of
from .ledger import BASELINE, BID, SHORTFALL, UTILITY, Totals
from .rounds import Rounds, Terms
from .settlement import Settlement

_NO_SHARES = np.empty((0, 0))


class MarketDays:
    """Several markets that go through a day each, in step.

    A round is open in `by_home` and `totals`. One of the `settle` methods closes it, after which it
    is `last` and the next is open. Each round gets new arrays, so views of `last` stay true. When
    the day is `done`, the final round stays in `by_home` and `totals`.
    """

    by_home: Floats
    totals: Totals
    last: tuple[Floats, Totals]
    posts_prices = True
    """Whether a round opens at its equilibrium prices, which only `settle_posted` needs."""

    def __init__(self, scenario: Scenario, feedback: bool = False) -> None:
        market = scenario.settings.market
        self.scenario, self.feedback = scenario, feedback
        self.terms = Terms.of(market)
        self.almanac = almanac_of(scenario)
        self.nominal_gamma = np.array([home.gamma for home in scenario.homes])
        self.steps, self.step_hours = scenario.steps_per_day, scenario.step_hours
        self.step, self.done = 0, True
        self.days: Ints = np.empty(0, np.int64)
        self.live: Any = None
        """With feedback, the homes as they stand."""
        self._rules = (market.request == "interior", float(market.margin), float(market.max_markup))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An almanac is copied without its plans.
        vars(self).update(state)
        if not self.feedback:
            self.almanac.plan(self.days)

    def start(
        self, days: Ints, requests: Ints | None = None, gamma_factor: Floats | None = None
    ) -> None:
        """Open the first round of each day.

        `requests` are rows of the almanac's fractions, by default each date's own. `gamma_factor`,
        of shape (markets, homes), multiplies the scenario's γ.
        """
        if self.feedback:
            self.live = LiveHomes(self.scenario, days)
        else:
            self.almanac.plan(days)
        self._series = np.empty((2, len(days), self.steps))
        self.scenario.lem_price.take(days, 0, self._series[0], "clip")
        self.almanac.fractions.take(
            days if requests is None else requests, 0, self._series[1], "clip"
        )
        self._gamma = np.empty((len(days), len(self.nominal_gamma)))
        self._gamma[:] = self.nominal_gamma
        if gamma_factor is not None:
            self._gamma *= gamma_factor
        self._shape = (ledger.ROWS, *self._gamma.shape)
        self.days, self.step, self.done = days, 0, False
        self._open()

    def truth(self) -> Rounds:
        """The open round of each market."""
        return ledger.true_rounds(self.by_home, self.totals)

    def settle_posted(self, first: int = 0, shares: Floats = _NO_SHARES) -> None:
        """Close the round at the posted prices; see `ledger.settle_posted`."""
        ledger.settle_posted(self.by_home, self.totals, first, shares, self.step_hours)
        self._close()

    def settle_as(self, settlement: Settlement) -> None:
        """Close the round as a mechanism settled it."""
        ledger.enter(settlement, self.by_home, self.totals, self.step_hours)
        self._close()

    def _open(self) -> None:
        if self.live is None:
            plans_kw, places, plan_step = self.almanac.plans_kw, self.days, self.step
        else:
            plans_kw = np.stack([self.live.baseline_kw, self.live.headroom_kw], axis=1)[:, None]
            places, plan_step = np.arange(len(self.days)), 0
        self.by_home = by_home = np.zeros(self._shape)
        self.totals = totals = np.zeros(len(places), ledger.TOTALS)
        interior, margin, cap = self._rules
        ledger.open_round(
            plans_kw, places, plan_step, self._series, self.step, self._gamma,
            self.posts_prices, interior, margin, cap, by_home, totals,
        )  # fmt: skip

    def _close(self) -> None:
        by_home = self.by_home
        if self.live is not None:
            room_kw = self.live.headroom_kw  # The clip takes off only the bid's rounding.
            owed_kwh = self.live.deliver(
                np.clip(by_home[BID] - by_home[BASELINE], -room_kw, room_kw)
            )
            by_home[SHORTFALL] = owed_kwh * self.scenario.settings.market.shortfall_price
            by_home[UTILITY] -= by_home[SHORTFALL]
        self.last = by_home, self.totals
        self.step += 1
        if self.step < self.steps:
            self._open()
        else:
            self.done, self.by_home, self.totals = True, by_home.copy(), self.totals.copy()


def scenario_rounds(
    scenario: Scenario, days: Sequence[int] | Ints, *, workers: int = 1, progress: Progress = None
) -> Rounds:
    """The true rounds of these days without feedback, day after day."""
    indices = np.array(days, dtype=np.int64)
    market = MarketDays(scenario)
    market.almanac.plan(indices, workers, progress)
    market.start(indices)
    steps = []
    while not market.done:
        steps.append((market.by_home, market.totals))
        market.settle_posted()
    return ledger.true_rounds(*ledger.join_steps(steps))
