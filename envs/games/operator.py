"""The operator: its actions as prices, and its reward."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Floats32, Ints
from ...core.errors import InputError
from ...core.homes import headroom_bound_kw
from ...core.jit import view_kernel
from ...core.market.days import MarketDays
from ...core.market.ledger import GAMMA, HEADROOM, Totals
from ...core.market.pricing import nearest_allowed
from ...core.market.rounds import as_floats
from .fields import PRICE_SCALE
from .game import Game, Keys
from .operator_view import OperatorView
from .options import OperatorOptions

HIDDEN_GAMMA_FACTOR = 3.0
MARKUP_SCALE = 0.02
# Actions reach these prices unless a scenario needs more, so a policy means the same in most.
USUAL_CEILINGS = {"price_sum": 64.0, "markup": 2.0}


@view_kernel
def _sinh(value: float) -> float:
    """Several times faster than the C library's, and as exact as a float32 action."""
    grown = math.exp(value)
    return 0.5 * (grown - 1.0 / grown)


@view_kernel
def _post_prices(
    actions: Floats,
    by_home: Floats,
    totals: Totals,
    sum_span: float,
    markup_span: float,
    margin: float,
    cap: float,
) -> None:
    """Post the prices of each action. With no second column, the budget is enforced."""
    for n in range(totals.size):
        market = totals[n]
        price_sum = PRICE_SCALE * _sinh(sum_span * (actions[n, 0] + 1.0) / 2.0)
        if actions.shape[1] == 2:
            markup = min(max(MARKUP_SCALE * _sinh(markup_span * actions[n, 1]), -cap), cap)
        else:
            price_sum, markup, _, _ = nearest_allowed(
                by_home[HEADROOM, n], by_home[GAMMA, n], price_sum,
                market.baseline_kw, market.lem_price, margin, cap, False,
            )  # fmt: skip
        market.price_sum, market.energy_price = price_sum, market.lem_price + markup


@view_kernel
def _score(
    totals: Totals, weights: Floats, margin_usd_per_kw: float, squared: bool, rewards: Floats
) -> None:
    """`weights` are those of the miss in kW and of the imbalance in USD, scales included."""
    for n in range(totals.size):
        market = totals[n]
        miss = abs(market.flexibility_kw - market.equilibrium_kw)
        unbalanced = abs(market.imbalance_usd + margin_usd_per_kw * market.flexibility_kw)
        if squared:
            miss, unbalanced = miss * miss, unbalanced * unbalanced
        rewards[n] = -(weights[0] * miss + weights[1] * unbalanced)


def _uniforms(keys: Keys, count: int) -> Floats:
    """A row of uniform numbers in [0, 1) for each key, by SplitMix64: no generator a market."""
    bits = keys[:, None] + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> 31)) >> 11) / 2.0**53


class OperatorGame(Game):
    """See `OperatorEnv`."""

    role = "operator"
    options_type = OperatorOptions

    def __init__(self, days: MarketDays, split: str, options: OperatorOptions) -> None:
        super().__init__(days, split, options)
        self.hidden, self.enforced = options.types == "hidden", options.budget == "enforced"
        self.view = OperatorView(days, self.hidden, options.observation == "homes")
        self._declare(self.view.fields, ("price_sum",) if self.enforced else tuple(USUAL_CEILINGS))

        # No equilibrium's price sum passes both the last home's limit and π.
        gamma, most_kw = days.nominal_gamma, headroom_bound_kw(self.scenario)
        last_limit = 2 * (gamma * most_kw).max() * (HIDDEN_GAMMA_FACTOR if self.hidden else 1.0)
        margin, cap = float(days.terms.margin), float(days.terms.max_markup)
        needed = {"price_sum": max(last_limit, self.scenario.lem_price.max()), "markup": cap}
        self.ceilings = {name: float(max(needed[name], USUAL_CEILINGS[name])) for name in needed}
        self._pricing = (
            math.asinh(self.ceilings["price_sum"] / PRICE_SCALE),
            math.asinh(self.ceilings["markup"] / MARKUP_SCALE),
            margin,
            cap,
        )

        self.power_scale_kw = float(most_kw.sum() / 4) or 1.0
        typical_price = 2 * self.power_scale_kw / (1 / gamma).sum()
        self.money_scale_usd = float(typical_price * self.power_scale_kw * days.step_hours)
        squared = options.penalty == "squared"
        scales = np.array([self.power_scale_kw, self.money_scale_usd]) ** (2 if squared else 1)
        weights = np.array([options.tracking_weight, options.imbalance_weight]) / scales
        self._scoring = (weights, margin * days.step_hours, squared)

    def _gamma_factor(self, keys: Keys) -> Floats | None:
        if not self.hidden:
            return None
        return HIDDEN_GAMMA_FACTOR ** (2 * _uniforms(keys, len(self.scenario.homes)) - 1)

    def begin(self, days: Ints, requests: Ints | None) -> None:
        super().begin(days, requests)
        self.view.begin(len(days))

    def _write_scaled(self, values: Floats32, hour: float) -> None:
        self.view.write(values, hour, self._factors)

    def post(self, actions: ArrayLike) -> None:
        """Post the actions' prices in the open round."""
        _post_prices(self.checked(actions), self.days.by_home, self.days.totals, *self._pricing)

    def review(self) -> Floats:
        """Take note of the round just settled, and give its rewards."""
        by_home, totals = self.days.last
        self.view.remember(by_home, totals)
        rewards = np.empty(len(totals))
        _score(totals, *self._scoring, rewards)
        return rewards

    def play(self, actions: ArrayLike) -> Floats:
        self.post(actions)
        self.days.settle_posted()
        return self.review()

    def reference(self) -> Floats:
        totals = self.days.totals
        return self.actions_for(
            totals["energy_price"], totals["price_sum"] - totals["energy_price"]
        )

    def actions_for(self, energy_price: ArrayLike, flex_price: ArrayLike) -> Floats:
        energy = as_floats("energy_price", energy_price)
        flex = as_floats("flex_price", flex_price)
        lem_price = self.days.totals["lem_price"]
        if not {energy.shape, flex.shape} <= {(), lem_price.shape}:
            raise InputError(
                f"a price must be one number, or one for each of {len(lem_price)} rows"
            )
        sum_span, markup_span, _, _ = self._pricing
        actions = np.empty((len(lem_price), 2))
        actions[:, 0] = 2 * np.arcsinh((energy + flex) / PRICE_SCALE) / sum_span - 1
        actions[:, 1] = np.arcsinh((energy - lem_price) / MARKUP_SCALE) / markup_span
        return np.clip(actions[:, : len(self.action_names)], -1.0, 1.0)
