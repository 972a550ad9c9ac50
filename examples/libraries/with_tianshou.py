"""Tianshou: PPO for the operator, and a PPO for each home through the multi-agent collector.

python examples/libraries/with_tianshou.py [UPDATES]
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from pettingzoo.utils import parallel_to_aec
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.multiagent.marl import MultiAgentOnPolicyAlgorithm
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv, PettingZooEnv
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic
from tianshou.utils.torch_utils import policy_within_training_step

from flexmarket.envs import parallel_env
from flexmarket.evaluation import evaluate

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 100
ENVS, STEPS = 4, 576


def normal(mean_and_std):
    return torch.distributions.Independent(torch.distributions.Normal(*mean_and_std), 1)


def new_ppo(env):
    def body():
        return Net(state_shape=env.observation_space.shape, hidden_sizes=[64, 64])

    actor = ContinuousActorProbabilistic(
        preprocess_net=body(), action_shape=env.action_space.shape, unbounded=True
    )
    torch.nn.init.constant_(actor.sigma_param, -1.5)
    return PPO(
        policy=ProbabilisticActorPolicy(actor=actor, dist_fn=normal, action_space=env.action_space),
        critic=ContinuousCritic(preprocess_net=body()),
        optim=AdamOptimizerFactory(lr=1e-3),
        gamma=0.0,  # Without feedback, one round has no effect on the next.
    )


def mean_action(ppo):
    @torch.no_grad()
    def policy(observations):
        (mean, _), _ = ppo.policy.actor(np.atleast_2d(observations))
        return mean.numpy().reshape(*observations.shape[:-1], -1)

    return policy


def credit_each_turn(buffer, homes):
    """A round's rewards come with its last bid, and Tianshou reads a home's at its own turn."""
    rounds = buffer.rew.reshape(-1, homes, homes)
    rounds[:] = rounds[:, -1:]


def learn(algorithm, make_env, policy, test_env):
    envs = DummyVectorEnv([make_env] * ENVS)
    collector = Collector(algorithm, envs, VectorReplayBuffer(STEPS, ENVS))
    envs.seed(0)
    collector.reset()
    before = evaluate(policy, test_env)
    for _ in range(UPDATES):
        with policy_within_training_step(algorithm.policy):
            collector.collect(n_step=STEPS)
            if collector.buffer.rew.ndim == 2:
                credit_each_turn(collector.buffer, homes=collector.buffer.rew.shape[1])
            algorithm.update(collector.buffer, batch_size=96, repeat=4)
        collector.reset_buffer()
    return f"{before.distance:.1%} untrained, {evaluate(policy, test_env).distance:.1%} trained"


def operator():
    return gym.make("flexmarket/Operator-v1")


def homes():
    return PettingZooEnv(
        parallel_to_aec(parallel_env(role="bidder", reward="gain", info="numeric"))
    )


torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002 (Tianshou shuffles with the global generator)

ppo = new_ppo(operator())
test_env = gym.make_vec("flexmarket/Operator-v1", 56, split="test")
print("The operator's errors:", learn(ppo, operator, mean_action(ppo), test_env))

env = homes()
own = {agent: new_ppo(env) for agent in env.agents}
together = MultiAgentOnPolicyAlgorithm(algorithms=list(own.values()), env=env)
policies = {agent: mean_action(ppo) for agent, ppo in own.items()}
test_env = parallel_env(role="bidder", split="test")
print("The homes' regret:", learn(together, homes, policies, test_env))
