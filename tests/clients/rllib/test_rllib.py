"""Ray is started only by the example, which keeps it to this machine."""

import os

import pytest

os.environ |= {"RAY_ENABLE_AUTO_CONNECT": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}

import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.single_agent_env_runner import SingleAgentEnvRunner

from flexmarket.envs import BidderEnv


@pytest.mark.timeout(900)
def test_the_example_learns(shares_left, tmp_path, monkeypatch):
    monkeypatch.setattr("ray.tune.trainable.trainable.DEFAULT_STORAGE_PATH", tmp_path)
    try:
        operator, homes = shares_left("with_rllib.py", 6)
    finally:
        ray.shutdown()
    assert max(operator, homes) < 0.6


@pytest.mark.parametrize("env_config", [{}, {"home": 1, "split": "test"}])
def test_an_env_runner_takes_the_class(env_config):
    runner = SingleAgentEnvRunner(config=PPOConfig().environment(BidderEnv, env_config=env_config))
    (day,) = runner.sample(num_episodes=1)
    assert len(day) == 24
    env = runner.env.unwrapped.envs[0].unwrapped
    assert {"home": env.options["home"], "split": env.split} == {
        "home": 0,
        "split": "train",
    } | env_config
