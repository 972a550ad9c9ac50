import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers.vector import TransformReward
from pettingzoo.utils import BaseParallelWrapper
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from flexmarket import InputError
from flexmarket.envs import BidderVectorEnv, make_env, parallel_env
from flexmarket.training import as_vec_env


def actions(env, seed):
    shape = (env.num_envs, *env.action_space.shape)
    return np.random.default_rng(seed).uniform(-1, 1, shape).astype(np.float32)


@pytest.mark.parametrize("info", [False, True])
@pytest.mark.parametrize("name", ["Operator", "Bidder", "Reporter"])
def test_it_steps_as_the_vector_env_does_but_resets_in_the_same_step(scenario, name, info):
    plain, inner = (gym.make_vec(f"flexmarket/{name}-v0", 4, scenario=scenario) for _ in range(2))
    adapted = as_vec_env(inner, info=info)
    adapted.seed(7)
    np.testing.assert_array_equal(adapted.reset(), plain.reset(seed=7)[0])
    for step in range(50):
        action = actions(adapted, step)
        expected, reward, terminated, _, details = plain.step(action)
        observations, rewards, dones, infos = adapted.step(action)
        np.testing.assert_allclose(rewards, reward, rtol=1e-6)
        assert dones.tolist() == terminated.tolist() == [step % 24 == 23] * 4
        assert infos[2].get("flex_price") == (details["flex_price"][2] if info else None)
        if dones[0]:
            np.testing.assert_array_equal([i["terminal_observation"] for i in infos], expected)
            expected = plain.step(action)[0]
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


def day(adapted, steps=24):
    """The last step's results, and the sum of the rewards."""
    total = 0
    for step in range(steps):
        observations, rewards, dones, infos = adapted.step(actions(adapted, step))
        total = total + rewards
    return observations, dones, infos, total


def dates_of(scenario):
    return [scenario.dates[index].isoformat() for index in scenario.split_days("train")]


class Fined(BidderVectorEnv):
    def step(self, actions):
        observations, rewards, *rest = super().step(actions)
        return observations, np.full_like(rewards, -7.5), *rest


class FinedHomes(BaseParallelWrapper):
    fine = -7.5

    def step(self, actions):
        observations, rewards, *rest = super().step(actions)
        return observations, dict.fromkeys(rewards, self.fine), *rest


@pytest.mark.parametrize("info", [False, True])
def test_a_users_own_step_is_never_skipped(scenario, info):
    patched = make_env("bidder", 3, scenario=scenario)
    patched.step = Fined(3, scenario).step
    patched.reset = patched.step.__self__.reset
    homes = FinedHomes(parallel_env(role="bidder", scenario=scenario))
    for env in (Fined(3, scenario), patched, homes):
        adapted = as_vec_env(env, info=info)
        adapted.reset()
        assert day(adapted)[3].tolist() == [-7.5 * 24] * 3


def test_attributes_are_those_of_the_wrapper_that_has_them(scenario):
    adapted = as_vec_env(FinedHomes(parallel_env(role="bidder", scenario=scenario)))
    assert adapted.get_attr("fine", 0) == [-7.5]
    adapted.set_attr("fine", -2.0)
    adapted.reset()
    assert adapted.step(actions(adapted, 0))[1].tolist() == [-2.0] * 3
    assert adapted.env_is_wrapped(FinedHomes) == [True] * 3
    assert adapted.env_is_wrapped(TransformReward) == [False] * 3


def native(scenario, mode, **arguments):
    arguments |= {"scenario": scenario, "autoreset_mode": mode}
    return gym.make_vec("flexmarket/Bidder-v0", 2, **arguments)


def separate(scenario, mode, **arguments):
    return gym.make_vec(
        "flexmarket/Bidder-v0",
        2,
        "sync",
        {"autoreset_mode": mode},
        scenario=scenario,
        **arguments,
    )


@pytest.mark.parametrize("info", [False, True])
@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("make", [separate, native])
def test_it_agrees_with_stable_baselines3s_own_vec_env(scenario, make, mode, limit, info):
    def single():
        return Monitor(gym.make("flexmarket/Bidder-v0", scenario=scenario, max_episode_steps=limit))

    ours = as_vec_env(make(scenario, mode, max_episode_steps=limit), info=info)
    theirs = DummyVecEnv([single] * 2)
    dates = dates_of(scenario)
    for env in (ours, theirs):
        assert env.seed(11) == [11, 12]
        env.set_options([{"date": dates[3]}, {"date": dates[1]}])
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    assert ours.reset_infos == (theirs.reset_infos if info else [{}, {}])
    for step in range(50):
        (*mine, my_infos), (*expected, infos) = (e.step(actions(e, step)) for e in (ours, theirs))
        for got, wanted in zip(mine, expected, strict=True):
            np.testing.assert_allclose(got, wanted, rtol=1e-6, strict=True)
        for got, wanted in zip(my_infos, infos, strict=True):
            always = {"TimeLimit.truncated", "terminal_observation", "episode"}
            assert got.keys() == (wanted.keys() if info else wanted.keys() & always)
            assert got["TimeLimit.truncated"] == wanted["TimeLimit.truncated"]
            assert got.get("flex_price") == (wanted["flex_price"] if info else None)
            if "episode" in wanted:
                np.testing.assert_array_equal(*(i["terminal_observation"] for i in (got, wanted)))
                assert got["episode"]["l"] == wanted["episode"]["l"] == (limit or 24)
                assert got["episode"]["r"] == pytest.approx(wanted["episode"]["r"], abs=1e-5)


def test_episodes_may_end_apart_under_same_step_autoreset(scenario):
    limits = [
        partial(gym.make, "flexmarket/Bidder-v0", scenario=scenario, max_episode_steps=steps)
        for steps in (2, 3)
    ]
    adapted = as_vec_env(SyncVectorEnv(limits, autoreset_mode=AutoresetMode.SAME_STEP))
    adapted.reset()
    ends = [adapted.step(actions(adapted, step))[3] for step in range(6)]
    lengths = [[info.get("episode", {"l": 0})["l"] for info in infos] for infos in ends]
    assert lengths == [[0, 0], [2, 0], [0, 3], [2, 0], [0, 0], [2, 3]]
    assert adapted.get_attr("role") == ["bidder"] * 2


@pytest.mark.parametrize("kind", ["single homes", "all homes", "parallel"])
def test_each_market_has_its_own_seed_and_options(scenario, kind):
    rows = 1 if kind == "single homes" else 3
    options = {"scenario": scenario, "home": 0 if rows == 1 else "all"}
    if kind == "parallel":
        adapted = as_vec_env([parallel_env(role="bidder", **options) for _ in range(2)], info=True)
    else:
        adapted = as_vec_env(make_env("bidder", 2 * rows, **options), info=True)
    alone, dates = make_env("bidder", rows, **options), dates_of(scenario)
    assert adapted.seed(5) == [5] * rows + [6] * rows
    adapted.seed([40] * rows + [17] * rows)
    adapted.set_options([{"date": dates[2]}] * rows + [{"date": dates[0]}] * rows)
    expected = [alone.reset(seed=s, options={"date": dates[d]})[0] for s, d in [(40, 2), (17, 0)]]
    np.testing.assert_array_equal(adapted.reset(), np.concatenate(expected))
    assert [info["date"] for info in adapted.reset_infos[::rows]] == [dates[2], dates[0]]
    if rows > 1:
        adapted.set_options([{"date": date} for date in (*dates[:3], *dates[:3])])
        with pytest.raises(InputError, match="environments 0 to 2 are the homes of one market"):
            adapted.reset()
    adapted.set_options([{}])
    with pytest.raises(InputError, match=f"{2 * rows} environments, but 1 options"):
        adapted.reset()


@pytest.mark.parametrize("info", [False, True])
def test_one_round_an_episode_with_numeric_infos_and_a_date_for_some(scenario, info):
    arguments = {"scenario": scenario, "episode": "round"}
    env = gym.make_vec("flexmarket/Operator-v1", 2, autoreset_mode="SameStep", **arguments)
    ours = as_vec_env(env, info=info)
    theirs = DummyVecEnv([partial(gym.make, "flexmarket/Operator-v1", **arguments)] * 2)
    for each in (ours, theirs):
        each.seed(2)
        each.set_options([{}, {"date": dates_of(scenario)[1]}])
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    for step in range(30):
        got, wanted = (each.step(actions(each, step)) for each in (ours, theirs))
        np.testing.assert_array_equal(got[0], wanted[0])
        np.testing.assert_array_equal(*(s[3][1]["terminal_observation"] for s in (got, wanted)))
        assert got[3][1]["episode"]["r"] == pytest.approx(wanted[1][1], rel=1e-6)


def test_returns_are_logged_with_no_monitor(scenario):
    env = as_vec_env(parallel_env(role="bidder", scenario=scenario))
    env.reset()
    _, _, infos, total = day(env)
    np.testing.assert_allclose([info["episode"]["r"] for info in infos], total, rtol=1e-5)
    model = PPO("MlpPolicy", env, n_steps=24, batch_size=72, n_epochs=1, seed=0, device="cpu")
    assert [episode["l"] for episode in model.learn(72).ep_info_buffer] == [24] * 3


def test_it_renders(scenario):
    env = make_env("bidder", 2, scenario=scenario, render_mode="ansi")
    adapted = as_vec_env(env)
    adapted.reset()
    day(adapted, 3)
    assert adapted.render() == "\n\n".join(env.render())
    homes = parallel_env(role="bidder", scenario=scenario, render_mode="rgb_array")
    adapted = as_vec_env(homes)
    adapted.reset()
    frame, tiled = homes.render(), adapted.render()
    np.testing.assert_array_equal(tiled[: frame.shape[0], : frame.shape[1]], frame)
    assert len(adapted.get_images()) == 3


def test_tensorboard_is_optional(scenario, quick, trained, tmp_path, monkeypatch, no_figure):
    monkeypatch.setitem(sys.modules, "tensorboard", None)
    assert as_vec_env(make_env("bidder", 2, scenario=scenario)).num_envs == 2
    assert quick(tmp_path).validation == trained.validation
    assert not (tmp_path / "tensorboard").exists()
