"""Stable-Baselines3 with no wrapper and no tuning, beside the best constant action.

python benchmarks/stock.py Operator-v1 --scenario san-francisco-real --seeds 0 1 2
"""

import argparse
import itertools
import time

import gymnasium as gym
import numpy as np
import stable_baselines3
import torch

from flexmarket.evaluation import evaluate


def shown(result) -> str:
    return ", ".join(f"{name} {result[name]:.4f}" for name in result.headline)


def best_constant(env):
    """The best of a grid of constant actions. An operator's worse error counts."""
    size = env.single_action_space.shape[0]
    results = (
        evaluate(lambda seen, action=action: np.tile(action, (len(seen), 1)), env)
        for action in itertools.product(np.linspace(-1, 1, 41), repeat=size)
    )
    if env.role == "operator":
        return min(results, key=lambda result: max(map(result.scores.get, result.headline)))
    return min(results, key=lambda result: result.distance)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("id")
    parser.add_argument("--scenario", default="san-francisco")
    parser.add_argument("--algo", default="PPO")
    parser.add_argument("--steps", type=int, default=300_000)
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1, 2])
    parser.add_argument("--constant", action="store_true", help="also find the best constant")
    given = parser.parse_args()
    # Neither changes a number, and both save time.
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)

    name, scenario = f"flexmarket/{given.id}", given.scenario
    test_env = gym.make_vec(name, 56, scenario=scenario, split="test", episode="day")
    if given.constant:
        print(f"{given.id} {scenario} best constant: {shown(best_constant(test_env))}", flush=True)
    for seed in given.seeds:
        start, env = time.process_time(), gym.make(name, scenario=scenario)
        model = getattr(stable_baselines3, given.algo)("MlpPolicy", env, seed=seed)
        result = evaluate(model.learn(given.steps), test_env)
        took = f"{time.process_time() - start:.0f} s"
        print(
            f"{given.id} {scenario} {given.algo} seed {seed}: {shown(result)}; {took}", flush=True
        )


if __name__ == "__main__":
    main()
