import json

import gymnasium as gym
import numpy as np
import pytest

from flexmarket import InputError, equilibrium, load_scenario
from flexmarket.baselines import reference_policy
from flexmarket.envs import aec_env, make_env, parallel_env
from flexmarket.evaluation import SCORES, evaluate, evaluate_baselines


def _infos(env, action):
    for day in env.scenario.split_days(env.split):
        env.reset(options={"date": env.scenario.dates[day]})
        for _ in range(env.scenario.steps_per_day):
            yield env.step(action)[4]


def _constant(*action):
    return lambda observation: np.tile(action, (*np.shape(observation)[:-1], 1))


def test_the_operators_scores_follow_their_definitions(week):
    env = make_env("operator", scenario=week, split="all")
    sums = np.zeros(5)
    for info in _infos(env, [-0.3, 0.4]):
        by_home = (info[name] for name in ("baseline_kw", "headroom_kw", "gamma"))
        ideal = equilibrium(*by_home, info["setpoint_kw"], info["lem_price"], 2.0)
        request = info["request_kw"]
        missed = abs(info["bids_kw"].sum() - info["setpoint_kw"])
        cost = (ideal.energy_price + ideal.flex_price) * request
        capped = ideal.regime == "capped"
        sums += (
            [0, 0, 0, 0, 1] if capped else [missed, request, abs(info["imbalance_usd"]), cost, 0]
        )
    result = evaluate(_constant(-0.3, 0.4), env)
    assert sums[4] > 0
    assert result.tracking_error == pytest.approx(sums[0] / sums[1])
    assert result["budget_imbalance"] == pytest.approx(sums[2] / sums[3])
    assert result.by_regime.loc["capped", "rounds"] == sums[4]
    assert result.distance == result.flexibility_error + result.imbalance_error


@pytest.mark.parametrize("market", [{}, {"margin": 0.05, "max_markup": 0.5}])
def test_the_reference_is_within_a_ten_thousandth(week, market):
    scenario = week.with_settings({"market": market})
    env = gym.make("flexmarket/Operator-v0", scenario=scenario, split="all", types="hidden")
    scores = evaluate(reference_policy(env), env).scores
    for name in ("tracking_error", "budget_imbalance", "energy_price_error", "flex_price_error"):
        assert scores[name] < 1e-4


def test_regret_runs_from_the_best_response_to_offering_nothing(week):
    results = evaluate_baselines(make_env("bidder", scenario=week, home=2))
    assert next(iter(results)) == "reference"
    assert results["reference"].bidding_regret == pytest.approx(0, abs=1e-9)
    assert results["offer_nothing"].bidding_regret == pytest.approx(1)
    assert results["offer_nothing"].flexibility_income_usd_per_day == 0


def test_each_liar_is_measured_with_the_others_held_fixed(week):
    def utility(*actions):
        env = parallel_env("reporter", week)
        result = evaluate(dict(zip(env.possible_agents, map(_constant, actions), strict=True)), env)
        return result, result.by_home["utility_usd_per_day"]

    together, lying = utility(0.2, -0.1, 0.3)
    gain = together.by_home["misreport_gain_usd_per_day"]
    assert gain["home_2"] == pytest.approx(lying["home_2"] - utility(0.2, 0, 0.3)[1]["home_2"])
    assert together.misreport_gain_usd_per_day == pytest.approx(gain.sum())


@pytest.mark.parametrize(
    ("role", "options", "action"),
    [("operator", {"types": "hidden"}, (0.1, 0.2)), ("reporter", {"home": 1}, (0.3,))],
)
def test_every_kind_of_environment_meets_the_same_rounds(week, role, options, action):
    results = [
        evaluate(_constant(*action), make_env(role, count, scenario=week, **options))
        for count in (None, 3, 7)
    ]
    assert results[0].to_dict() == results[1].to_dict() == results[2].to_dict()


def test_money_adds_up_across_homes_regimes_and_days(week):
    env = make_env("bidder", 4, scenario=week, feedback=True)
    result, reference = evaluate(_constant(0.5), env), evaluate(reference_policy(env), env)
    rounds, homes = result.rounds, result.by_home
    paid = homes["shortfall_usd_per_day"].sum() - homes["bill_usd_per_day"].sum()
    taken = (rounds["lem_price"] * rounds["cleared_kw"]).sum() / 4
    assert result.operator_deficit_usd_per_day == pytest.approx(paid - taken)
    assert result.welfare_usd_per_day == pytest.approx(
        taken - result.disutility_usd_per_day - homes["shortfall_usd_per_day"].sum()
    )
    utility = result.utility_usd_per_day
    assert result.by_regime["utility_usd_per_day"].sum() == pytest.approx(utility)
    assert result.by_day["utility_usd_per_day"].mean() == pytest.approx(utility)
    assert result.return_per_day == pytest.approx(utility)
    assert result.home_rounds.query("home == 'home_1'")["utility_usd"].sum() == pytest.approx(
        4 * utility
    )
    assert result.headline[0] == "utility_over_reference_usd_per_day"
    assert result[result.headline[0]] == pytest.approx(utility - reference.utility_usd_per_day)


def test_wrappers_apply_and_models_predict_deterministically(week):
    class Model:
        def predict(self, observation, deterministic=False):
            assert deterministic
            assert not observation.any()
            return np.zeros(1), None

    env = gym.make("flexmarket/Bidder-v0", scenario=week)
    env = gym.wrappers.TransformObservation(env, np.zeros_like, None)
    assert evaluate(Model(), gym.wrappers.TransformReward(env, lambda _: 2.0)).return_per_day == 48


def test_a_share_of_nothing_is_null():
    scenario = load_scenario({"homes": [{}]})
    result = evaluate(_constant(0, 0), make_env("operator", 56, scenario=scenario, split="test"))
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["scores"]["tracking_error"] is None
    assert document["by_regime"]["capped"]["energy_price_error"] is None
    assert set(result.to_frame().index) <= set(SCORES)


def test_refusals(week):
    env = make_env("bidder", scenario=week)
    for policy, target, cause in (
        ("runs/bidder", env, "predict"),
        (_constant(np.nan), env, "finite"),
        (_constant(0), aec_env(week), "the action of 'operator'"),
        (_constant(0), gym.make("CartPole-v1"), "a flexmarket environment"),
        ({"home_1": _constant(0)}, parallel_env("bidder", week), "agents are"),
    ):
        with pytest.raises(InputError, match=cause):
            evaluate(policy, target)


class _Counter:
    """A recurrent model whose bid rises with the rounds that it remembers."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        assert episode_start.tolist() == [state is None] * len(np.atleast_2d(observation))
        (rounds,) = state or (0,)
        return _constant(rounds / 12 - 1)(observation), (rounds + 1,)


@pytest.mark.parametrize("kind", ["single", "vector", "shared", "own"])
def test_a_recurrent_model_keeps_its_state_through_each_day(week, kind):
    policy = _Counter()
    if kind in ("single", "vector"):
        env = make_env("bidder", 3 if kind == "vector" else None, scenario=week)
    else:
        env = parallel_env("bidder", week)
        policy = dict.fromkeys(env.possible_agents, policy) if kind == "own" else policy
    result = evaluate(policy, env)
    moved = (result.bids_kw - result.truth.baseline_kw)[:, 0]
    shares = np.resize(np.arange(24) / 24, len(moved))
    np.testing.assert_allclose(moved, shares * result.truth.headroom_kw[:, 0], atol=1e-9)


@pytest.mark.parametrize("action", [(-0.3, 0.4), np.array([-0.3, 0.4])])
def test_predict_may_take_only_an_observation_and_give_only_an_action(week, action):
    class Plain:
        def predict(self, observation):
            return action

    env = make_env("operator", scenario=week)
    assert evaluate(Plain(), env).scores == evaluate(_constant(*action), env).scores


def test_the_reference_of_another_environment_is_refused(week):
    one, other = (make_env("operator", scenario=week) for _ in range(2))
    with pytest.raises(InputError, match="another environment"):
        evaluate(reference_policy(one), other)
