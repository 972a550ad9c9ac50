"""Policies that read their environment's state, with Stable-Baselines3's `predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..core.arrays import Floats, Floats32
from ..core.errors import InputError
from ..envs.base import GameAccess
from ..envs.games.game import Rule


def innermost(env: Any) -> Any:
    """The flexmarket environment under any wrappers, or else a vector that holds several."""
    while not isinstance(env, GameAccess):
        held = getattr(env, "__dict__", {})
        inner = held.get("venv", held.get("env", held.get("aec_env")))
        if inner is None:
            break
        env = inner
    if not isinstance(env, GameAccess) and not hasattr(env, "env_method") | hasattr(env, "call"):
        raise InputError(f"expected a flexmarket environment, not {type(env).__name__}")
    return env


def call_each(env: Any, method: str, *arguments: Any) -> list[Any]:
    """Call a method of an innermost environment, or of each one that it holds."""
    if isinstance(env, GameAccess):
        return [getattr(env, method)(*arguments)]
    return list((env.env_method if hasattr(env, "env_method") else env.call)(method, *arguments))


def consult(env: Any, rule: Rule) -> tuple[Floats32, Floats]:
    """The current observations of an innermost environment, and a rule's actions for them."""
    # The rows of one market share an environment, and get the very same answer.
    answers = {id(answer): answer for answer in call_each(env, "_consult", rule)}
    observations, actions = zip(*answers.values(), strict=True)
    return np.concatenate(observations), np.concatenate(actions)


def _require_own_actions(env: Any) -> None:
    """Refuse wrappers under which an action in [−1, 1] means something else.

    `ClipAction` leaves the meaning alone, and declares a space without bounds.
    """
    space = getattr(env, "action_space", None)
    if space is None or callable(space):  # PettingZoo's wrappers keep the agents' spaces.
        return
    if not isinstance(space, Box) or not any(
        np.all(space.low == -end) and np.all(space.high == end) for end in (1.0, np.inf)
    ):
        raise InputError(
            f"this policy acts in [−1, 1], but a wrapper has changed the action space to {space}; "
            "use the environment without that wrapper"
        )


class StatePolicy:
    """A rule bound to one environment, which answers only its current observation."""

    def __init__(self, env: Any, rule: Rule) -> None:
        self._env, self._rule = innermost(env), rule
        _require_own_actions(env)

    def bound_to(self, env: Any) -> "StatePolicy":
        """The same rule, for another environment of the same role."""
        own, other = (call_each(each, "_seat")[0].game.role for each in (self._env, innermost(env)))
        if own != other:
            raise InputError(f"this policy's role is {own}, and the environment's is {other}")
        return StatePolicy(env, self._rule)

    def check_env(self, env: Any) -> None:
        """Refuse an environment in which this policy's actions would be wrong."""
        if innermost(env) is not self._env:
            raise InputError(
                "this policy reads the state of another environment; make it from the one that it "
                "plays in, as in evaluate(reference_policy(env), env)"
            )
        _require_own_actions(env)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, None]:
        """The action for an observation, a batch of them, or a mapping from agents to theirs."""
        current, actions = consult(self._env, self._rule)
        chosen = actions.astype(np.float32)
        if isinstance(observation, Mapping):
            rows = {
                agent: row for row, agent in enumerate(getattr(self._env, "possible_agents", ()))
            }
            if all(
                agent in rows and np.array_equal(seen, current[rows[agent]])
                for agent, seen in observation.items()
            ):
                return {agent: chosen[rows[agent]] for agent in observation}, None
        elif np.array_equal(observation, current):
            return chosen, None
        elif np.shape(observation) == current.shape[1:]:
            matching = chosen[(current == observation).all(axis=1)]
            if len(matching) and np.allclose(matching, matching[0], atol=1e-5):
                return matching[0], None
        raise InputError(
            "this policy reads its environment's state, and this is not that environment's current "
            "observation; pass the one from its latest reset or step, unchanged by any wrapper"
        )

    def __call__(self, observation: Any) -> Any:
        return self.predict(observation)[0]
