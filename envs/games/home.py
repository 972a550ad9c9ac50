"""What bidders and reporters have in common: who acts, what a home knows, and its reward."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Floats32, Ints
from ...core.errors import InputError
from ...core.homes import STATE_NAMES
from ...core.jit import view_kernel
from ...core.market.days import MarketDays
from ...core.market.ledger import BASELINE, BID, GAMMA, HEADROOM, UTILITY, Totals
from ...core.market.rounds import as_floats
from ...core.scenario import Scenario
from .fields import (
    MARKET_FIELDS,
    MARKET_SIZE,
    OWN_FIELDS,
    PRICE_FIELDS,
    Field,
    ratio,
    scale_values,
    write_market,
)
from .game import Game
from .options import HomeOptions

_LOAD_SHARE = Field("load_share", 0.5, "P⁰ / B")
_IS_TEMPERATURE = np.array([name.endswith("_c") for name in STATE_NAMES])
_FEEDBACK_FIELDS = (
    *(
        Field(f"{name.removesuffix('_c')}_change_c", 1.0, "°C above its value at midnight")
        if temperature
        else Field(name, 0.5, "state of charge; 0 without the device")
        for name, temperature in zip(STATE_NAMES, _IS_TEMPERATURE, strict=True)
    ),
    Field("sold_kwh", 5.0, "what it has delivered above its baselines today"),
)


@view_kernel
def _write(
    by_home: Floats,
    totals: Totals,
    first: int,
    further: Floats,
    hour: float,
    priced: bool,
    factors: Floats32,
    values: Floats32,
) -> None:
    """Write the market's fields, the home's own, the prices if `priced`, and `further`."""
    learners = further.shape[1]
    for n in range(totals.size):
        market = totals[n]
        for learner in range(learners):
            row, home, at = values[n * learners + learner], first + learner, MARKET_SIZE + 4
            write_market(market, by_home.shape[2], hour, row)
            row[at - 4], row[at - 3] = by_home[BASELINE, n, home], by_home[HEADROOM, n, home]
            row[at - 2] = by_home[GAMMA, n, home]
            row[at - 1] = ratio(by_home[BASELINE, n, home], market.baseline_kw)
            if priced:
                row[at], row[at + 1] = market.price_sum, market.energy_price
                row[at + 2] = market.price_sum - market.energy_price
                at += 3
            for column in range(further.shape[2]):
                row[at + column] = further[n, learner, column]
    scale_values(values, factors)


@view_kernel
def _utility_rates(by_home: Floats, first: int, learners: int, hours: float, out: Floats) -> None:
    for n in range(by_home.shape[1]):
        for learner in range(learners):
            out[n * learners + learner] = by_home[UTILITY, n, first + learner] / hours


def _learners(scenario: Scenario, home: int | str) -> range:
    if home == "all":
        return range(len(scenario.homes))
    index = scenario.home_index(home)
    return range(index, index + 1)


class HomeGame(Game):
    """One home of each market acts, or all of them do."""

    sees_prices: bool

    def __init__(
        self, days: MarketDays, split: str, options: HomeOptions, memory: Sequence[Field] = ()
    ) -> None:
        """`memory` names what a subclass keeps in the first columns of `_further`."""
        super().__init__(days, split, options)
        self.learners = _learners(self.scenario, options.home)
        self.own = slice(self.learners.start, self.learners.stop)
        self._further_fields = (*memory, *_FEEDBACK_FIELDS * days.feedback)
        prices = PRICE_FIELDS * self.sees_prices
        fields = (*MARKET_FIELDS, *OWN_FIELDS, _LOAD_SHARE, *prices, *self._further_fields)
        self._declare(fields, self.action_names)
        # The gain is counted from a day without feedback that the reference plays alongside. The
        # learner cannot change that day, so its best policy is the same as for plain utility.
        self._alongside = MarketDays(self.scenario) if options.reward == "gain" else None

    def begin(self, days: Ints, requests: Ints | None) -> None:
        super().begin(days, requests)
        self._further = np.zeros((len(days), len(self.learners), len(self._further_fields)))
        if self._alongside is not None:
            self._alongside.start(days, requests)
        if self.days.feedback:
            self._origin = np.where(_IS_TEMPERATURE, self.days.live.states[:, self.own], 0.0)
            self._read_states()

    def _read_states(self) -> None:
        states = self.days.live.states[:, self.own] - self._origin
        self._further[..., -len(_FEEDBACK_FIELDS) : -1] = np.where(np.isnan(states), 0.0, states)

    def _write_scaled(self, values: Floats32, hour: float) -> None:
        days = self.days
        _write(
            days.by_home, days.totals, self.learners.start, self._further, hour, self.sees_prices,
            self._factors, values,
        )  # fmt: skip

    def play(self, actions: ArrayLike) -> Floats:
        days = self.days
        self._settle(self.checked(actions))
        rewards = self._last_utility(days)
        if self._alongside is not None:
            self._settle_reference(self._alongside)
            rewards -= self._last_utility(self._alongside)
        if days.feedback:
            moved_kw = days.last[0][BID, :, self.own] - days.last[0][BASELINE, :, self.own]
            self._further[..., -1] += moved_kw * days.step_hours
            self._read_states()
        return rewards

    def _last_utility(self, days: MarketDays) -> Floats:
        """Each agent's, in USD/h."""
        rates, learners = np.empty(self.action_shape[0]), self.agents_per_market
        _utility_rates(days.last[0], self.learners.start, learners, days.step_hours, rates)
        return rates

    def own_values(self, row: int) -> Floats:
        """One row of the open round's ledger, with a value an agent."""
        return self.days.by_home[row, :, self.own].ravel()

    def _by_agent(self, name: str, values: ArrayLike) -> Floats:
        array, agents = as_floats(name, values), self.action_shape[0]
        if array.shape not in ((), (agents,)):
            raise InputError(f"{name} must be one number, or one for each of {agents} rows")
        return np.broadcast_to(array, agents)

    @abstractmethod
    def _settle(self, actions: Floats) -> None:
        """Close the open round with these checked actions."""

    @abstractmethod
    def _settle_reference(self, days: MarketDays) -> None:
        """Close the open round of other days, with every home playing the reference."""


def share_of(part: Floats, whole: Floats, otherwise: float) -> Floats:
    """part / whole, or `otherwise` where the whole is zero."""
    return np.divide(part, whole, out=np.full(whole.shape, otherwise), where=whole > 0)
