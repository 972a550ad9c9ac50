"""Scoring a policy against the reference."""

from __future__ import annotations

import weakref
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..baselines import baseline_policies, reference_policy
from ..baselines.policy import innermost
from ..core.market.ledger import BID, PAYMENT, UTILITY
from ..core.market.pricing import REGIMES
from ..core.market.settlement import settle
from ..core.simulation import home_columns, market_columns, round_times, table_by_home
from ..envs import make_env
from ..envs.games.game import Game
from .play import Playthrough, game_of, play
from .scores import SCORES, Term, home_terms, market_terms

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Evaluation", "evaluate", "evaluate_baselines"]

_MOST_HOMES_AT_ONCE = 100_000
_REFERENCE_PLAYS: weakref.WeakKeyDictionary[Game, Playthrough] = weakref.WeakKeyDictionary()


class Evaluation:
    """One policy's results on the days of one split.

    Attributes:
        scores: each score by name (see `SCORES`), or None where its denominator is zero. One can
            also be read as `result["tracking_error"]` or `result.tracking_error`. Scores of homes
            are summed over the learners, or over all homes when the operator learns.
        headline: the names of the role's main scores.
        distance: one number to choose checkpoints by; lower is better.
        truth, reports, bids_kw, utility: the rounds as played, for the probes; utility is in USD/h.
    """

    def __init__(self, env: Any, played: Playthrough, reference: Playthrough | None) -> None:
        game = game_of(env)
        self.role, self.scenario, self.split = game.role, game.scenario.name, game.split
        self.scenario_fingerprint = game.scenario.fingerprint
        self.options: dict[str, Any] = innermost(env).options
        if self.options.get("mechanism") is not None:
            self.options["mechanism"] = game.mechanism.name
        self.mechanism, self.terms = game.mechanism, game.days.terms
        self.learners, self.step_hours = tuple(game.learners), game.days.step_hours
        self.truth, self.reports = played.truth, played.reports
        self.bids_kw, self.utility = played.by_home[BID], played.by_home[UTILITY] / self.step_hours
        self._scenario, self._played = game.scenario, played

        self._ideal = ideal = settle(self.truth, self.truth, self.mechanism, self.terms)
        self._reference_usd = (
            ideal.utility * self.step_hours if reference is None else reference.by_home[UTILITY]
        )
        self._of_homes = home_terms(game, played, ideal, self._reference_usd)
        scored = slice(self.learners[0], self.learners[-1] + 1) if self.learners else slice(None)
        terms = market_terms(game, played, ideal)
        terms |= {name: term.of_homes(scored) for name, term in self._of_homes.items()}
        self._terms = {name: terms[name] for name in SCORES if name in terms}
        self.scores = self._scores_over(slice(None), len(played.days))
        self.headline = self._headline()

    def _headline(self) -> tuple[str, ...]:
        if self.role == "operator":
            return ("flexibility_error", "imbalance_error")
        own = "bidding_regret" if self.role == "bidder" else "misreport_gain_usd_per_day"
        names = ("utility_over_reference_usd_per_day",) * self.options["feedback"] + (own,)
        return tuple(n for n in names if n in self.scores) or ("utility_usd_per_day",)

    @property
    def distance(self) -> float:
        """The operator's two errors added, or a home's first headline score with lower better."""
        names = self.headline if self.role == "operator" else self.headline[:1]
        signs = {"lower": 1.0, "higher": -1.0}
        return sum(signs[SCORES[name].better] * (self.scores[name] or 0.0) for name in names)

    def _scores_over(self, rounds: Any, days: int) -> dict[str, float | None]:
        return {name: term.over(rounds, days) for name, term in self._terms.items()}

    def __getitem__(self, name: str) -> float | None:
        return self.scores[name]

    def __getattr__(self, name: str) -> Any:
        if name in SCORES and name in self.scores:
            return self.scores[name]
        raise AttributeError(f"an Evaluation has no {name!r}")

    def __repr__(self) -> str:
        shown = ", ".join(
            f"{name}={'None' if self[name] is None else format(self[name], '.4g')}"
            for name in self.headline
        )
        days = f"{len(self._played.days)} {self.split} days of {self.scenario!r}"
        return f"<Evaluation of the {self.role} on {days}: {shown}>"

    @cached_property
    def by_regime(self) -> pd.DataFrame:
        """The scores of each regime's rounds. Daily sums are over all days, so that they add up."""
        masks = {name: self._ideal.regime == code for code, name in enumerate(REGIMES)}
        days = len(self._played.days)
        rows = {
            name: {"rounds": int(mask.sum())} | self._scores_over(mask, days)
            for name, mask in masks.items()
        }
        return _table("regime", rows)

    @cached_property
    def by_day(self) -> pd.DataFrame:
        """The scores of each date."""
        steps, dates = self._scenario.steps_per_day, self._scenario.dates
        rows = {
            dates[day].isoformat(): self._scores_over(slice(row * steps, (row + 1) * steps), 1)
            for row, day in enumerate(self._played.days)
        }
        return _table("date", rows)

    @cached_property
    def by_home(self) -> pd.DataFrame:
        """Each home's scores, its bill among them."""
        days = len(self._played.days)

        def own(term: Term, home: int) -> float | None:
            return term.of_homes(slice(home, home + 1)).over(slice(None), days)

        rows = {
            home.name: {name: own(term, index) for name, term in self._of_homes.items()}
            for index, home in enumerate(self._scenario.homes)
        }
        return _table("home", rows)

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A row a round, beside what the reference would do in that same round."""
        import pandas as pd

        ideal = self._ideal
        energy_price, flex_price = ideal.mean_prices()
        columns = {"time": round_times(self._scenario, self._played.days)}
        columns |= market_columns(self._played.totals)
        return pd.DataFrame(columns).assign(
            regime=np.array(REGIMES)[ideal.regime],
            reward=self._played.rewards,
            reference_cleared_kw=ideal.bids_kw.sum(axis=1),
            reference_flexibility_kw=ideal.flexibility_kw.sum(axis=1),
            reference_energy_price=energy_price,
            reference_flex_price=flex_price,
        )

    @cached_property
    def home_rounds(self) -> pd.DataFrame:
        """A row a home and round."""
        by_home = self._played.by_home
        columns = home_columns(by_home) | {
            "payment_usd": by_home[PAYMENT],
            "reference_bid_kw": self._ideal.bids_kw,
            "reference_utility_usd": self._reference_usd,
        }
        if self.role == "reporter":
            names = ("gamma", "baseline_kw", "headroom_kw")
            columns |= {f"reported_{name}": getattr(self.reports, name) for name in names}
        times = round_times(self._scenario, self._played.days)
        return table_by_home(self._scenario, "time", times, columns)

    def to_frame(self) -> pd.DataFrame:
        """A row a score, with its value and unit."""
        import pandas as pd

        rows = {name: (value, SCORES[name].unit) for name, value in self.scores.items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "unit"])
        return table.rename_axis("score")

    def to_dict(self) -> dict[str, Any]:
        """The settings and scores, whole and by regime and home, as JSON can hold them."""

        def plain(table: pd.DataFrame) -> dict[str, Any]:
            return table.astype(object).where(table.notna(), None).to_dict("index")

        return {
            "role": self.role,
            "scenario": self.scenario,
            "scenario_fingerprint": self.scenario_fingerprint,
            "split": self.split,
            "days": len(self._played.days),
            "options": self.options,
            "headline": list(self.headline),
            "scores": dict(self.scores),
            "by_regime": plain(self.by_regime),
            "by_home": plain(self.by_home),
        }


def _table(label: str, rows: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(label)
    return table.astype({name: float for name in table if name in SCORES})


def _batched_twin(env: Any) -> Any:
    """A native vector environment of the same game, which plays many days at once."""
    inner, game = innermost(env), game_of(env)
    at_once = max(1, _MOST_HOMES_AT_ONCE // len(game.scenario.homes))
    count = min(len(game.split_days), at_once) * game.agents_per_market
    return make_env(game.role, count, scenario=game.scenario, split=game.split, **inner.options)


def _reference_play(env: Any) -> Playthrough | None:
    """With feedback the reference meets rounds of its own, which are played once for each game."""
    game = game_of(env)
    if not game.days.feedback:
        return None
    if game not in _REFERENCE_PLAYS:
        twin = _batched_twin(env)
        _REFERENCE_PLAYS[game] = play(reference_policy(twin), twin)
    return _REFERENCE_PLAYS[game]


def evaluate(policy: Any, env: Any) -> Evaluation:
    """Play each day of the environment's split once, and score the policy against the reference.

    Every policy meets the same days, requests and hidden types. The environment is reset with a
    seed for each day, so do not pass one that is in the middle of training.

    Args:
        policy: a run's policy, any model with Stable-Baselines3's `predict`, or a function from an
            observation to an action. For `parallel_env` it may map each agent to its own policy.
            A recurrent model's state is carried through each day.
        env: from `gym.make`, `gym.make_vec` or `parallel_env`, with any wrappers. A vector
            environment is fastest, and gives the policy batches of observations.
    """
    return Evaluation(env, play(policy, env), _reference_play(env))


def evaluate_baselines(env: Any) -> dict[str, Evaluation]:
    """Score the reference and then each simple baseline, on the environment's days.

    They play without its wrappers, so their `return_per_day` is in the built-in reward.
    """
    twin, reference = _batched_twin(env), _reference_play(env)
    plays = {"reference": reference or play(reference_policy(twin), twin)}
    plays |= {name: play(policy, twin) for name, policy in baseline_policies(twin).items()}
    return {name: Evaluation(twin, played, reference) for name, played in plays.items()}
