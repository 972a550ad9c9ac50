"""TorchRL: PPO for the operator through `GymEnv`, and for all homes through `PettingZooWrapper`.

python examples/libraries/with_torchrl.py [UPDATES]
"""

import sys

import gymnasium as gym
import torch
from tensordict.nn import AddStateIndependentNormalScale, TensorDictModule
from torchrl.envs import ExplorationType, GymEnv, PettingZooWrapper
from torchrl.modules import MLP, IndependentNormal, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss

from flexmarket.envs import parallel_env
from flexmarket.evaluation import evaluate

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def learn(env, test_env, group=()):
    """Train one network on an environment whose agents' entries lie under the key `group`."""

    def key(name):
        return (*group, name)

    inputs = env.observation_spec[key("observation")].shape[-1]
    outputs = env.full_action_spec[key("action")].shape[-1]
    mean = MLP(inputs, outputs, num_cells=[64, 64])
    noisy = torch.nn.Sequential(mean, AddStateIndependentNormalScale(outputs, init_value=-1.5))
    actor = ProbabilisticActor(
        TensorDictModule(noisy, [key("observation")], [key("loc"), key("scale")]),
        in_keys={"loc": key("loc"), "scale": key("scale")},
        out_keys=[key("action")],
        distribution_class=IndependentNormal,
        default_interaction_type=ExplorationType.RANDOM,
        return_log_prob=True,
    )
    critic = TensorDictModule(MLP(inputs, 1, num_cells=[64]), [key("observation")], [key("value")])
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False)
    names = ("action", "value", "advantage", "value_target")
    loss.set_keys(**{name: key(name) for name in names})
    optimizer = torch.optim.Adam(loss.parameters(), lr=1e-3)

    @torch.no_grad()
    def policy(observation):
        return mean(torch.as_tensor(observation)).numpy()

    before = evaluate(policy, test_env)
    env.set_seed(0)
    for _ in range(UPDATES):
        with torch.no_grad():
            steps = critic(env.rollout(240, actor, break_when_any_done=False))
        # Without feedback, one round has no effect on the next: its reward is its whole return.
        steps[key("value_target")] = reward = steps["next", *key("reward")]
        surprise = reward - steps[key("value")]
        steps[key("advantage")] = (surprise - surprise.mean()) / surprise.std()
        for _ in range(10):
            losses = loss(steps)
            optimizer.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"]).backward()
            optimizer.step()
    return f"{before.distance:.1%} untrained, {evaluate(policy, test_env).distance:.1%} trained"


torch.manual_seed(0)
test_env = gym.make_vec("flexmarket/Operator-v1", 56, split="test")
print("The operator's errors:", learn(GymEnv("flexmarket/Operator-v1"), test_env))

homes = parallel_env(role="bidder", reward="gain", info="numeric")
together = PettingZooWrapper(homes, group_map={"homes": homes.possible_agents})
test_env = gym.make_vec("flexmarket/Bidder-v0", 168, split="test", home="all")
print("The homes' regret:", learn(together, test_env, group=("homes",)))
