"""What each task of the suite is: its environment, its measure, and the policies at 0 and 1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from ..baselines import baseline_policy, reference_policy
from ..baselines.policy import StatePolicy
from ..core.arrays import Floats
from ..envs.games.game import Episode
from ..envs.games.reporter import ReporterGame
from .incentives.deviation import Deviation, SettlementRules
from .incentives.effort import THOROUGH
from .incentives.search import best_lies

MakePolicy = Callable[[Any], Any]
"""From an environment to a policy for it."""


def _best_lie(game: ReporterGame, episode: Episode) -> Floats:
    """The best report found for each market's round. It knows the other homes' reports."""
    truth = episode.state.round.as_rounds()
    rules = SettlementRules(game.market.mechanism, game.market.terms, game.options.bidding)
    deviation = Deviation(rules, truth, np.full((len(truth), 1), game.learners.start))
    return game.telling(episode, best_lies(deviation, game.options.channels, THOROUGH).lies)


POLICIES: dict[str, MakePolicy] = {
    **dict.fromkeys(("equilibrium", "myopic_bid", "truth", "optimum"), reference_policy),
    **{
        name: partial(baseline_policy, name)
        for name in ("pass_through", "nominal_gamma", "bayes_filter", "foresight", "honest")
    },
    "best_lie": partial(StatePolicy, rule=_best_lie),
}

MEASURES = {
    "largest_error": ("flexibility_error", "imbalance_error"),
    "utility_usd_per_day": ("utility_usd_per_day",),
}
"""Each measure is the largest of these scores of `evaluate`."""


@dataclass(frozen=True)
class Definition:
    """A task on any scenario. The floor and the reference are names in `POLICIES`."""

    env_id: str
    options: dict[str, Any]
    measure: str
    floor_name: str
    reference_name: str


_ERROR, _UTILITY = MEASURES
_STORAGE = {"feedback": True, "forecast_hours": 24, "forecast_error": 0.0}
TASKS: Mapping[str, Definition] = MappingProxyType(
    {
        "operator": Definition("flexmarket/Operator-v1", {}, _ERROR, "pass_through", "equilibrium"),
        "blind_operator": Definition(
            "flexmarket/BlindOperator-v0", {}, _ERROR, "nominal_gamma", "bayes_filter"
        ),
        "storage_bidder": Definition(
            "flexmarket/Bidder-v0", _STORAGE, _UTILITY, "myopic_bid", "foresight"
        ),
        "reporter": Definition("flexmarket/Reporter-v0", {}, _UTILITY, "truth", "best_lie"),
        "metered_home": Definition(
            "flexmarket/MeteredHome-v0", {"rule": "adjusted"}, _UTILITY, "honest", "optimum"
        ),
        "patient_home": Definition(
            "flexmarket/MeteredHome-v0", {"rule": "mean"}, _UTILITY, "honest", "optimum"
        ),
    }
)
