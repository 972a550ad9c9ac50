import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from flexmarket import InputError
from flexmarket.envs import make_env, parallel_env
from flexmarket.training import as_vec_env


def actions(env, seed):
    shape = (env.num_envs, *env.action_space.shape)
    return np.random.default_rng(seed).uniform(-1, 1, shape).astype(np.float32)


@pytest.mark.parametrize("info", [False, True])
@pytest.mark.parametrize("name", ["Operator", "Bidder", "Reporter"])
def test_it_steps_as_the_vector_env_does_but_resets_in_the_same_step(scenario, name, info):
    native, inner = (gym.make_vec(f"flexmarket/{name}-v0", 4, scenario=scenario) for _ in range(2))
    adapted = as_vec_env(inner, info=info)
    adapted.seed(7)
    np.testing.assert_array_equal(adapted.reset(), native.reset(seed=7)[0])
    for step in range(50):
        action = actions(adapted, step)
        expected, reward, terminated, _, details = native.step(action)
        observations, rewards, dones, infos = adapted.step(action)
        np.testing.assert_allclose(rewards, reward, rtol=1e-6)
        assert dones.tolist() == terminated.tolist() == [step % 24 == 23] * 4
        assert infos[2].get("flex_price") == (details["flex_price"][2] if info else None)
        if dones[0]:
            np.testing.assert_array_equal([i["terminal_observation"] for i in infos], expected)
            expected = native.step(action)[0]
        np.testing.assert_array_equal(observations, expected)


def test_a_wrapper_is_not_skipped(scenario):
    env = TransformReward(make_env("bidder", 2, scenario=scenario), lambda reward: 0 * reward + 5)
    adapted = as_vec_env(env)
    adapted.reset()
    assert adapted.step(actions(adapted, 0))[1].tolist() == [5, 5]


@pytest.mark.parametrize("role", ["bidder", "reporter"])
def test_each_agent_of_each_parallel_env_is_a_row(scenario, role):
    adapted = as_vec_env([parallel_env(role=role, scenario=scenario) for _ in range(2)])
    second = parallel_env(role=role, scenario=scenario)
    agents = second.possible_agents
    adapted.seed(3)
    first = second.reset(seed=4)[0]
    np.testing.assert_array_equal(adapted.reset()[3:], [first[agent] for agent in agents])
    for step in range(24):
        action = actions(adapted, step)
        expected = second.step(dict(zip(agents, action[3:], strict=True)))[1]
        observations, rewards, dones, _ = adapted.step(action)
        np.testing.assert_allclose(rewards[3:], [expected[agent] for agent in agents], rtol=1e-6)
    assert dones.all()
    np.testing.assert_array_equal(observations[3], second.reset()[0][agents[0]])


def test_a_seeded_ppo_learns_through_the_usual_wrappers(scenario):
    def learn():
        env = VecNormalize(VecMonitor(as_vec_env(parallel_env(role="bidder", scenario=scenario))))
        model = PPO("MlpPolicy", env, n_steps=24, batch_size=72, n_epochs=1, seed=0, device="cpu")
        return [(day["l"], day["r"]) for day in model.learn(144).ep_info_buffer]

    days = learn()
    assert [length for length, _ in days] == [24] * 6
    assert days == learn()


def test_attributes_and_methods_reach_the_env(scenario):
    adapted = as_vec_env(make_env("bidder", 2, scenario=scenario, render_mode="ansi"))
    assert adapted.get_attr("role") == ["bidder", "bidder"]
    adapted.set_attr("note", 1)
    assert adapted.env_method("__getattribute__", "note", indices=1) == [1]
    assert not adapted.has_attr("absent")


def test_what_it_cannot_serve_is_refused(scenario):
    with pytest.raises(InputError, match="single environment"):
        as_vec_env(make_env("bidder", scenario=scenario))
    with pytest.raises(InputError, match="twice"):
        as_vec_env([parallel_env(role="bidder", scenario=scenario)] * 2)
    poles = as_vec_env(gym.make_vec("CartPole-v1", 8))
    poles.seed(0)
    poles.reset()
    with pytest.raises(InputError, match="same step"):
        [poles.step(np.ones(8, dtype=int)) for _ in range(50)]
