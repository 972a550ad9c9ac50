"""Environments whose episodes each draw one of several scenarios."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from flexmarket import InputError, load_scenario
from flexmarket.baselines import reference_policy
from flexmarket.envs import make_env
from flexmarket.evaluation import evaluate

NAME = "flexmarket/Operator-v0"
DATA = {"start": "2021-07-01", "end": "2021-07-06"}


@pytest.fixture(scope="module")
def mix(week):
    street = load_scenario({"homes": [{"count": 7, "pv": {}}], "data": DATA})
    return {"scenario": [week, street], "observation": "summary"}


def test_an_episode_is_that_of_the_scenario_drawn(mix):
    env = make_env("operator", **mix)
    alone = [make_env("operator", **mix | {"scenario": each}) for each in mix["scenario"]]
    drawn = set()
    for seed in range(8):
        observation, info = env.reset(seed=seed)
        drawn.add(info["scenario"])
        twin = alone[info["scenario"]]
        np.testing.assert_array_equal(observation, twin.reset(seed=seed)[0])
        for _ in range(3):
            assert data_equivalence(env.step([0.1, 0.2])[:4], twin.step([0.1, 0.2])[:4], exact=True)
    assert drawn == {0, 1}


def test_the_vector_draws_evenly_and_the_reference_is_right_in_each_row(mix):
    env = make_env("operator", 400, **mix)
    observations, info = env.reset(seed=0)
    assert info["scenario"].mean() == pytest.approx(0.5, abs=0.07)
    np.testing.assert_allclose(env.step(reference_policy(env)(observations))[1], 0, atol=1e-4)


def test_the_vector_agrees_with_single_environments(mix):
    native, stacked = (gym.make_vec(NAME, 5, mode, **mix) for mode in (None, "sync"))
    np.testing.assert_equal(native.reset(seed=1), stacked.reset(seed=1))
    for actions in np.random.default_rng(0).uniform(-1, 1, (30, 5, 2)):
        np.testing.assert_equal(native.step(actions), stacked.step(actions))


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_checkers_snapshots_and_rendering(mix):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    check_env(gym.make(NAME, **mix).unwrapped, skip_render_check=True)
    check_for_sb3(gym.make(NAME, **mix).unwrapped)
    env, other = (make_env("operator", 4, render_mode="ansi", **mix) for _ in range(2))
    drawn, actions = env.reset(seed=0)[1]["scenario"], np.zeros((4, 2))
    env.step(actions)
    other.restore(pickle.loads(pickle.dumps(env.snapshot())))
    np.testing.assert_equal(other.step(actions), env.step(actions))
    names = [frame.partition(",")[0] for frame in other.render()]
    assert names == [mix["scenario"][index].name for index in drawn]


def test_what_cannot_be_mixed(mix, week):
    quarters = load_scenario({"homes": [{}], "data": DATA, "step_minutes": 15})
    for role, options, cause in (
        ("operator", mix | {"observation": "homes"}, 'observation="summary"'),
        ("operator", mix | {"scenario": [week, quarters]}, "step_minutes"),
        ("operator", {"scenario": []}, "empty"),
        ("bidder", {"scenario": mix["scenario"], "home": "all"}, "one agent a market"),
    ):
        with pytest.raises(InputError, match=cause):
            make_env(role, 21, **options)
    with pytest.raises(InputError, match="one scenario's days"):
        evaluate(lambda _: np.zeros(2), make_env("operator", **mix))


def test_the_curve_is_the_supply_at_each_price_over_the_request(week):
    env = make_env("operator", 20, scenario=week, observation="curve")
    seen = env.read(env.reset(seed=0)[0])
    info = env.step(env.action_for(energy_price=0.0, flex_price=0.07))[4]
    moved_kw = (info["bids_kw"] - info["baseline_kw"]).sum(axis=1)
    shown = seen["supply_to_request_at_0.07"]
    np.testing.assert_allclose(shown, moved_kw / info["request_kw"], rtol=1e-4)
