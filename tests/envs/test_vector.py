import gymnasium as gym
import numpy as np
import pytest

from flexmarket import InputError
from flexmarket.envs import make_env, parallel_env


def _same(native, stacked):
    for ours, theirs in zip(native[:-1], stacked[:-1], strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert native[-1].keys() == stacked[-1].keys()
    for name, values in native[-1].items():
        np.testing.assert_array_equal(values, stacked[-1][name], err_msg=name)


def test_it_agrees_step_for_step_with_single_environments(variant):
    name, options = variant
    native, stacked = gym.make_vec(name, 3, **options), gym.make_vec(name, 3, "sync", **options)
    assert type(native.unwrapped).__module__.startswith("flexmarket")
    assert native.observation_space == stacked.observation_space
    _same(native.reset(seed=7), stacked.reset(seed=7))
    native.action_space.seed(0)
    for _ in range(30):
        actions = native.action_space.sample()
        _same(native.step(actions), stacked.step(actions))


def test_actions_mean_the_same_in_any_type_or_layout(week):
    env = make_env("operator", 3, scenario=week)
    env.reset(seed=0)
    start, plain = env.snapshot(), np.array([[0.5, -0.25], [-2, 0.125], [0.75, 3]], np.float32)
    expected, read_only = env.step(np.clip(plain, -1, 1)), plain.copy()
    read_only.flags.writeable = False
    layouts = (plain, read_only, np.asfortranarray(plain), plain.repeat(2, axis=1)[:, ::2])
    for actions in (*layouts, plain.tolist(), *map(plain.astype, (">f4", "f2", "f8"))):
        env.restore(start)
        _same(env.step(actions), expected)
    assert plain[2, 1] == 3


def test_long_streams_and_partial_seeds_agree_too(week):
    name = "flexmarket/Operator-v0"
    pair = [gym.make_vec(name, 2, mode, scenario=week) for mode in (None, "sync")]
    for seed in [5, *[None] * 70, [None, 3], *[None] * 70]:
        _same(*(env.reset(seed=seed) for env in pair))


@pytest.mark.parametrize("role", ["bidder", "reporter"])
def test_all_homes_of_a_market_match_the_parallel_environment(week, role):
    batch, many = make_env(role, 6, scenario=week, home="all"), parallel_env(role, week)
    observations, (seen, _) = batch.reset(seed=4)[0], many.reset(seed=5)
    for actions in np.random.default_rng(0).uniform(-1, 1, (24, 6, 1)):
        np.testing.assert_array_equal(observations[3:], list(seen.values()))
        observations, rewards, *_, info = batch.step(actions)
        seen, own, *_, infos = many.step(dict(zip(many.agents, actions[3:], strict=True)))
        assert list(rewards[3:]) == list(own.values())
        assert info["bids_kw"][4] == infos["home_2"]["bids_kw"]


def test_dates_frames_and_refusals(week):
    env = make_env("operator", 2, scenario=week, render_mode="ansi")
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros((2, 2)))
    dates = ["2021-07-02", "2021-07-05"]
    assert list(env.reset(options={"date": dates})[1]["date"]) == dates
    assert [date in frame for date, frame in zip(dates, env.render(), strict=True)] == [True] * 2
    for call, cause in (
        (lambda: env.reset(options={"date": dates[:1]}), "2 markets, but 1 dates"),
        (lambda: env.reset(options={"reset_mask": np.array([True, False])}), "in step"),
        (lambda: env.step([[0, 0], [0, np.nan]]), "markup in row 1"),
        (lambda: env.step([0, 0]), "shape"),
        (lambda: make_env("bidder", 4, scenario=week, home="all"), "multiple of the 3 homes"),
    ):
        with pytest.raises(InputError, match=cause):
            call()


def test_one_numpy_date_serves_every_market(week):
    _, info = make_env("operator", 2, scenario=week).reset(
        options={"date": np.datetime64("2021-07-02")}
    )
    assert list(info["date"]) == ["2021-07-02"] * 2
