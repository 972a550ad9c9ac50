"""Observations and rewards at the scale that a network learns from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from ...core.arrays import Floats32
from ...core.errors import FlexmarketError
from .arrays import Arrays
from .mirrored import paired_seeds
from .policy import standardise
from .settings import Hyperparameters

_LEAST_SAMPLES = 2000
_LEAST_STD = 1e-3


def require_finite(*arrays: Floats32) -> None:
    """Stop a run whose actions or weights are no longer numbers."""
    if not all(np.isfinite(array).all() for array in arrays):
        raise FlexmarketError(
            "training diverged: the network holds NaN or infinity. The best checkpoint so far is "
            "kept; train again with a lower learning_rate or reward_scale"
        )


def measure_statistics(env: VecEnv, episode_steps: int, seed: int) -> Arrays:
    """The sizes of observations and rewards over episodes of random actions, fixed from then on."""
    assert isinstance(env.observation_space, Box) and isinstance(env.action_space, Box)  # noqa: PT018
    random = np.random.default_rng(seed)
    moments = RunningMeanStd(epsilon=1e-12, shape=env.observation_space.shape)
    env.seed(seed)
    observations, steps, reward_sum = env.reset(), 0, 0.0
    while steps % episode_steps or moments.count < _LEAST_SAMPLES:
        moments.update(np.asarray(observations, dtype=np.float64))
        actions = random.uniform(-1, 1, (env.num_envs, *env.action_space.shape))
        observations, rewards, _, _ = env.step(actions.astype(np.float32))
        steps, reward_sum = steps + 1, reward_sum + float(np.abs(rewards).sum())
    std = np.sqrt(moments.var)
    return {
        "reward_size": np.array(reward_sum / moments.count or 1.0, np.float32),
        "observation_mean": moments.mean.astype(np.float32),
        # A field that hardly varies here may vary in another scenario, so it is not magnified.
        "observation_std": np.where(std < _LEAST_STD, 1.0, std).astype(np.float32),
    }


class ScaledEnv(VecEnvWrapper):
    """Standardises observations, scales rewards, and keeps the mean of the unscaled reward."""

    def __init__(self, env: VecEnv, statistics: Arrays, settings: Hyperparameters) -> None:
        super().__init__(env)
        self._statistics, self._settings = statistics, settings
        self._reward_sum, self._steps = 0.0, 0

    @property
    def mean_reward(self) -> float:
        """The environment's reward a step since the last `reset`."""
        return self._reward_sum / self._steps

    def seed(self, seed: Any = None) -> Sequence[int | None]:
        if getattr(self._settings, "mirrored", False):
            seed = paired_seeds(seed, self.num_envs)
        return self.venv.seed(seed)

    def reset(self) -> Floats32:
        self._reward_sum, self._steps = 0.0, 0
        return standardise(np.asarray(self.venv.reset()), self._statistics)

    def step_async(self, actions: Floats32) -> None:
        require_finite(actions)
        self.venv.step_async(actions)

    def step_wait(self) -> Any:
        # Episodes end terminated, so no value is ever read from an (unscaled) last observation.
        observations, rewards, dones, infos = self.venv.step_wait()
        self._reward_sum += float(rewards.sum())
        self._steps += self.num_envs
        rewards = rewards * (self._settings.reward_scale / self._statistics["reward_size"])
        if self._settings.log_reward:
            rewards = np.sign(rewards) * np.log1p(np.abs(rewards))
        return standardise(np.asarray(observations), self._statistics), rewards, dones, infos
