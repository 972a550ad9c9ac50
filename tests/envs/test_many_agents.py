import pickle

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test
from pettingzoo.test.state_test import state_test as check_state
from pettingzoo.utils import parallel_to_aec

from flexmarket import InputError, load_scenario
from flexmarket.baselines import reference_policy
from flexmarket.envs import aec_env, parallel_env

# PettingZoo advises that all agents have one space and names like "player_0". A leader differs.
LEADER_DIFFERS = "ignore:.*(different|recommend agents|Observations are).*:UserWarning"


@pytest.mark.parametrize("role", ["bidder", "reporter"])
@pytest.mark.parametrize("feedback", [False, True])
def test_parallel_passes_pettingzoos_tests(week, role, feedback):
    def new():
        return parallel_env(role, week, feedback=feedback)

    parallel_api_test(new(), 30)
    parallel_seed_test(new, 30)
    check_state(parallel_to_aec(new()), new(), 30)


@pytest.mark.filterwarnings(LEADER_DIFFERS)
@pytest.mark.parametrize(
    "options", [{}, {"types": "hidden", "budget": "enforced", "feedback": True}]
)
def test_turns_pass_pettingzoos_tests(week, options):
    api_test(aec_env(week, **options), 30)
    seed_test(lambda: aec_env(week, **options), 30)
    check_state(aec_env(week, **options), parallel_env("bidder", week), 30)


def test_reference_turns_are_the_operators_equilibrium(week, make, day_of):
    single, env = make("Operator", types="hidden"), aec_env(week, types="hidden")
    expected = [step[3] for step in day_of(single, reference_policy(single), seed=2)]
    env.reset(seed=2)
    policy, order, earned = reference_policy(env), [], dict.fromkeys(env.agents, 0.0)
    for agent in env.agent_iter():
        observation, reward, done, _, info = env.last()
        order.append(agent)
        earned[agent] += reward
        assert agent != "operator" or not {"gamma", "utility_usd"} & info.keys()
        env.step(None if done else policy(observation))
    assert order[:96] == ["operator", "home_1", "home_2", "home_3"] * 24
    utility = sum(info["utility_usd"] for info in expected)
    assert list(earned.values()) == pytest.approx([0, *utility], abs=1e-4)


def test_homes_see_the_posted_prices_and_no_other_bid(week):
    def seen_by_second_home(first_bid):
        env = aec_env(week)
        env.reset(seed=0)
        assert env.read(env.observe("home_2"), "home_2")["price_sum"] == 0
        env.step([0.1, 0.2])
        env.step([first_bid])
        observation = pickle.loads(pickle.dumps(env)).observe("home_2")
        env.step([0.0]), env.step([0.0])
        posted = env.read(observation, "home_2")["flex_price"]
        assert posted == pytest.approx(env.infos["home_2"]["flex_price"], rel=1e-5)
        return observation

    np.testing.assert_array_equal(seen_by_second_home(-1.0), seen_by_second_home(1.0))


def test_the_state_shows_every_home_and_an_info_only_its_own(week):
    env = parallel_env("reporter", week)
    observations, _ = env.reset(seed=0)
    state = dict(zip(env.state_names, env.state(), strict=True))
    infos = env.step(reference_policy(env)(observations))[4]
    assert np.sinh(state["gamma[2]"]) * 0.2 == pytest.approx(0.8)
    assert infos["home_2"]["gamma"] == 0.4
    assert all(np.ndim(value) == 0 for value in infos["home_2"].values())


def test_bad_actions_name_their_agent(week):
    env = parallel_env("bidder", week)
    env.reset(seed=0)
    good = dict.fromkeys(env.agents, np.zeros(1))
    for actions, cause in (
        (good | {"home_2": [np.nan]}, "'home_2' must be finite"),
        (good | {"shed": [0]}, "'shed' is not an agent"),
        ({"home_1": [0], "home_2": [0]}, "'home_3' has no action"),
    ):
        with pytest.raises(InputError, match=cause):
            env.step(actions)
    with pytest.raises(InputError, match="role"):
        parallel_env("operator", week)
    with pytest.raises(InputError, match="leading agent"):
        aec_env(load_scenario({"homes": [{"name": "operator"}]}))


def test_action_for_gives_each_agent_its_prices_or_bid(week):
    homes = parallel_env("bidder", week)
    seen = homes.read(list(homes.reset(seed=0)[0].values()))
    wanted = seen["baseline_kw"] + [0.2, 0.5, 0.9] * seen["headroom_kw"]
    infos = homes.step(homes.action_for(bid_kw=wanted))[4]
    assert [info["bids_kw"] for info in infos.values()] == pytest.approx(wanted, abs=1e-5)

    turns = aec_env(week)
    with pytest.raises(ResetNeeded):
        turns.last()
    turns.reset(seed=0)
    turns.step(turns.action_for(energy_price=0.1, flex_price=0.3))
    for bid_kw in wanted:
        turns.step(turns.action_for(bid_kw=bid_kw))
    info = turns.infos["operator"]
    assert (info["energy_price"], info["flex_price"]) == pytest.approx((0.1, 0.3), abs=1e-5)
    assert info["bids_kw"] == pytest.approx(wanted, abs=1e-5)
