"""A policy's results: its scores, and the tables behind them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Bools
from ..core.market import Rounds, Settlement
from ..core.market.clearing import settle
from ..core.market.pricing import REGIMES
from ..core.simulation import home_columns, market_columns, round_times, table_by_home
from ..envs.games.game import Game
from .mechanism_identity import identify
from .play import Playthrough
from .references import reference_play
from .scores import (
    MOST_HOMES_FOR_MISREPORT_GAIN,
    SCORES,
    Term,
    bidding_regret,
    home_terms,
    market_terms,
    misreport_terms,
)

if TYPE_CHECKING:
    import pandas as pd


class Evaluation:
    """One policy's results on the days of one split.

    Attributes:
        scores: each score by name (see `SCORES`), or None where its denominator is zero. One can
            also be read as `result["tracking_error"]` or `result.tracking_error`. Scores of homes
            are summed over the learners, or over all homes when the operator learns.
        headline: the names of the role's main scores.
        distance: one number to choose checkpoints by; lower is better.
        settlement: every round as it was played, day after day.
        truth, reports, bids_kw, utility: the same as plain arrays; utility is in USD/h.
    """

    def __init__(
        self,
        game: Game,
        played: Playthrough,
        in_turns: bool = False,
        foresight: Playthrough | None = None,
    ) -> None:
        """`in_turns` says that the homes chose their bids, though the role is the operator's."""
        self._describe(game, played)
        settlement = played.settlement
        self._ideal = ideal = self._settle(self.truth, self.truth)
        reference = reference_play(game)
        self._reference = reference.settlement if reference else ideal
        game.market.table.plan(self._days)
        planned_kw = game.market.table.plans["baseline_kw"][self._days].reshape(self.bids_kw.shape)
        self._of_homes = home_terms(settlement, self._reference, planned_kw)
        if not game.market.feedback:
            del self._of_homes["shortfall_usd_per_day"]
        if self.role == "bidder" or in_turns:
            self._of_homes["bidding_regret"] = bidding_regret(settlement, self.terms)
        if self.role == "reporter" and len(self.learners) <= MOST_HOMES_FOR_MISREPORT_GAIN:
            self._of_homes |= misreport_terms(settlement, ideal, self.learners, self._settle)
        if foresight:
            found_usd = foresight.settlement.utility_usd - self._reference.utility_usd
            own_usd = self._of_homes["utility_over_reference_usd_per_day"].top
            self._of_homes["foresight_gain_usd_per_day"] = Term(found_usd)
            self._of_homes["share_of_foresight_gain"] = Term(own_usd, found_usd, of_a_gain=True)

        scored = slice(self.learners[0], self.learners[-1] + 1) if self.learners else slice(None)
        terms = market_terms(settlement, ideal, self.terms)
        terms |= {name: term.of_homes(scored) for name, term in self._of_homes.items()}
        terms["return_per_day"] = Term(played.rewards)
        self._terms = {name: terms[name] for name in SCORES if name in terms}
        self.scores = self._scores_over(slice(None), len(self._days))
        self.headline = self._headline(rounds_are_linked=reference is not None)

    def _describe(self, game: Game, played: Playthrough) -> None:
        self.role, self.scenario, self.split = game.role, game.scenario.name, game.split
        self.scenario_fingerprint = game.scenario.fingerprint
        self.mechanism, self.terms = game.market.mechanism, game.market.terms
        self.options: dict[str, Any] = game.options.as_dict()
        if self.options.get("mechanism") is not None:
            self.options["mechanism"] = self.mechanism.name
        self.learners, self.step_hours = tuple(game.learners), game.market.step_hours
        self.settlement = settlement = played.settlement
        self.truth, self.reports = settlement.truth, settlement.reports
        self.bids_kw, self.utility = settlement.bids_kw, settlement.utility_usd / self.step_hours
        self._home_names = [home.name for home in game.scenario.homes]
        self._scenario, self._days, self._rewards = game.scenario, game.split_days, played.rewards

    def _settle(self, truth: Rounds, reports: Rounds) -> Settlement:
        bidding = "consistent" if reports is truth else self.options["bidding"]
        return settle(truth, reports, self.mechanism, self.terms, bidding, self.step_hours)

    def _headline(self, rounds_are_linked: bool) -> tuple[str, ...]:
        if self.is_operator:
            return ("flexibility_error", "imbalance_error")
        own = "bidding_regret" if self.role == "bidder" else "misreport_gain_usd_per_day"
        names = ("utility_over_reference_usd_per_day",) * rounds_are_linked + (own,)
        return tuple(n for n in names if n in self.scores) or ("utility_usd_per_day",)

    @property
    def is_operator(self) -> bool:
        """Whether the policy set prices, with sight of its homes or without."""
        return not self.learners

    @property
    def distance(self) -> float:
        """The operator's two errors added, or a home's first headline score with lower better."""
        names = self.headline if self.is_operator else self.headline[:1]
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
        days = f"{len(self._days)} {self.split} days of {self.scenario!r}"
        return f"<Evaluation of the {self.role} on {days}: {shown}>"

    def _regimes(self) -> dict[str, Bools]:
        return {name: self._ideal.regime == code for code, name in enumerate(REGIMES)}

    @cached_property
    def by_regime(self) -> pd.DataFrame:
        """The scores of each regime's rounds. Daily sums are over all days, so that they add up."""
        days = len(self._days)
        rows = {
            name: {"rounds": int(mask.sum())} | self._scores_over(mask, days)
            for name, mask in self._regimes().items()
        }
        return _table("regime", rows)

    @cached_property
    def by_day(self) -> pd.DataFrame:
        """The scores of each date."""
        steps, dates = len(self._rewards) // len(self._days), self._scenario.dates
        rows = {
            dates[day].isoformat(): self._scores_over(slice(row * steps, (row + 1) * steps), 1)
            for row, day in enumerate(self._days)
        }
        return _table("date", rows)

    @cached_property
    def by_home(self) -> pd.DataFrame:
        """Each home's scores, its bill among them."""
        days = len(self._days)

        def own(term: Term, home: int) -> float | None:
            return term.of_homes(slice(home, home + 1)).over(slice(None), days)

        rows = {
            home: {name: own(term, index) for name, term in self._of_homes.items()}
            for index, home in enumerate(self._home_names)
        }
        return _table("home", rows)

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A row a round, beside what the reference would do in that same round."""
        import pandas as pd

        ideal = self._ideal.results
        columns = {"time": round_times(self._scenario, self._days)}
        return pd.DataFrame(columns | market_columns(self.settlement)).assign(
            regime=np.array(REGIMES)[ideal["regime"]],
            reward=self._rewards,
            reference_cleared_kw=ideal["cleared_kw"],
            reference_flexibility_kw=ideal["flexibility_kw"],
            reference_energy_price=ideal["energy_price"],
            reference_flex_price=ideal["flex_price"],
        )

    @cached_property
    def home_rounds(self) -> pd.DataFrame:
        """A row a home and round."""
        columns = home_columns(self.settlement) | {
            "payment_usd": self.settlement.payment_usd,
            "reference_bid_kw": self._ideal.bids_kw,
            "reference_utility_usd": self._reference.utility_usd,
        }
        if self.role == "reporter":
            names = ("gamma", "baseline_kw", "headroom_kw", *["footroom_kw"] * self.terms.two_way)
            columns |= {f"reported_{name}": getattr(self.reports, name) for name in names}
        times = round_times(self._scenario, self._days)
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
            "days": len(self._days),
            "options": self.options,
            "mechanism": identify(self.mechanism).model_dump(),
            "headline": list(self.headline),
            "scores": dict(self.scores),
            "by_regime": plain(self.by_regime),
            "by_home": plain(self.by_home),
        }


def _table(label: str, rows: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(label)
    return table.astype({name: float for name in table if name in SCORES})
