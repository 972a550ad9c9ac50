"""Train an operator with plain Stable-Baselines3, and score it against the equilibrium.

    python examples/stable_baselines3_operator.py [STEPS]

`flexmarket train operator` has tuned settings, and gets much nearer.
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

from flexmarket.evaluation import evaluate
from flexmarket.training import as_vec_env

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000

# PPO also takes a single environment from gym.make. A native vector one is many times faster.
env = as_vec_env(gym.make_vec("flexmarket/Operator-v0", num_envs=64))
model = PPO(
    "MlpPolicy",
    env,
    gamma=0.0,  # Without feedback, one round has no effect on the next.
    n_steps=24,
    batch_size=256,
    policy_kwargs={"log_std_init": -2.0},
    seed=0,
    device="cpu",
)
test_env = gym.make_vec("flexmarket/Operator-v0", num_envs=56, split="test")
before = evaluate(model, test_env)
after = evaluate(model.learn(steps), test_env)
for name in after.headline:
    print(f"{name}: {before[name]:.1%} untrained, {after[name]:.1%} trained")
