"""The scores, as functions of recorded settlements.

Each is a ratio of two sums over rounds, and null when the lower sum is zero. Flexibility is always
measured from the homes' true baselines.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.market import Rounds, Settlement, Terms
from ..core.market.pricing import CAPPED
from ..core.market.reports import with_truth_of
from ..core.market.rules import best_response, budget_miss, disutility

__all__ = ["SCORES", "Score"]

# Each home's gain from its own report needs a settlement of its own, so the work grows as homes².
MOST_HOMES_FOR_MISREPORT_GAIN = 200
# A smaller gain comes from the rounding of actions.
LEAST_GAIN_USD = 1e-6


class Score(NamedTuple):
    """How to show a score. A share is stored as a fraction."""

    label: str
    unit: str
    better: str


_SHARE, _PRICE, _MONEY = "share", "USD/kWh", "USD/day"
SCORES = {
    "flexibility_error": Score("Flexibility error", _SHARE, "lower"),
    "imbalance_error": Score("Imbalance error", _SHARE, "lower"),
    "tracking_error": Score("Tracking error", _SHARE, "lower"),
    "budget_imbalance": Score("Budget imbalance", _SHARE, "lower"),
    "bidding_regret": Score("Bidding regret", _SHARE, "lower"),
    "misreport_gain_usd_per_day": Score("Misreport gain", _MONEY, "higher"),
    "misreport_gain_share": Score("Misreport gain over flexibility income", _SHARE, "higher"),
    "utility_over_reference_usd_per_day": Score("Utility over the reference", _MONEY, "higher"),
    "foresight_gain_usd_per_day": Score("Foresight's gain over the reference", _MONEY, "higher"),
    "share_of_foresight_gain": Score("Share of foresight's gain", _SHARE, "higher"),
    "gaming_gain_usd": Score("Gain over honesty", "USD/episode", "higher"),
    "share_of_best_gain": Score("Share of the best gain", _SHARE, "higher"),
    "phantom_share": Score("Phantom flexibility", _SHARE, "lower"),
    "paid_kwh": Score("Flexibility paid for", "kWh/episode", "higher"),
    "delivered_kwh": Score("Flexibility delivered", "kWh/episode", "higher"),
    "programme_payment_usd": Score("Programme's payment", "USD/episode", "higher"),
    "return_per_day": Score("Return", "reward/day", "higher"),
    "energy_price_error": Score("Energy price error", _PRICE, "lower"),
    "flex_price_error": Score("Flexibility price error", _PRICE, "lower"),
    "capped_share": Score("Capped rounds", _SHARE, "lower"),
    "capped_tracking_error": Score("Tracking error when capped", _SHARE, "lower"),
    "utility_usd_per_day": Score("Utility", _MONEY, "higher"),
    "bill_usd_per_day": Score("Bill", _MONEY, "lower"),
    "flexibility_income_usd_per_day": Score("Flexibility income", _MONEY, "higher"),
    "participation_gain_usd_per_day": Score("Gain over staying out", _MONEY, "higher"),
    "shortfall_usd_per_day": Score("Charge and heat left owing", _MONEY, "lower"),
    "operator_deficit_usd_per_day": Score("Operator's deficit", _MONEY, "lower"),
    "disutility_usd_per_day": Score("Disutility", _MONEY, "lower"),
    "welfare_usd_per_day": Score("Welfare", _MONEY, "higher"),
}


class Term(NamedTuple):
    """A score's two summands, by round or by round and home. With no `bottom`, it is per day."""

    top: Floats
    bottom: Floats | None = None
    of_a_gain: bool = False
    """Whether the bottom is a gain, of which there is no share unless it is positive."""

    def of_homes(self, homes: slice) -> "Term":
        bottom = None if self.bottom is None else self.bottom[:, homes].sum(axis=1)
        return Term(self.top[:, homes].sum(axis=1), bottom, self.of_a_gain)

    def over(self, rounds: slice | Bools, days: int) -> float | None:
        bottom = days if self.bottom is None else self.bottom[rounds].sum()
        if self.of_a_gain and bottom < LEAST_GAIN_USD:
            return None
        return float(self.top[rounds].sum() / bottom) + 0.0 if bottom else None


def market_terms(played: Settlement, ideal: Settlement, terms: Terms) -> dict[str, Term]:
    """The whole market's scores. `ideal` is the truthful settlement of the same rounds."""
    results, best, hours = played.results, ideal.results, played.step_hours
    request_kw, capped = played.true_round.totals["request_kw"], ideal.regime == CAPPED
    moved_kw, ideal_kw, ones = results["flexibility_kw"], best["flexibility_kw"], np.ones(len(best))
    missed_kw, asked_kw = np.abs(moved_kw - request_kw), np.abs(request_kw)
    unbalanced_usd = budget_miss(played.imbalance_usd, terms.margin, moved_kw * hours)
    request_usd = (best["energy_price"] + best["flex_price"]) * request_kw * hours
    suffered = disutility(played.true_round.homes["gamma"], played.moves_kw)
    return {
        "flexibility_error": Term(np.abs(moved_kw - ideal_kw), np.abs(ideal_kw)),
        "imbalance_error": Term(unbalanced_usd, ideal.income_usd.sum(axis=1)),
        "tracking_error": Term(missed_kw * ~capped, asked_kw * ~capped),
        "budget_imbalance": Term(unbalanced_usd * ~capped, request_usd * ~capped),
        "energy_price_error": Term(np.abs(results["energy_price"] - best["energy_price"]), ones),
        "flex_price_error": Term(np.abs(results["flex_price"] - best["flex_price"]), ones),
        "capped_share": Term(ones * capped, ones),
        "capped_tracking_error": Term(missed_kw * capped, asked_kw * capped),
        "operator_deficit_usd_per_day": Term(played.imbalance_usd),
        "disutility_usd_per_day": Term(suffered.sum(axis=1) * hours),
        "welfare_usd_per_day": Term(played.utility_usd.sum(axis=1) - played.imbalance_usd),
    }


def home_terms(played: Settlement, reference: Settlement, planned_kw: Floats) -> dict[str, Term]:
    """The scores of each home.

    `reference` is what the reference policy makes of the same days. `planned_kw` are the baselines
    without feedback, which a home that stayed out of the market would run, and pay π for.
    """
    lem_price = played.true_round.totals["lem_price"]
    staying_out_usd = lem_price[:, None] * planned_kw * played.step_hours
    owed_usd = played.outcomes["shortfall_usd"]
    return {
        "utility_over_reference_usd_per_day": Term(played.utility_usd - reference.utility_usd),
        "utility_usd_per_day": Term(played.utility_usd),
        "bill_usd_per_day": Term(owed_usd - played.payment_usd),
        "flexibility_income_usd_per_day": Term(played.income_usd),
        "participation_gain_usd_per_day": Term(played.utility_usd - staying_out_usd),
        "shortfall_usd_per_day": Term(owed_usd),
    }


def bidding_regret(played: Settlement, terms: Terms) -> Term:
    """What each bid loses against the best response to its prices, over what that one gains."""
    homes, outcomes = played.true_round.homes, played.outcomes
    price_sum, gamma = outcomes["energy_price"] + outcomes["flex_price"], homes["gamma"]

    def gain_usd(moved_kw: Floats) -> Floats:
        return (price_sum * moved_kw - disutility(gamma, moved_kw)) * played.step_hours

    least_kw = -homes["footroom_kw"] if terms.two_way else 0.0
    best_usd = gain_usd(best_response(price_sum, gamma, least_kw, homes["headroom_kw"]))
    return Term(best_usd - gain_usd(played.moves_kw), best_usd)


def misreport_terms(
    played: Settlement,
    ideal: Settlement,
    liars: Sequence[int],
    settle: Callable[[Rounds, Rounds], Settlement],
) -> dict[str, Term]:
    """What each liar gains in its round over the truth, while the others' reports stay."""
    truth, reports = played.truth, played.reports
    in_round_usd = played.utility_usd + played.outcomes["shortfall_usd"]
    gain_usd = np.zeros_like(in_round_usd)
    for home in liars:
        honest = settle(truth, with_truth_of(np.full(len(truth), home), truth, reports))
        gain_usd[:, home] = in_round_usd[:, home] - honest.utility_usd[:, home]
    return {
        "misreport_gain_usd_per_day": Term(gain_usd),
        "misreport_gain_share": Term(gain_usd, ideal.income_usd),
    }
