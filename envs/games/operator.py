"""The operator (CMO): its actions as prices, and its reward."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Records, Stock, record
from ...core.errors import InputError
from ...core.homes import headroom_bound_kw
from ...core.jit import pinned, view_formula, view_kernel
from ...core.market.pricing import balanced_prices
from ...core.market.rounds import as_floats
from ...core.market.rules import budget_miss
from ...core.market.settlement import Settlement
from ...core.market.state import PRICES_STOCK, Action, State
from ...core.scenario import Scenario
from ..observations import PRICE_SCALE
from ..options import OperatorOptions
from .chance import Keys, uniforms
from .game import Episode, Game
from .operator_view import first_notes, notes_after, operator_observer

HIDDEN_GAMMA_FACTOR = 3.0
MARKUP_SCALE = 0.02
# Actions reach these prices unless a scenario needs more, so a policy means the same in most.
USUAL_CEILINGS = {"price_sum": 64.0, "markup": 2.0}

_CONSTANTS = record(
    "sum_span",  # The sinh's argument at an action of 1.
    "markup_span",
    "zero_action",  # The action that stands for s = 0.
    "margin",
    "max_markup",
    "step_hours",
    "power_scale_kw",  # Q
    "money_scale_usd",  # M
    "tracking_weight",
    "imbalance_weight",
    penalty=np.int64,
)
_REWARDS = Stock(np.float64)
_ABSOLUTE, _SQUARED, _LOG = range(3)
_PENALTIES = {"absolute": _ABSOLUTE, "squared": _SQUARED, "log": _LOG}
# The log penalty is linear below these shares of a round's request and of its cost, and no round
# counts as smaller than this share of Q.
_MISS_KNEE, _IMBALANCE_KNEE, _SMALLEST_ROUND = 0.1, 0.5, 0.05


@view_formula
def _sinh(value: float) -> float:
    """Three times faster than `math.sinh`, and as exact as a float32 action."""
    grown = math.exp(value)
    return 0.5 * (grown - 1.0 / grown)


@pinned
@view_kernel
def _to_prices(
    actions: Floats, homes: Records, totals: Records, constants: Records, prices: Records
) -> None:
    """The prices of each action. With no second column, the budget is enforced."""
    c = constants[0]
    for n in range(totals.size):
        along = (actions[n, 0] - c.zero_action) / (1.0 - c.zero_action)
        price_sum = PRICE_SCALE * _sinh(c.sum_span * along)
        if actions.shape[1] == 2:
            markup = MARKUP_SCALE * _sinh(c.markup_span * actions[n, 1])
            markup = min(max(markup, -c.max_markup), c.max_markup)
        else:
            price_sum, markup = balanced_prices(
                price_sum, homes[n], totals[n], c.margin, c.max_markup
            )
        prices[n].price_sum, prices[n].energy_price = price_sum, totals[n].lem_price + markup


@pinned
@view_kernel
def _to_rewards(totals: Records, results: Records, constants: Records, rewards: Floats) -> None:
    c = constants[0]
    for n in range(totals.size):
        moved_kw = results[n].flexibility_kw
        miss = abs(moved_kw - totals[n].equilibrium_kw) / c.power_scale_kw
        unbalanced_usd = budget_miss(results[n].imbalance_usd, c.margin, moved_kw * c.step_hours)
        unbalanced = unbalanced_usd / c.money_scale_usd
        if c.penalty == _SQUARED:
            miss, unbalanced = miss * miss, unbalanced * unbalanced
        elif c.penalty == _LOG:
            size = max(abs(totals[n].equilibrium_kw) / c.power_scale_kw, _SMALLEST_ROUND)
            weight = size * math.sqrt(size)  # Large rounds count most, as they do in the scores.
            miss = weight * math.log1p(miss / (_MISS_KNEE * size))
            unbalanced = weight * math.log1p(unbalanced / (_IMBALANCE_KNEE * size * size))
        rewards[n] = -(c.tracking_weight * miss + c.imbalance_weight * unbalanced)


class OperatorGame(Game):
    """See `OperatorEnv`."""

    role = "operator"
    options_type = OperatorOptions

    def __init__(self, scenario: Scenario, split: str, options: OperatorOptions) -> None:
        super().__init__(scenario, split, options)
        market, terms = self.market, self.market.terms
        self.hidden = options.types == "hidden"
        self._choose_observer()
        self._first_notes = functools.lru_cache(1)(functools.partial(first_notes, market))
        self.action_names = ("price_sum",) if options.budget == "enforced" else (*USUAL_CEILINGS,)

        # No equilibrium's price sum passes both the last home's limit and π.
        gamma, most_kw = market.nominal_gamma, headroom_bound_kw(scenario)
        last_limit = 2 * (gamma * most_kw).max() * (HIDDEN_GAMMA_FACTOR if self.hidden else 1.0)
        lem_price = np.abs(scenario.lem_price) if self.two_way else scenario.lem_price
        needed = {"price_sum": max(last_limit, lem_price.max()), "markup": terms.max_markup}
        self.ceilings = {name: float(max(needed[name], USUAL_CEILINGS[name])) for name in needed}

        power_scale_kw = float(most_kw.sum() / 4) or 1.0
        typical_price = 2 * power_scale_kw / (1 / gamma).sum()
        self._constants = np.zeros(1, _CONSTANTS)
        c = self._constants[0]
        c.sum_span = math.asinh(self.ceilings["price_sum"] / PRICE_SCALE)
        c.markup_span = math.asinh(self.ceilings["markup"] / MARKUP_SCALE)
        c.zero_action = 0.0 if self.two_way else -1.0
        c.margin, c.max_markup, c.step_hours = terms.margin, terms.max_markup, market.step_hours
        c.power_scale_kw = power_scale_kw
        c.money_scale_usd = typical_price * power_scale_kw * market.step_hours
        c.tracking_weight, c.imbalance_weight = options.tracking_weight, options.imbalance_weight
        c.penalty = _PENALTIES[options.penalty]

    def _choose_observer(self) -> None:
        by_home, curve = (self.options.observation == kind for kind in ("homes", "curve"))
        self.observe_with(operator_observer(self.market, self.hidden, by_home, curve), None)

    def draw_gamma(self, keys: Keys) -> Floats | None:
        if not self.hidden:
            return None
        gamma = self.market.nominal_gamma
        return gamma * HIDDEN_GAMMA_FACTOR ** (2 * uniforms(keys, len(gamma)) - 1)

    def begin(self, state: State) -> Episode:
        return Episode(state, self._first_notes(len(state.agenda)))

    def market_action(self, episode: Episode, actions: Floats) -> Action:
        opened, prices = episode.state.round, next(PRICES_STOCK[len(actions)])
        _to_prices(actions, opened.homes, opened.totals, self._constants, prices)
        return Action(prices)

    def review(
        self, episode: Episode, state: State, settlement: Settlement
    ) -> tuple[Episode, Floats]:
        notes = episode.notes
        if self.hidden or state.devices:
            notes = notes_after(notes, settlement, self.hidden)
        return Episode(state, notes, None, episode.noise), self.rewards(settlement)

    def rewards(self, settlement: Settlement) -> Floats:
        """Each market's reward for a round."""
        rewards = next(_REWARDS[len(settlement.results)])
        _to_rewards(settlement.true_round.totals, settlement.results, self._constants, rewards)
        return rewards

    def reference(self, episode: Episode) -> Floats:
        prices = episode.state.round.equilibrium
        energy_price = prices["energy_price"]
        return self.actions_for(episode, energy_price, prices["price_sum"] - energy_price)

    def actions_for(
        self, episode: Episode, energy_price: ArrayLike, flex_price: ArrayLike
    ) -> Floats:
        energy = as_floats("energy_price", energy_price)
        flex = as_floats("flex_price", flex_price)
        lem_price, c = episode.state.round.totals["lem_price"], self._constants[0]
        if not {energy.shape, flex.shape} <= {(), lem_price.shape}:
            raise InputError(
                f"a price must be one number, or one for each of {len(lem_price)} rows"
            )
        actions = np.empty((len(lem_price), 2))
        along = np.arcsinh((energy + flex) / PRICE_SCALE) / c.sum_span
        actions[:, 0] = c.zero_action + (1.0 - c.zero_action) * along
        actions[:, 1] = np.arcsinh((energy - lem_price) / MARKUP_SCALE) / c.markup_span
        return np.clip(actions[:, : len(self.action_names)], -1.0, 1.0)
