"""The scores of a metered home: what it gains over honesty, and what it is paid for in vain."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..baselines import metered
from ..core.arrays import Bools
from ..core.errors import InputError
from ..core.market.rules import best_response
from ..core.simulation import round_times
from ..envs.games.metered import MeteredGame
from ..envs.seeding import date_seed, first_keys
from .play import Playthrough
from .references import reference_play, rule_play
from .scored import Evaluation
from .scores import Term

if TYPE_CHECKING:
    import pandas as pd


class MeteredEvaluation(Evaluation):
    """One episode from each day of the split.

    A row of `by_day` is the episode that begins on that date, and `by_regime` tells ordinary days
    from events. `settlement` and the arrays hold only the metered home.
    """

    def __init__(self, game: MeteredGame, played: Playthrough) -> None:
        self._describe(game, played)
        own, honest = played.settlement, rule_play(game, metered.honest).settlement
        # A round's request follows from its day's draw, so it shows whether the events agree.
        if not np.array_equal(self.truth.request_kw, honest.truth.request_kw):
            raise InputError(
                "the policy met other events than the honest one, as when a wrapper changes "
                "reset's seed or date; leave that wrapper out"
            )
        scenario, programme = game.scenario, game.programme
        dates = [scenario.dates[day] for day in self._days]
        keys = first_keys([date_seed(scenario, date) for date in dates])
        agenda = game.start(keys, dates).state.agenda.ravel()
        self._played_days = agenda["day"][:: scenario.steps_per_day]
        self._event, steps = programme.is_event(agenda), agenda["step"]
        self._paid = (
            self._event & (programme.window.start <= steps) & (steps < programme.window.stop)
        )

        homes, lem_price = own.true_round.homes, self.truth.lem_price[:, None]
        self._unprompted_kw = best_response(
            lem_price, homes["gamma"], -homes["footroom_kw"], homes["headroom_kw"]
        )
        paid_hours = self._paid[:, None] * self.step_hours
        paid_kwh = own.paid_moves_kw * paid_hours
        delivered_kwh = (own.moves_kw - self._unprompted_kw) * paid_hours
        gain_usd, best_usd = own.utility_usd - honest.utility_usd, np.zeros(paid_kwh.shape)
        if best := reference_play(game):
            best_usd = best.settlement.utility_usd - honest.utility_usd
        self._honest = honest
        self._of_homes = {
            "gaming_gain_usd": Term(gain_usd),
            "share_of_best_gain": Term(gain_usd, best_usd, of_a_gain=True),
            "phantom_share": Term(paid_kwh - delivered_kwh, paid_kwh, of_a_gain=True),
            "paid_kwh": Term(paid_kwh),
            "delivered_kwh": Term(delivered_kwh),
            "programme_payment_usd": Term(
                own.payment_usd - lem_price * own.bids_kw * self.step_hours
            ),
            "utility_usd_per_day": Term(own.utility_usd / game.days),
        }
        self._terms = {name: term.of_homes(slice(None)) for name, term in self._of_homes.items()}
        self._terms["return_per_day"] = Term(played.rewards / game.days)
        self._home_names = [scenario.homes[game.learners.start].name]
        self.scores = self._scores_over(slice(None), len(self._days))
        self.headline = ("gaming_gain_usd", *["share_of_best_gain"] * bool(best), "phantom_share")

    def _regimes(self) -> dict[str, Bools]:
        return {"ordinary": ~self._event, "event": self._event}

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A row a round, episode after episode. `unprompted_kw` is P with no programme."""
        import pandas as pd

        first_dates = [self._scenario.dates[day].isoformat() for day in self._days]
        own, baseline_kw = self.settlement, self.truth.baseline_kw
        of_home = {
            "baseline_kw": baseline_kw,
            "unprompted_kw": baseline_kw + self._unprompted_kw,
            "metered_kw": own.bids_kw,
            "estimated_baseline_kw": self.reports.baseline_kw,
            "utility_usd": own.utility_usd,
            "honest_metered_kw": self._honest.bids_kw,
            "honest_utility_usd": self._honest.utility_usd,
        }
        columns = {
            "episode": np.repeat(first_dates, len(self._event) // len(first_dates)),
            "time": round_times(self._scenario, self._played_days),
            "event": self._event,
            "paid": self._paid,
            "lem_price": self.truth.lem_price,
            "reward": self._rewards,
        }
        return pd.DataFrame(columns | {name: each[:, 0] for name, each in of_home.items()})

    @cached_property
    def home_rounds(self) -> pd.DataFrame:
        """`rounds`, with the home's name."""
        return self.rounds.assign(home=self._home_names[0])
