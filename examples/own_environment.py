"""Register your own scenario and reward under your own id."""

import gymnasium as gym

import flexmarket
from flexmarket.baselines import reference_policy
from flexmarket.envs import OperatorEnv
from flexmarket.evaluation import evaluate

# A mapping has the structure of a scenario file, whose path would do as well.
STREET = flexmarket.load_scenario(
    {
        "data": {"start": "2021-07-01", "end": "2021-07-12"},
        "market": {"max_markup": 1.0},
        "homes": [
            {"name": "solar", "count": 3, "gamma": 0.3, "pv": {"peak_kw": 6.0}, "battery": {}},
            {"name": "commuter", "gamma": 0.6, "ev": {"v2g": False}, "heat_pump": {}},
        ],
    }
)


class FrugalOperatorEnv(OperatorEnv):
    """An operator that also dislikes an energy price far from the upper market's."""

    def __init__(self, markup_weight=0.5, **arguments):
        super().__init__(**arguments)
        self.markup_weight = markup_weight

    def step(self, action):
        observation, reward, terminated, truncated, info = super().step(action)
        reward -= self.markup_weight * abs(info["energy_price"] - info["lem_price"])
        return observation, reward, terminated, truncated, info


gym.register("mylab/FrugalOperator-v0", FrugalOperatorEnv, kwargs={"scenario": STREET})

env = gym.make("mylab/FrugalOperator-v0", split="test")
result = evaluate(reference_policy(env), env)
print(f"the equilibrium's tracking error: {result.tracking_error:.2%}")
print(f"its return a day under this reward: {result.return_per_day:.3f}")
