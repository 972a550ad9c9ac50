"""What Gymnasium and Stable-Baselines3 expect of every environment."""

import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from flexmarket import InputError, load_scenario

IDS = sorted(name for name in gym.registry if name.startswith("flexmarket/"))


def _whole_days(name, **arguments):
    return gym.make(name, **arguments, **({"episode": "day"} if name.endswith("v1") else {}))


def test_the_ids():
    assert {f"flexmarket/{role}-v0" for role in ("Bidder", "Operator", "Reporter")} < set(IDS)


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_checkers_pass_with_no_warning(variant):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    name, options = variant
    check_env(gym.make(name, **options).unwrapped, skip_render_check=True)
    check_for_sb3(gym.make(name, **options).unwrapped)


@pytest.mark.parametrize("name", IDS)
def test_rendering(name, week, recwarn):
    check_env(gym.make(name, scenario=week, render_mode="ansi").unwrapped)
    assert not [w for w in recwarn if "WARN" in str(w.message) and "out of date" not in str(w)]
    text = _whole_days(name, scenario=week, render_mode="ansi")
    text.reset(options={"date": "2021-07-02"})
    info = text.step(text.action_space.high / 3)[4]
    title, shown = ("day 1 of 28", "metered_kw") if "event" in info else ("1 of 24", "setpoint_kw")
    assert f"2021-07-02: {title}" in text.render()
    assert f"{info[shown]:.2f}" in text.render().splitlines()[-1]
    text.reset()
    assert len(text.render().splitlines()) == 2


def test_the_picture_follows_the_day(make):
    env = make("Operator", render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    env.step(np.zeros(2, np.float32))
    assert before.shape == (480, 640, 3)
    assert (env.render() != before).any()


def test_a_seed_gives_one_day_and_copies_go_on_alike(variant):
    name, options = variant
    env, twin = gym.make(name, **options), gym.make(name, **options)
    assert data_equivalence(env.reset(seed=3), twin.reset(seed=3), exact=True)
    env.action_space.seed(0)
    for step in range(24):
        if step in (5, 17):
            twin = pickle.loads(pickle.dumps(env)) if step == 5 else copy.deepcopy(env)
        action = env.action_space.sample()
        result = env.step(action)
        assert data_equivalence(result, twin.step(action), exact=True)
        assert result[0] in env.observation_space
        assert result[2] is (step == 23)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_subprocesses_agree_with_this_process(week):
    from flexmarket.baselines import reference_policy

    name = "flexmarket:flexmarket/Operator-v0"
    forked = {"context": "fork"}
    remote = gym.make_vec(name, 2, "async", forked, scenario=week)
    local = gym.make_vec(name, 2, scenario=week)
    try:
        expected, _ = local.reset(seed=1)
        observations, _ = remote.reset(seed=1)
        np.testing.assert_array_equal(observations, expected)
        rewards = remote.step(reference_policy(remote)(observations))[1]
    finally:
        remote.close()
    np.testing.assert_allclose(rewards, 0, atol=1e-5)


def test_stable_baselines3_subprocesses(week):
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    from flexmarket.baselines import reference_policy

    env = make_vec_env(
        "flexmarket:flexmarket/Operator-v0",
        2,
        seed=0,
        env_kwargs={"scenario": week},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "fork"},
    )
    try:
        observations, policy = env.reset(), reference_policy(env)
        for _ in range(24):
            observations, rewards, dones, infos = env.step(policy(observations))
            np.testing.assert_allclose(rewards, 0, atol=1e-5)
    finally:
        env.close()
    assert dones.all()
    assert "terminal_observation" in infos[0]


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_action_is_an_error_and_changes_nothing(name, bad, week):
    env, twin = (_whole_days(name, scenario=week) for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    good = env.action_space.high / 2
    env.step(good), twin.step(good)
    for action, cause in ((good * bad, "finite"), (np.zeros(5), "shape"), ("up", "numbers")):
        with pytest.raises(InputError, match=cause):
            env.step(action)
    assert data_equivalence(env.step(good * 9), twin.step(good * 2), exact=True)


def test_a_step_after_midnight_is_an_error(make, day_of):
    env = make("Bidder")
    day_of(env, lambda _: [0.0])
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0.0])


@pytest.mark.parametrize(
    ("role", "options", "cause"),
    [
        ("Operator", {"budget": "balanced"}, "budget must be one of"),
        ("Operator", {"home": 0}, "no option 'home'"),
        ("Operator", {"feedback": "no"}, "feedback"),
        ("Operator", {"tracking_weight": -1}, "tracking_weight"),
        ("Operator", {"split": "dev"}, "split must be one of"),
        ("Bidder", {"home": 3}, "from 0 to 2"),
        ("Bidder", {"home": "attic"}, "'attic'"),
        ("Bidder", {"home": "all"}, "parallel_env"),
        ("Reporter", {"channels": ()}, "at least one channel"),
        ("Reporter", {"channels": ("price",)}, "'price'"),
        ("Reporter", {"mechanism": "vcg", "bidding": "free"}, "consistent"),
        ("Reporter", {"mechanism": "auction"}, "'auction'"),
    ],
)
def test_bad_options(make, role, options, cause):
    with pytest.raises(InputError, match=cause):
        make(role, **options)


def test_unusable_scenarios(make, week):
    with pytest.raises(InputError, match="need a finite"):
        make("Reporter", scenario=week.with_settings({"market": {"max_markup": np.inf}}))
    with pytest.raises(InputError, match="uniform"):
        make("Bidder", scenario=week.with_settings({"market": {"mechanism": "vcg"}}))


def test_days_come_from_the_split_unless_picked(make, week):
    env = make("Operator")
    drawn = {env.reset(seed=seed)[1]["date"] for seed in range(40)}
    assert drawn == {week.dates[day].isoformat() for day in week.split_days("train")}
    assert env.reset(options={"date": "2021-07-02"})[1]["date"] == "2021-07-02"
    for options, cause in (({"date": "2020-01-01"}, "not in scenario"), ({"day": 1}, "'day'")):
        with pytest.raises(InputError, match=cause):
            env.reset(options=options)


def test_training_days_get_fresh_requests_and_held_out_days_do_not(make):
    def openings(split):
        env = make("Operator", split=split)
        return {env.reset(seed=seed)[0].tobytes() for seed in range(20)}

    assert len(openings("train")) == 20
    assert len(openings("test")) == 1


@pytest.mark.parametrize("role", ["Operator", "Bidder", "Reporter"])
@pytest.mark.parametrize(
    "homes", [[{}], [{"battery": {}}], [{"pv": {}}, {"count": 9_999}]], ids=["bare", "one", "many"]
)
def test_any_number_of_homes(make, day_of, role, homes):
    env = make(role, scenario=_one_day(homes), split="all")
    env.action_space.seed(0)
    for observation, _, reward, _ in day_of(env, lambda _: env.action_space.sample()):
        assert observation in env.observation_space
        assert np.isfinite(reward)


_LOADED = {}


def _one_day(homes):
    document = {"homes": homes, "data": {"start": "2021-07-01", "end": "2021-07-01"}}
    return _LOADED.get(str(homes)) or _LOADED.setdefault(str(homes), load_scenario(document))


def test_a_first_step_loads_no_heavy_library():
    program = (
        "import sys, gymnasium as gym\n"
        "env = gym.make('flexmarket:flexmarket/Operator-v0')\n"
        "env.reset(seed=0); env.step(env.action_space.sample())\n"
        "print({'torch', 'cvxpy', 'pvlib', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr
