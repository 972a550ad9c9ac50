"""RLlib: PPO for the operator, and one policy for all homes.

python examples/libraries/with_rllib.py [UPDATES]
"""

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

# Ray reads these on import: start only when told to, stay on loopback, and report no usage.
os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import gymnasium as gym
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune import register_env

from flexmarket.envs import parallel_env
from flexmarket.evaluation import evaluate

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def start_ray(home):
    """Start Ray on this machine alone.

    Even with usage statistics off, Ray asks the clouds' metadata addresses where it runs, unless
    the home folder holds a description of the cluster. So its processes get a home that has one.
    """
    Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
    with mock.patch.dict(os.environ, HOME=home, USERPROFILE=home):
        ray.init("local", num_cpus=1, num_gpus=0, resources={"TPU": 0}, include_dashboard=False)


def new_config(env, **env_config):
    return (
        PPOConfig()
        .environment(env, env_config=env_config)
        .env_runners(num_env_runners=0)
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]))
        # Without feedback, one round has no effect on the next.
        .training(gamma=0.0, lr=1e-3, train_batch_size=480, minibatch_size=120, num_epochs=6)
        .debugging(seed=0)
    )


def learn(config, module_id, test_env):
    algorithm = config.build_algo()

    def policy(observations):
        module = algorithm.get_module(module_id)
        output = module.forward_inference({"obs": torch.as_tensor(observations)})
        means, _ = output["action_dist_inputs"].detach().chunk(2, dim=-1)
        return means.numpy()

    before = evaluate(policy, test_env)
    for _ in range(UPDATES):
        algorithm.train()
    after = evaluate(policy, test_env)
    algorithm.stop()
    return f"{before.distance:.1%} untrained, {after.distance:.1%} trained"


home = tempfile.TemporaryDirectory()
start_ray(home.name)

# With "flexmarket:" before it, the id also works in a worker that has not imported flexmarket.
register_env("operator", lambda config: gym.make("flexmarket:flexmarket/Operator-v1", **config))
test_env = gym.make_vec("flexmarket/Operator-v1", 56, split="test")
print("The operator's errors:", learn(new_config("operator"), "default_policy", test_env))

register_env("homes", lambda config: ParallelPettingZooEnv(parallel_env(**config)))
config = new_config("homes", role="bidder", reward="gain", info="numeric").multi_agent(
    policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared"
)
test_env = gym.make_vec("flexmarket/Bidder-v0", 168, split="test", home="all")
print("The homes' regret:", learn(config, "shared", test_env))
ray.shutdown()
home.cleanup()
