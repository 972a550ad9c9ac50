"""Minari: record the equilibrium's prices, with noise, as a data set for offline learning.

    python examples/libraries/with_minari.py [DAYS]

The data set goes to Minari's folder, which `MINARI_DATASETS_PATH` sets.
"""

import sys

import gymnasium as gym
import minari
import numpy as np

from flexmarket.baselines import reference_policy

DAYS = int(sys.argv[1]) if len(sys.argv) > 1 else 100
NAME = "flexmarket/operator/noisy-reference-v0"

env = minari.DataCollector(gym.make("flexmarket/Operator-v1", episode="day"), record_infos=True)
reference, random = reference_policy(env), np.random.default_rng(0)
for day in range(DAYS):
    observation, _ = env.reset(seed=day)
    terminated = False
    while not terminated:
        action = reference(observation) + random.normal(0, 0.02, env.action_space.shape)
        observation, _, terminated, _, _ = env.step(action.clip(-1, 1).astype(np.float32))
env.create_dataset(NAME, algorithm_name="the reference, with noise", description="A day an episode")

dataset = minari.load_dataset(NAME)
print(f"{dataset.total_episodes} days, {dataset.total_steps} rounds")
print(f"The first day's mean flexibility price: {dataset[0].infos['flex_price'][1:].mean():.3f}")
