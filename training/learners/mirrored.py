"""Mirrored sampling for PPO: two environments meet each round, with opposite noise.

Half the difference of their rewards is each one's advantage. All that the two share cancels, which
near the best action is nearly all of the reward, so no critic is needed and far fewer steps.
"""

from collections.abc import Sequence
from typing import Any

import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.distributions import DiagGaussianDistribution


def paired_seeds(seed: int, num_envs: int) -> Sequence[int]:
    """Neighbouring environments share a seed, and so every episode."""
    return [seed + row // 2 for row in range(num_envs)]


class MirroredNoise(DiagGaussianDistribution):
    def sample(self) -> torch.Tensor:
        mean, deviation = self.distribution.mean, self.distribution.stddev
        noise = torch.randn(len(mean) // 2, self.action_dim)
        return mean + deviation * torch.stack([noise, -noise], dim=1).reshape(mean.shape)


class MirroredBuffer(RolloutBuffer):
    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        pairs = self.rewards.reshape(self.buffer_size, -1, 2)
        self.advantages = (pairs - pairs.mean(axis=2, keepdims=True)).reshape(self.rewards.shape)
        self.returns = self.rewards.copy()
