"""The scores. Each is a ratio of two sums over rounds, and null when the lower sum is zero."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.market.ledger import BID, PAYMENT, SHORTFALL, UTILITY
from ..core.market.pricing import CAPPED
from ..core.market.rounds import Rounds
from ..core.market.rules import disutility
from ..core.market.settlement import Settlement, as_reported, settle
from ..envs.games.game import Game
from .play import Playthrough

__all__ = ["SCORES", "Score"]

# Each home's gain from its own report needs a settlement of its own, so the work grows as homes².
MOST_HOMES_FOR_MISREPORT_GAIN = 200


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

    def of_homes(self, homes: slice) -> "Term":
        bottom = None if self.bottom is None else self.bottom[:, homes].sum(axis=1)
        return Term(self.top[:, homes].sum(axis=1), bottom)

    def over(self, rounds: slice | Bools, days: int) -> float | None:
        bottom = days if self.bottom is None else self.bottom[rounds].sum()
        return float(self.top[rounds].sum() / bottom) + 0.0 if bottom else None


def market_terms(game: Game, played: Playthrough, ideal: Settlement) -> dict[str, Term]:
    """The whole market's scores. `ideal` is the truthful settlement of the same rounds."""
    totals, by_home, truth = played.totals, played.by_home, ideal.reports
    capped = ideal.regime == CAPPED
    energy_price, flex_price = ideal.mean_prices()
    missed_kw = np.abs(totals["flexibility_kw"] - truth.request_kw)
    step_hours, ones = game.days.step_hours, np.ones(len(truth))
    margin_usd = game.days.terms.margin * totals["flexibility_kw"] * step_hours
    cost_usd = (energy_price + flex_price) * truth.request_kw * step_hours
    moved_kw = by_home[BID] - truth.baseline_kw
    ideal_kw = ideal.flexibility_kw.sum(axis=1)
    return {
        "flexibility_error": Term(np.abs(moved_kw.sum(axis=1) - ideal_kw), ideal_kw),
        "imbalance_error": Term(
            np.abs(totals["imbalance_usd"] + margin_usd), ideal.income.sum(axis=1) * step_hours
        ),
        "tracking_error": Term(missed_kw * ~capped, truth.request_kw * ~capped),
        "budget_imbalance": Term(
            np.abs(totals["imbalance_usd"] + margin_usd) * ~capped, cost_usd * ~capped
        ),
        "return_per_day": Term(played.rewards),
        "energy_price_error": Term(np.abs(totals["energy_price"] - energy_price), ones),
        "flex_price_error": Term(np.abs(totals["flex_price"] - flex_price), ones),
        "capped_share": Term(ones * capped, ones),
        "capped_tracking_error": Term(missed_kw * capped, truth.request_kw * capped),
        "operator_deficit_usd_per_day": Term(totals["imbalance_usd"]),
        "disutility_usd_per_day": Term(disutility(truth.gamma, moved_kw).sum(axis=1) * step_hours),
        "welfare_usd_per_day": Term(by_home[UTILITY].sum(axis=1) - totals["imbalance_usd"]),
    }


def home_terms(
    game: Game, played: Playthrough, ideal: Settlement, reference_usd: Floats
) -> dict[str, Term]:
    """The scores of each home. `reference_usd` is its utility when the reference plays."""
    by_home, truth, step_hours = played.by_home, ideal.reports, game.days.step_hours
    utility_usd, owed_usd = by_home[UTILITY], by_home[SHORTFALL]
    in_round_usd = utility_usd + owed_usd
    staying_out_usd = truth.lem_price[:, None] * truth.baseline_kw * step_hours
    if game.role == "reporter":
        income = _settled(game, truth, played.reports).income
    else:
        income = played.totals["price_sum"][:, None] * (by_home[BID] - truth.baseline_kw)
    terms = {
        "utility_over_reference_usd_per_day": Term(utility_usd - reference_usd),
        "utility_usd_per_day": Term(utility_usd),
        "bill_usd_per_day": Term(owed_usd - by_home[PAYMENT]),
        "flexibility_income_usd_per_day": Term(income * step_hours),
        "participation_gain_usd_per_day": Term(utility_usd - staying_out_usd),
    }
    if game.days.feedback:
        terms["shortfall_usd_per_day"] = Term(owed_usd)
    if game.role == "bidder":
        best_gain = ideal.income - disutility(truth.gamma, ideal.flexibility_kw)
        terms["bidding_regret"] = Term(
            ideal.utility * step_hours - in_round_usd, best_gain * step_hours
        )
    if game.role == "reporter" and len(game.learners) <= MOST_HOMES_FOR_MISREPORT_GAIN:
        gain_usd = np.zeros_like(utility_usd)
        for home in game.learners:
            honest = _settled(game, truth, _with_truth_of(home, truth, played.reports))
            gain_usd[:, home] = in_round_usd[:, home] - honest.utility[:, home] * step_hours
        terms["misreport_gain_usd_per_day"] = Term(gain_usd)
        terms["misreport_gain_share"] = Term(gain_usd, ideal.income * step_hours)
    return terms


def _settled(game: Game, truth: Rounds, reports: Rounds) -> Settlement:
    return settle(truth, reports, game.mechanism, game.days.terms, game.options.bidding)


def _with_truth_of(home: int, truth: Rounds, reports: Rounds) -> Rounds:
    """The reports with one home's put right."""
    mended = {}
    for name in ("baseline_kw", "headroom_kw", "gamma"):
        mended[name] = getattr(reports, name).copy()
        mended[name][:, home] = getattr(truth, name)[:, home]
    return as_reported(truth, **mended)
