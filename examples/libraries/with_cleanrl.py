"""PPO in one file of plain PyTorch, in the style of CleanRL.

python examples/libraries/with_cleanrl.py [UPDATES]
"""

import sys

import gymnasium as gym
import torch
from gymnasium.vector import AutoresetMode
from torch import nn

from flexmarket.evaluation import evaluate

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 200
ENVS, STEPS, EPOCHS, MINIBATCHES = 64, 24, 4, 4
DISCOUNT, GAE_LAMBDA, CLIP = 0.99, 0.95, 0.2

torch.manual_seed(0)
# With same-step autoreset, every step is a real one, so the rollout needs no mask.
envs = gym.make_vec("flexmarket/Operator-v1", ENVS, autoreset_mode=AutoresetMode.SAME_STEP)
(inputs,), (outputs,) = envs.single_observation_space.shape, envs.single_action_space.shape


def network(size):
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, size)
    )


actor, critic = network(outputs), network(1)
log_std = nn.Parameter(torch.full((outputs,), -1.5))
weights = [*actor.parameters(), *critic.parameters(), log_std]
optimizer = torch.optim.Adam(weights, lr=1e-3)


def distribution(observations):
    return torch.distributions.Normal(actor(observations), log_std.exp())


@torch.no_grad()
def rollout(observation):
    """The next observation, and each step's observation, action, log-probability and targets."""
    steps = []
    for _ in range(STEPS):
        seen = torch.as_tensor(observation)
        choice = distribution(seen)
        action = choice.sample()
        observation, reward, terminated, _, _ = envs.step(action.numpy())
        outcome = torch.as_tensor(reward).float(), torch.as_tensor(~terminated)
        steps.append((seen, action, choice.log_prob(action).sum(-1), *outcome))
    seen, actions, log_probs, rewards, goes_on = map(torch.stack, zip(*steps, strict=True))
    values = critic(torch.cat([seen, torch.as_tensor(observation)[None]]))[..., 0]
    advantages = rewards + DISCOUNT * goes_on * values[1:] - values[:-1]
    for step in reversed(range(STEPS - 1)):
        advantages[step] += DISCOUNT * GAE_LAMBDA * goes_on[step] * advantages[step + 1]
    batch = seen, actions, log_probs, advantages, advantages + values[:-1]
    return observation, [each.flatten(0, 1) for each in batch]


def update(seen, actions, old_log_probs, advantages, returns):
    ratio = (distribution(seen).log_prob(actions).sum(-1) - old_log_probs).exp()
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    gain = torch.min(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
    loss = 0.5 * (critic(seen)[:, 0] - returns).square().mean() - gain.mean()
    optimizer.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(weights, 0.5)
    optimizer.step()


@torch.no_grad()
def policy(observation):
    return actor(torch.as_tensor(observation)).numpy()


test_env = gym.make_vec("flexmarket/Operator-v1", 56, split="test")
before = evaluate(policy, test_env)
observation, _ = envs.reset(seed=0)
for _ in range(UPDATES):
    observation, batch = rollout(observation)
    for _ in range(EPOCHS):
        for rows in torch.randperm(ENVS * STEPS).chunk(MINIBATCHES):
            update(*(each[rows] for each in batch))
after = evaluate(policy, test_env)
print(f"Both errors: {before.distance:.1%} untrained, {after.distance:.1%} trained")
