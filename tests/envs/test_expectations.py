"""What other people's libraries expect. `tests/clients` tries the libraries themselves."""

import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from flexmarket import InputError
from flexmarket.baselines import reference_policy
from flexmarket.envs import OperatorEnv, aec_env, make_env, parallel_env
from flexmarket.evaluation import evaluate

RELEASED = [f"flexmarket/{role}-v0" for role in ("Operator", "Bidder", "Reporter")]
NEW = [name for name in gym.registry if name.startswith("flexmarket/") and name not in RELEASED]
SCENARIO_FILE = Path(__file__).parents[1] / "fixtures" / "scenario_v1" / "scenario.toml"


def _layout(info):
    arrays = {name: np.asarray(value) for name, value in info.items()}
    assert [name for name, array in arrays.items() if array.dtype.kind not in "bif"] == []
    return {name: (array.shape, array.dtype) for name, array in arrays.items()}


def _check_numeric(env):
    first = env.reset(seed=0)[1]
    assert _layout(first) == _layout(env.step(env.action_space.sample())[4])


def test_numeric_infos_hold_no_text_and_always_the_same_keys(variant):
    name, options = variant
    _check_numeric(gym.make(name, info="numeric", **options))
    _check_numeric(gym.make_vec(name, 2, info="numeric", **options))


@pytest.mark.parametrize("name", NEW)
def test_new_ids_have_numeric_infos_by_default(name, week):
    _check_numeric(gym.make(name, scenario=week))
    _check_numeric(gym.make_vec(name, 2, scenario=week))


def test_many_agents_have_numeric_infos(week):
    homes, turns = parallel_env("reporter", week, info="numeric"), aec_env(week, info="numeric")
    before = [homes.reset(seed=0)[1], turns.reset(seed=0) or dict(turns.infos)]
    for agent in turns.possible_agents:
        turns.step(turns.action_space(agent).high / 3)
    after = [homes.step(dict.fromkeys(homes.agents, 0.2))[4], turns.infos]
    for first, later in zip(before, after, strict=True):
        assert list(map(_layout, first.values())) == list(map(_layout, later.values()))


def test_a_numeric_info_says_what_the_full_one_does(make):
    pair = [make("Operator", info=kind) for kind in ("full", "numeric")]
    dates = [env.reset(options={"date": "2021-07-03"})[1]["date"] for env in pair]
    full, numeric = (env.step([0.1, 0.2])[4] for env in pair)
    assert [*dates, numeric.pop("date")] == ["2021-07-03", 20210703, 20210703]
    assert ("interior", "saturated", "capped")[numeric.pop("regime")] == full.pop("regime")
    assert data_equivalence(full, numeric, exact=True)


@pytest.mark.parametrize("name", [*RELEASED, "flexmarket/Operator-v1", "flexmarket/Reporter-v1"])
def test_a_round_as_an_episode_is_that_round_of_the_day(name, week):
    day, alone = (gym.make(name, scenario=week, episode=kind) for kind in ("day", "round"))
    assert (day.observation_space, day.action_space) == (
        alone.observation_space,
        alone.action_space,
    )
    observation, _ = day.reset(options={"date": "2021-07-03"})
    for step in range(24):
        action = np.cos(step) * day.action_space.high
        seen, _ = alone.reset(options={"date": "2021-07-03", "step": step})
        np.testing.assert_array_equal(seen, observation)
        observation, reward, *_ = day.step(action)
        assert alone.step(action)[1:4] == (reward, True, False)


def test_single_rounds_are_drawn_from_all_hours_and_score_as_days_do(week):
    env = gym.make_vec("flexmarket/Operator-v1", 2400, scenario=week)
    hours = np.rint(env.read(env.reset(seed=0)[0])["hour"]).astype(int)
    assert 65 < np.bincount(hours, minlength=24).min() <= np.bincount(hours).max() < 135
    rounds, days = (
        evaluate(
            lambda seen: seen[:, 1:3] / 3, make_env("operator", 7, scenario=week, episode=kind)
        )
        for kind in ("round", "day")
    )
    assert rounds.scores == pytest.approx(days.scores)


@pytest.mark.parametrize("link", [{"feedback": True}, {"types": "hidden"}])
def test_linked_rounds_make_a_day_the_episode(week, link):
    env = gym.make("flexmarket/Operator-v1", scenario=week, **link)
    assert env.unwrapped.options["episode"] == "day"
    with pytest.raises(InputError, match="links each to the next"):
        gym.make("flexmarket/Operator-v1", scenario=week, episode="round", **link)


def test_the_later_operator_sees_and_does_what_the_first_did(week):
    names = [f"flexmarket/Operator-v{version}" for version in (0, 1)]
    pair = [gym.make(name, scenario=week, episode="day") for name in names]
    for env in pair:
        env.reset(seed=2)
    old, new = (env.step([0.3, -0.4]) for env in pair)
    assert pair[1].unwrapped.read(new[0]) == pytest.approx(pair[0].unwrapped.read(old[0]), 1e-5)
    assert np.abs(new[0]).mean() < 0.1 * np.abs(old[0]).mean()
    assert old[4]["flex_price"] == new[4]["flex_price"]
    assert pair[1].step(reference_policy(pair[1])(new[0]))[1] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_autoreset_and_time_limits_are_gymnasiums(week, mode, limit):
    name, options = "flexmarket/Bidder-v0", {"scenario": week, "max_episode_steps": limit}
    native = gym.make_vec(name, 2, autoreset_mode=mode, **options)
    stacked = gym.make_vec(name, 2, "sync", {"autoreset_mode": mode}, **options)
    assert native.metadata["autoreset_mode"] == mode
    for env in (native, stacked):
        env.reset(seed=1)
    for actions in np.random.default_rng(0).uniform(-1, 1, (27, 2, 1)):
        (*ours, info), (*theirs, their_info) = native.step(actions), stacked.step(actions)
        for one, other in zip(ours, theirs, strict=True):
            np.testing.assert_array_equal(one, other)
        assert info.keys() == their_info.keys()
        if "final_obs" in info:
            np.testing.assert_array_equal(*(np.stack(i["final_obs"]) for i in (info, their_info)))
            assert data_equivalence(*(i["final_info"]["bids_kw"] for i in (info, their_info)))


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
@pytest.mark.parametrize("kind", ["single", "vector", "parallel", "turns"])
def test_an_assigned_generator_draws_the_episodes(week, kind, bits):
    def starts(seed):
        env = {
            "single": lambda: make_env("operator", scenario=week),
            "vector": lambda: make_env("operator", 2, scenario=week),
            "parallel": lambda: parallel_env("bidder", week),
            "turns": lambda: aec_env(week),
        }[kind]()
        env.np_random = np.random.Generator(bits(seed))
        many = hasattr(env, "possible_agents")
        return [
            (env.reset()[0] if not many else (env.reset(), env.state())[1]).tobytes()
            for _ in range(40)
        ]

    first = starts(0)
    assert first == starts(0) != starts(1)
    assert len(set(first)) == 40


@pytest.mark.parametrize("make", [lambda week: parallel_env("bidder", week), aec_env])
def test_pickled_copies_play_days_of_their_own_and_deep_copies_the_same(week, make):
    def next_start(env):
        env.reset()
        return env.state().tobytes()

    env = make(week)
    env.reset(seed=0)
    assert len({next_start(pickle.loads(pickle.dumps(env))) for _ in range(4)}) > 2
    assert next_start(copy.deepcopy(env)) == next_start(env)


def test_a_critic_sees_no_price_until_the_operator_has_posted_it(week):
    env = aec_env(week)
    env.reset(seed=0)
    prices = [
        n for n, name in enumerate(env.state_names) if "price" in name and name != "lem_price"
    ]
    for _ in range(2):
        assert env.state()[prices].tolist() == [0, 0, 0]
        env.step(env.action_for(energy_price=0.3, flex_price=0.45))
        assert np.sinh(env.state()[prices]) * [0.05, 0.2, 0.2] == pytest.approx(
            [0.75, 0.3, 0.45], 1e-4
        )
        for _ in range(3):
            env.step([0.0])


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("kind", ["path", "scenario"])
def test_a_spec_survives_json(week, kind, make):
    scenario = SCENARIO_FILE if kind == "path" else week
    env = make("flexmarket/Reporter-v0", scenario=scenario, channels=("range", "gamma"))
    again = make(EnvSpec.from_json(env.spec.to_json())).unwrapped
    assert again.scenario.fingerprint == env.unwrapped.scenario.fingerprint
    assert again.options == env.unwrapped.options


def test_an_unknown_keyword_is_the_type_error_that_torchrl_retries_on():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make("flexmarket/Operator-v1", frameskip=1, from_pixels=False)


def test_the_class_takes_rllibs_one_mapping(week):
    env = OperatorEnv({"scenario": week, "split": "test", "types": "hidden"})
    assert (env.scenario, env.split, env.options["types"]) == (week, "test", "hidden")
    assert len(OperatorEnv({"homes": [{"pv": {}}]}).scenario.homes) == 1
