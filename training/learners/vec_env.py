"""`as_vec_env`: the door from flexmarket's batched environments to Stable-Baselines3."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gymnasium.vector import VectorEnv

from ...core.errors import InputError
from ..extras import require_extra

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def as_vec_env(env: Any, *, info: bool = False) -> VecEnv:
    """Make a Stable-Baselines3 `VecEnv`, on which all learners share one policy.

    Args:
        env: A vector environment from `gym.make_vec`, a `parallel_env`, or a list of
            `parallel_env`s. Each sub-environment, or each agent, becomes one environment.
            Subclasses and wrappers are honoured.
        info: Whether to pass each step's `info` on, which is slower. `TimeLimit.truncated`,
            and at an episode's end `terminal_observation` and `episode`, are given either way.
    """
    require_extra("train")
    from pettingzoo import ParallelEnv

    from .parallel_adapter import ParallelAdapter
    from .vector_adapter import VectorAdapter

    if isinstance(env, VectorEnv):
        return VectorAdapter(env, info)
    envs = list(env) if isinstance(env, list | tuple) else [env]
    if not envs or not all(isinstance(each, ParallelEnv) for each in envs):
        raise InputError(
            "as_vec_env takes a vector environment from gym.make_vec, a parallel_env or a list "
            f"of parallel_envs, not {type(env).__name__}. Stable-Baselines3 takes a single "
            "environment as it is"
        )
    if len({id(each) for each in envs}) < len(envs):
        raise InputError("the list holds one environment twice; call parallel_env for each entry")
    return ParallelAdapter(envs, info)
