import numpy as np
import pytest
import torch
from gymnasium import make, make_vec
from gymnasium.wrappers.vector import NumpyToTorch
from torchrl.envs import GymEnv, PettingZooWrapper, check_env_specs

from flexmarket.envs import aec_env, parallel_env


def test_the_example_learns(shares_left):
    operator, homes = shares_left("with_torchrl.py", 15)
    assert max(operator, homes) < 0.6


@pytest.mark.parametrize("name", ["Operator-v0", "Operator-v1", "Bidder-v0", "Reporter-v0"])
def test_gym_env_makes_each_id_and_pays_its_rewards(week, name):
    env = GymEnv(f"flexmarket/{name}", scenario=week)
    check_env_specs(env)
    env.set_seed(3)
    steps = env.rollout(24)
    plain = make(f"flexmarket/{name}", scenario=week)
    plain.reset(seed=3)  # TorchRL's set_seed resets, and its rollout does so again.
    first, _ = plain.reset()
    np.testing.assert_array_equal(steps["observation"][0], first)
    rewards = [plain.step(action.numpy())[1] for action in steps["action"]]
    np.testing.assert_allclose(steps["next", "reward"][:, 0], rewards, rtol=1e-6)


@pytest.mark.parametrize("role", ["bidder", "reporter"])
def test_the_pettingzoo_wrapper_plays_a_day_with_infos(week, role):
    env = PettingZooWrapper(parallel_env(role=role, scenario=week, info="numeric"))
    check_env_specs(env)
    steps = env.rollout(30)
    assert steps["next", "done"][:, 0].tolist() == [False] * 23 + [True]
    assert steps["next", "home", "info", "lem_price"].abs().sum() > 0


def test_the_pettingzoo_wrapper_plays_a_day_in_turns(week):
    turns = aec_env(scenario=week, info="numeric")
    steps = PettingZooWrapper(turns, use_mask=True).rollout(200)
    assert len(steps) == 24 * len(turns.possible_agents)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_numpy_to_torch_takes_the_infos(week, mode):
    env = NumpyToTorch(make_vec("flexmarket/Operator-v1", 3, scenario=week, autoreset_mode=mode))
    env.reset(seed=0)
    for _ in range(50):
        observations, *_, info = env.step(torch.zeros(3, 2))
        assert isinstance(observations, torch.Tensor)
        assert isinstance(info["flex_price"], torch.Tensor)
