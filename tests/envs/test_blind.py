"""The blind operator: what it is shown, what it is not, and the filter."""

import numpy as np
import pytest

from flexmarket import InputError, load_scenario
from flexmarket.baselines import baseline_policy, reference_policy
from flexmarket.envs import make_env
from flexmarket.envs.games.blind import BlindOperatorGame
from flexmarket.evaluation import evaluate


def rounds_of(env, policy, count=24, seed=0):
    """The observation after each round, its reward and its info."""
    observations, steps = env.reset(seed=seed)[0], []
    for _ in range(count):
        observations, rewards, _, _, info = env.step(policy(observations))
        steps.append((observations, rewards, info))
    return steps


def moved_kw(info):
    return (info["bids_kw"] - info["baseline_kw"]).sum(axis=1)


def test_its_market_is_that_of_an_operator_with_hidden_types(week):
    blind = make_env("blind-operator", 4, scenario=week)
    sighted = make_env("operator", 4, scenario=week, types="hidden", info="numeric")
    pairs = zip(
        *(rounds_of(e, baseline_policy("random", e)) for e in (blind, sighted)), strict=True
    )
    for (_, rewards, info), (_, expected, theirs) in pairs:
        np.testing.assert_array_equal(rewards, expected)
        np.testing.assert_equal(info, theirs)


def test_the_meter_reads_x_with_gaussian_noise_and_frames_move_back(week):
    env = make_env("blind-operator", 200, scenario=week, meter_noise_kw=0.5, frames=2)
    steps = rounds_of(env, reference_policy(env))
    seen = [env.read(observations) for observations, _, _ in steps]
    read_kw = np.array([3 * each["last_mean_metered_kw"] for each in seen])
    noise = (read_kw - [moved_kw(info) for _, _, info in steps]) / 0.5
    assert [noise.mean(), noise.std(), (noise**4).mean() / 3] == pytest.approx([0, 1, 1], abs=0.07)
    assert abs((noise[1:] * noise[:-1]).mean()) < 0.05
    np.testing.assert_array_equal(seen[5]["price_sum_2_rounds_ago"], seen[4]["last_price_sum"])


@pytest.mark.parametrize("observation", ["homes", "summary", "belief"])
def test_gamma_reaches_the_observation_and_the_filter_only_by_the_meter(
    week, monkeypatch, observation
):
    """Two days differ in nothing but γ, under a meter whose noise swallows every reading."""

    def day(factor, noise_kw):
        gamma = np.tile(factor * np.array([0.2, 0.4, 0.8]), (2, 1))
        monkeypatch.setattr(BlindOperatorGame, "draw_gamma", lambda *_: gamma)
        options = {"observation": observation, "meter_noise_kw": noise_kw, "particles": 32}
        env = make_env("blind-operator", 2, scenario=week, forecast_hours=2, **options)
        return [seen for seen, _, _ in rounds_of(env, baseline_policy("bayes_filter", env))]

    np.testing.assert_array_equal(day(0.5, 1e18), day(2.0, 1e18))
    assert not np.allclose(day(0.5, 0.25), day(2.0, 0.25), atol=0.1)


def test_the_filter_tracks_well_with_a_meter_and_badly_with_a_useless_one():
    weeks = load_scenario("san-francisco", {"data": {"start": "2021-07-01", "end": "2021-07-20"}})

    def tracking_error(name, noise_kw):
        options = {"meter_noise_kw": noise_kw, "particles": 256, "split": "all"}
        env = make_env("blind-operator", 20, scenario=weeks, **options)
        return evaluate(baseline_policy(name, env), env)["tracking_error"]

    good, usual, useless = (tracking_error("bayes_filter", kw) for kw in (0.05, 0.25, 100))
    assert good < usual < 0.075
    assert useless > 0.15
    assert useless == pytest.approx(tracking_error("nominal_gamma", 100), rel=0.1)


def test_the_belief_is_the_posterior_that_a_fine_grid_gives():
    one = load_scenario({"homes": [{"battery": {}, "gamma": 0.3}], "data": {"end": "2021-01-01"}})
    env = make_env("blind-operator", 3, scenario=one, split="all", observation="belief")
    steps = rounds_of(env, baseline_policy("nominal_gamma", env), count=6)
    logs = np.log(0.3) + np.log(3) * np.linspace(-1, 1, 20_001)[:, None]
    misses = 0.0
    for observations, _, info in steps:
        price_sum = info["energy_price"] + info["flex_price"]
        expected_kw = np.clip(price_sum / (2 * np.exp(logs)), 0, info["headroom_kw"][:, 0])
        misses = misses + (env.read(observations)["last_mean_metered_kw"] - expected_kw) ** 2
    weights = np.exp(-misses / (2 * 0.25**2))
    weights /= weights.sum(axis=0)
    mean, belief = (weights * logs).sum(axis=0), env.read(steps[-1][0])
    np.testing.assert_allclose(belief["response[0]"], 0.5 / np.exp(mean), rtol=1e-3)
    doubt = np.sqrt((weights * (logs - mean) ** 2).sum(axis=0))
    np.testing.assert_allclose(belief["response_doubt[0]"], doubt, rtol=1e-2)


def test_true_gamma_shows_it(week):
    env = make_env("blind-operator", 2, scenario=week, observation="true_gamma")
    ((observations, _, info),) = rounds_of(env, reference_policy(env), count=1)
    seen = env.read(observations)["response[1]"]
    np.testing.assert_allclose(seen, 0.5 / info["gamma"][:, 1], rtol=1e-5)


def test_a_snapshot_keeps_the_belief_and_a_seed_draws_new_noise(week):
    env = make_env("blind-operator", scenario=week, observation="belief", particles=64)
    env.reset(seed=0)
    before = [env.step([-0.2, 0.0])[0] for _ in range(3)][-1]
    snapshot, (after, _, _, _, info) = env.snapshot(), env.step([-0.2, 0.0])
    np.testing.assert_array_equal(env.restore(snapshot), before)
    np.testing.assert_array_equal(env.step([-0.2, 0.0])[0], after)
    np.testing.assert_array_equal(env.restore(snapshot, seed=1), before)
    other, _, _, _, again = env.step([-0.2, 0.0])
    np.testing.assert_array_equal(again["bids_kw"], info["bids_kw"])
    assert env.read(other)["last_mean_metered_kw"] != env.read(after)["last_mean_metered_kw"]


def test_what_would_reveal_gamma_is_refused(make, week):
    with pytest.raises(InputError, match="reveal"):
        make("BlindOperator", scenario=week.with_settings({"market": {"request": "interior"}}))
    for name, value in {"feedback": True, "budget": "enforced", "types": "known"}.items():
        with pytest.raises(InputError, match=f"no option '{name}'"):
            make("BlindOperator", **{name: value})
    with pytest.raises(InputError, match="meter_noise_kw"):
        make("BlindOperator", meter_noise_kw=-1)
