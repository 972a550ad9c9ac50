"""The reference policy, and the simple baselines that suit an environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.errors import InputError, require_choice
from ..envs.base import GameAccess
from ..envs.games.game import Rule
from . import metered, rules
from .bayes import bayes_filter
from .foresight import foresight, require_feedback
from .policy import StatePolicy, innermost

__all__ = ["baseline_policies", "baseline_policy", "reference_policy"]

_RULES: dict[str, dict[str, Rule]] = {
    "operator": {
        "pass_through": rules.pass_price_through,
        "paper_formula": rules.paper_formula,
        "offer_nothing": rules.buy_nothing,
        "offer_everything": rules.buy_everything,
    },
    "bidder": {
        "pass_through": rules.answer_upper_price,
        "offer_nothing": rules.bid_baseline,
        "offer_everything": rules.bid_limit,
    },
    "reporter": {"offer_nothing": rules.report_least, "offer_everything": rules.report_most},
}
_RULES["blind-operator"] = _RULES["operator"] | {
    "nominal_gamma": rules.nominal_gamma,
    "bayes_filter": bayes_filter,
}
_RULES["metered-home"] = {
    "pass_through": metered.ignore_programme,
    "honest": metered.honest,
    "gamer": metered.gamer,
}
_FOR_HIDDEN_TYPES: dict[str, Rule] = {
    "nominal_gamma": rules.nominal_gamma,
    "gamma_estimator": rules.estimated_gamma,
}


class RandomPolicy:
    """Uniform actions from a seeded stream."""

    def __init__(self, size: int, seed: int) -> None:
        self._size, self._generator = size, np.random.default_rng(seed)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, None]:
        if isinstance(observation, Mapping):
            return {agent: self(seen) for agent, seen in observation.items()}, None
        shape = (*np.shape(observation)[:-1], self._size)
        return self._generator.uniform(-1, 1, shape).astype(np.float32), None

    def __call__(self, observation: Any) -> Any:
        return self.predict(observation)[0]


def reference_policy(env: Any) -> StatePolicy:
    """The equilibrium prices, the best response, the truth, or a metered home's optimum.

    It is an oracle: it reads the state of `env`, since an observation may hide γ, and refuses an
    observation that is not the current one. `env` may be single, vector or PettingZoo. With
    feedback it is myopic, and a learner may beat it.
    """
    if isinstance(inner := innermost(env), GameAccess):
        inner.game.games[0].require_reference()
    return StatePolicy(env, rules.reference)


def baseline_policies(env: Any, seed: int = 0) -> dict[str, Any]:
    """The simple baselines for an environment's role and options, by name. `seed` is `random`'s."""
    inner = innermost(env)
    if not isinstance(inner, GameAccess) or hasattr(inner, "agent_iter"):
        raise InputError(
            "the simple baselines need a single, native vector or parallel environment, "
            f"not {type(inner).__name__}"
        )
    chosen = dict(_RULES[inner.role])
    if inner.options.get("types") == "hidden":
        chosen |= _FOR_HIDDEN_TYPES
    policies = {name: StatePolicy(env, rule) for name, rule in chosen.items()}
    return {"random": RandomPolicy(len(inner.action_names), seed), **policies}


def baseline_policy(name: str, env: Any, seed: int = 0) -> Any:
    """One of `baseline_policies`, or `"foresight"`, which they leave out since it is slow."""
    policies, game = baseline_policies(env, seed), innermost(env).game.games[0]
    if name == "foresight":
        require_feedback(game)
        return StatePolicy(env, foresight)
    require_choice("the baseline", name, policies)
    return policies[name]
