"""SuperSuit: eight markets of homes that share one Stable-Baselines3 policy.

python examples/libraries/with_supersuit.py [STEPS]
"""

import sys

import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

from flexmarket.envs import parallel_env
from flexmarket.evaluation import evaluate

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000


def homes(split):
    """Each home also sees which one it is."""
    env = parallel_env(role="bidder", split=split, reward="gain", info="numeric")
    return supersuit.agent_indicator_v0(env)


market = supersuit.pettingzoo_env_to_vec_env_v1(homes("train"))
markets = supersuit.concat_vec_envs_v1(market, 8, base_class="stable_baselines3")

# SuperSuit's VecEnv has no working `seed`, so PPO's own `seed=` cannot be used.
set_random_seed(0)
markets.venv.reset(seed=0)
model = PPO("MlpPolicy", markets, gamma=0.0, n_steps=24, batch_size=144, learning_rate=1e-3)

test_env = homes("test")
before = evaluate(model, test_env)
after = evaluate(model.learn(STEPS), test_env)
print(f"The homes' regret: {before.distance:.1%} untrained, {after.distance:.1%} trained")
