import gymnasium as gym
import numpy as np
import pytest

from flexmarket import InputError, paper_prices
from flexmarket.baselines import baseline_policies, baseline_policy, reference_policy
from flexmarket.envs import make_env


def _infos(name, role, scenario, **options):
    env = make_env(role, scenario=scenario, **options)
    policy, (observation, _) = baseline_policy(name, env), env.reset(seed=0)
    for _ in range(24):
        action, _ = policy.predict(observation)
        assert action in env.action_space
        observation, *_, info = env.step(action)
        yield info


def test_the_reference_refuses_a_stale_or_foreign_observation(week):
    env = gym.make("flexmarket/Operator-v0", scenario=week)
    policy = reference_policy(env)
    with pytest.raises(InputError, match="reset"):
        policy.predict(np.zeros(3))
    stale, _ = env.reset(seed=0)
    current = env.step(policy.predict(stale, deterministic=True)[0])[0]
    for observation in (stale, current * 2, current[:3], {"home_1": current}):
        with pytest.raises(InputError, match="current"):
            policy.predict(observation)
    with pytest.raises(InputError, match="flexmarket environment"):
        reference_policy(gym.make("CartPole-v1"))


@pytest.mark.parametrize("mode", [None, "sync"])
def test_the_reference_serves_vector_environments(week, mode):
    env = gym.make_vec("flexmarket/Operator-v0", 4, mode, scenario=week, types="hidden")
    policy, (observations, _) = reference_policy(env), env.reset(seed=0)
    for _ in range(30):
        observations, rewards, *_ = env.step(policy(observations))
        np.testing.assert_allclose(rewards, 0, atol=1e-4)


def test_pass_through(week):
    for info in _infos("pass_through", "operator", week):
        assert (info["energy_price"], info["flex_price"]) == pytest.approx(
            (info["lem_price"], 0), abs=1e-6
        )
    for info in _infos("pass_through", "bidder", week):
        moved = np.clip(info["lem_price"] / 0.4, 0, info["headroom_kw"][0])
        assert info["bids_kw"][0] == pytest.approx(info["baseline_kw"][0] + moved, abs=1e-6)


def test_the_papers_formula_is_as_printed_within_the_cap(week):
    for info in _infos("paper_formula", "operator", week):
        lem_price = info["lem_price"]
        energy, flex = paper_prices(
            info["baseline_kw"], info["gamma"], info["setpoint_kw"], lem_price
        )
        assert info["energy_price"] + info["flex_price"] == pytest.approx(energy + flex, abs=1e-5)
        assert info["energy_price"] - lem_price == pytest.approx(
            np.clip(energy - lem_price, -2, 2), abs=1e-5
        )


@pytest.mark.parametrize(
    ("role", "options"), [("operator", {}), ("bidder", {}), ("reporter", {"channels": ["range"]})]
)
def test_offering_nothing(week, role, options):
    for info in _infos("offer_nothing", role, week, **options):
        assert info["bids_kw"][0] == pytest.approx(info["baseline_kw"][0])


@pytest.mark.parametrize("role", ["operator", "bidder"])
def test_offering_everything(week, role):
    uncapped = week.with_settings({"market": {"max_markup": 1e5}})
    for info in _infos("offer_everything", role, uncapped):
        upper = info["baseline_kw"] + info["headroom_kw"]
        assert info["bids_kw"][0] == pytest.approx(upper[0], abs=1e-5)


def test_the_estimator_starts_at_the_nominal_gamma_and_learns_the_true_one(week):
    def misses(name):
        infos = list(_infos(name, "operator", week, types="hidden"))
        uncapped = (info for info in infos if info["regime"] != "capped")
        return infos[0], [abs(info["cleared_kw"] - info["setpoint_kw"]) for info in uncapped]

    (first, estimated), (same, nominal) = misses("gamma_estimator"), misses("nominal_gamma")
    assert first["bids_kw"] == pytest.approx(same["bids_kw"])
    assert sum(estimated[12:]) < 1e-4 < sum(nominal[12:])


def test_names_and_a_seeded_random_policy(week):
    env = make_env("reporter", 5, scenario=week)
    observations, _ = env.reset(seed=0)
    assert list(baseline_policies(env)) == ["random", "offer_nothing", "offer_everything"]
    first, again, other = (baseline_policy("random", env, s)(observations) for s in (1, 1, 2))
    assert first in env.action_space
    assert (first == again).all()
    assert (first != other).all()
    with pytest.raises(InputError, match="'paper_formula'"):
        baseline_policy("paper_formula", env)


def test_a_wrapper_that_changes_what_actions_mean_is_refused(week):
    env = make_env("operator", scenario=week)
    low, high = np.float32(0), np.float32(1)
    rescaled = gym.wrappers.RescaleAction(env, low, high)
    for attempt in (reference_policy, baseline_policies, reference_policy(env).check_env):
        with pytest.raises(InputError, match="changed the action space"):
            attempt(rescaled)
    for harmless in (gym.wrappers.ClipAction(env), gym.wrappers.RescaleAction(env, -high, high)):
        observation, _ = harmless.reset(seed=0)
        assert harmless.step(reference_policy(harmless)(observation))[1] > -1e-4
