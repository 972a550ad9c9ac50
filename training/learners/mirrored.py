"""Mirrored sampling for PPO: two environments meet each round, with opposite noise.

Half the difference of their rewards is each one's advantage. All that the two share cancels, which
near the best action is nearly all of the reward, so no critic is needed and far fewer steps.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from torch import Tensor

_LEAST_DEVIATION = 1e-8
_LOG_ROOT_TAU = math.log(math.sqrt(math.tau))


def paired_seeds(seed: int, num_envs: int) -> Sequence[int]:
    """Neighbouring environments share a seed, and so every episode."""
    return [seed + row // 2 for row in range(num_envs)]


class _Rollout(NamedTuple):
    """A row for each step of each environment."""

    observations: Tensor
    actions: Tensor
    log_probs: Tensor
    advantages: Tensor


class MirroredPPO(PPO):
    """PPO for a fixed noise and no critic.

    It takes the steps that Stable-Baselines3's own loops take with this noise and these advantages.
    With so small a network, up to a third of their time goes on values, distributions and copies.
    """

    policy: Any
    clip_range: Any
    _last_obs: Any

    def _setup_model(self) -> None:
        super()._setup_model()
        policy = self.policy
        policy.value_net.requires_grad_(False)
        self._layers = [*policy.mlp_extractor.policy_net, policy.action_net]
        self._weights = [each for layer in self._layers for each in layer.parameters()]

    def _means(self, observations: Tensor) -> Tensor:
        for layer in self._layers:
            observations = layer.forward(observations)
        return observations

    def _log_probs(self, means: Tensor, actions: Tensor) -> Tensor:
        deviation = self.policy.log_std.exp()
        squares = (actions - means).square()
        return (squares / (-2 * deviation.square()) - deviation.log() - _LOG_ROOT_TAU).sum(dim=-1)

    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        space, pairs = env.action_space, env.num_envs // 2
        spread = torch.tensor([[1.0], [-1.0]]) * self.policy.log_std.exp()
        steps = []
        for _ in range(n_rollout_steps):
            seen = torch.from_numpy(self._last_obs)
            with torch.inference_mode():
                mean = self._means(seen)
                action = mean + (spread * torch.randn(pairs, 1, *space.shape)).view(mean.shape)
            self._last_obs, reward, _, _ = env.step(action.numpy().clip(space.low, space.high))
            steps.append((seen, mean, action, torch.from_numpy(reward).float()))
        self.num_timesteps += n_rollout_steps * env.num_envs
        observations, means, actions, rewards = map(torch.stack, zip(*steps, strict=True))
        paired = rewards.view(n_rollout_steps, pairs, 2)
        advantages = (paired - paired.mean(dim=2, keepdim=True)).view(rewards.shape)
        parts = observations, actions, self._log_probs(means, actions), advantages
        self._rollout = _Rollout(*(part.transpose(0, 1).flatten(0, 1) for part in parts))
        return True

    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)
        updates = []
        for _ in range(self.n_epochs):
            order = np.random.permutation(len(self._rollout.actions))  # noqa: NPY002
            for rows in torch.from_numpy(order).split(self.batch_size):
                batch = _Rollout(*(part.index_select(0, rows) for part in self._rollout))
                updates.append(self._update(batch, clip))
        self._n_updates += self.n_epochs
        losses, ratios = zip(*updates, strict=True)
        ratio = torch.cat(ratios)
        for name, values in {
            "policy_gradient_loss": torch.stack(losses),
            "approx_kl": ratio - 1 - ratio.log(),
            "clip_fraction": ((ratio - 1).abs() > clip).float(),
            "std": self.policy.log_std.exp(),
        }.items():
            self.logger.record(f"train/{name}", values.mean().item())

    def _update(self, batch: _Rollout, clip: float) -> tuple[Tensor, Tensor]:
        """One step down the clipped loss. Gives that loss, and the probability ratios."""
        advantages = batch.advantages
        if len(advantages) > 1:
            advantages = (advantages - advantages.mean()) / (advantages.std() + _LEAST_DEVIATION)
        log_probs = self._log_probs(self._means(batch.observations), batch.actions)
        ratio = (log_probs - batch.log_probs).exp()
        loss = -torch.min(advantages * ratio, advantages * ratio.clamp(1 - clip, 1 + clip)).mean()
        gradients = torch.autograd.grad(loss, self._weights)
        for weights, gradient in zip(self._weights, gradients, strict=True):
            weights.grad = gradient
        torch.nn.utils.clip_grad_norm_(self._weights, self.max_grad_norm)
        self.policy.optimizer.step()
        return loss.detach(), ratio.detach()
