"""The environments, baselines and scores on `modern`, whose requests point both ways."""

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexmarket import equilibrium, load_scenario
from flexmarket.baselines import baseline_policy, reference_policy
from flexmarket.envs import aec_env
from flexmarket.evaluation import evaluate, misreport_gain

DATE = "2021-04-10"
ALL_CHANNELS = ("gamma", "baseline", "range")


@pytest.fixture(scope="module")
def modern():
    data = {"start": DATE, "end": "2021-04-11"}
    return load_scenario("modern", {"data": data, "market": {"margin": 0.02}})


@pytest.fixture
def make(modern):
    def make(role, **options):
        return gym.make(f"flexmarket/{role}-v0", scenario=modern, split="all", **options)

    return make


@pytest.fixture
def play(day_of):
    def play(env, policy, date=DATE):
        """A day's infos as arrays, with its rewards, its observations and each home's move."""
        seen, _, rewards, infos = zip(*day_of(env, policy, date=date), strict=True)
        day = {key: np.array([info[key] for info in infos]) for key in infos[0]}
        day["moves_kw"] = day["bids_kw"] - day["baseline_kw"]
        day["room_kw"] = np.where(
            day["request_kw"][:, None] < 0, -day["footroom_kw"], day["headroom_kw"]
        )
        return day | {"reward": np.array(rewards), "seen": env.unwrapped.read(np.array(seen))}

    return play


def truth_of(day):
    setpoint_kw = day["baseline_kw"].sum(axis=1) + day["request_kw"]
    return day["baseline_kw"], day["headroom_kw"], day["gamma"], setpoint_kw, day["lem_price"]


def equilibrium_of(day):
    return equilibrium(*truth_of(day), 2.0, margin=0.02, footroom=day["footroom_kw"])


@pytest.mark.parametrize("options", [{}, {"budget": "enforced"}, {"feedback": True}])
def test_the_operators_reference_is_the_equilibrium_in_every_regime(make, play, options):
    env = make("Operator", **options)
    day = play(env, reference_policy(env))
    assert day["request_kw"].min() < -1 < 1 < day["request_kw"].max()
    assert "capped" in day["regime"]
    assert_allclose(day["bids_kw"], equilibrium_of(day).bids, atol=1e-4)
    assert_allclose(day["reward"], 0, atol=1e-5)
    for home in range(3):
        seen_kw = day["seen"][f"footroom_kw[{home}]"]
        assert_allclose(seen_kw, day["footroom_kw"][:, home], atol=1e-4)
    assert_allclose(day["seen"]["mean_footroom_kw"], day["footroom_kw"].mean(axis=1), atol=1e-4)


@pytest.mark.parametrize("action", [-1.0, -0.4, 0.0, 0.4])
def test_the_price_sum_is_odd_in_its_action_and_homes_answer_it(make, play, action):
    day = play(make("Operator"), lambda _: [action, 0.0])
    price_sum = 0.05 * np.sinh(np.arcsinh(64 / 0.05) * action)
    assert_allclose(day["energy_price"] + day["flex_price"], price_sum, rtol=1e-6, atol=1e-12)
    best_kw = np.clip(price_sum / 2 / day["gamma"], -day["footroom_kw"], day["headroom_kw"])
    assert_allclose(day["moves_kw"], best_kw, atol=1e-5)


def test_an_enforced_budget_keeps_its_margin_either_way(make, play):
    rng = np.random.default_rng(0)
    day = play(make("Operator", budget="enforced"), lambda _: rng.uniform(-0.6, 0.6, 1))
    moved_kw = day["moves_kw"].sum(axis=1)
    assert moved_kw.min() < 0 < moved_kw.max()
    assert_allclose(day["imbalance_usd"], -0.02 * np.abs(moved_kw), atol=1e-9)


def test_a_downward_bid_reveals_a_hidden_type(make, play):
    day = play(make("Operator", types="hidden"), lambda _: [-0.1, 0.0])
    for home in range(3):
        assert day["seen"][f"response[{home}]"][-1] == pytest.approx(
            0.5 / day["gamma"][0, home], rel=1e-4
        )


@pytest.mark.parametrize(("action", "room"), [(0.5, "headroom_kw"), (-0.25, "footroom_kw")])
def test_a_bid_is_a_share_of_the_room_in_its_direction(make, play, action, room):
    day = play(make("Bidder", home=1), lambda _: [action])
    assert_allclose(day["moves_kw"][:, 1], action * day[room][:, 1], atol=1e-9)
    assert_allclose(day["moves_kw"][:, 0], (equilibrium_of(day).bids - day["baseline_kw"])[:, 0])
    assert_allclose(day["seen"]["footroom_kw"], day["footroom_kw"][:, 1], atol=1e-4)


@pytest.mark.parametrize("mechanism", ["uniform", "personalised", "vcg", "pay_as_cleared"])
@pytest.mark.parametrize(("shift", "room"), [(0.5, "headroom_kw"), (-0.5, "footroom_kw")])
def test_a_reporter_keeps_its_limits_and_gains_what_the_probe_says(
    make, play, mechanism, shift, room
):
    env = make("Reporter", channels=ALL_CHANNELS, mechanism=mechanism, reward="gain")
    day = play(env, lambda _: [0.25, shift, 0.5])
    own = {key: values[:, 0] for key, values in day.items() if np.ndim(values) == 2}
    shift_kw = shift * own[room]
    assert_allclose(own["reported_baseline_kw"], own["baseline_kw"] + shift_kw)
    assert_allclose(own["reported_headroom_kw"], 0.75 * (own["headroom_kw"] - shift_kw))
    assert_allclose(own["reported_footroom_kw"], 0.75 * (own["footroom_kw"] + shift_kw))
    down = day["request_kw"] < 0
    report = {
        "gamma": own["reported_gamma"],
        "baseline": own["reported_baseline_kw"],
        "range": np.where(down, own["reported_footroom_kw"], own["reported_headroom_kw"]),
    }
    terms = {"max_markup": 2.0, "margin": 0.02, "footroom": day["footroom_kw"]}
    gain = misreport_gain(*truth_of(day), mechanism=mechanism, report=report, **terms)
    assert_allclose(day["reward"], gain, atol=1e-8)


def test_the_simple_rules_follow_the_requests_direction(make, play):
    def day_under(name, role, **options):
        env = make(role, **options)
        return play(env, baseline_policy(name, env))

    for role in ("Operator", "Bidder"):
        assert_allclose(day_under("offer_nothing", role)["moves_kw"][:, 0], 0, atol=1e-6)
        day = day_under("pass_through", role)
        best_kw = np.clip(
            day["lem_price"] / 0.4, -day["footroom_kw"][:, 0], day["headroom_kw"][:, 0]
        )
        assert_allclose(day["moves_kw"][:, 0], best_kw, atol=1e-5)
    day = day_under("offer_everything", "Bidder")
    assert_allclose(day["moves_kw"][:, 0], day["room_kw"][:, 0], atol=1e-9)
    day = day_under("offer_everything", "Operator")
    assert (day["moves_kw"].sum(axis=1) * day["request_kw"] >= -1e-5).all()
    day = day_under("paper_formula", "Operator")
    interior = day["regime"] == "interior"
    assert_allclose(day["cleared_kw"][interior], day["setpoint_kw"][interior], atol=1e-4)
    day = day_under("offer_everything", "Reporter", channels=ALL_CHANNELS)
    offered_kw = np.where(
        day["request_kw"] < 0, *(day[f"reported_{side}room_kw"][:, 0] for side in ("foot", "head"))
    )
    assert_allclose(offered_kw, (day["headroom_kw"] + day["footroom_kw"])[:, 0])


def test_scores_divide_by_sums_of_absolute_values(make, play):
    env = make("Operator")

    def timid(observation):
        return reference_policy(env)(observation) * np.float32(0.9)

    scores = evaluate(timid, env)
    days = [play(env, timid, date) for date in (DATE, "2021-04-11")]
    day = {key: np.concatenate([each[key] for each in days]) for key in days[0] if key != "seen"}
    best, moved_kw = equilibrium_of(day), day["moves_kw"].sum(axis=1)
    best_kw, met = (best.bids - day["baseline_kw"]).sum(axis=1), best.regime != "capped"
    worth_usd = np.abs((best.energy_price + best.flex_price) * best_kw)
    miss_usd = np.abs(day["imbalance_usd"] + 0.02 * np.abs(moved_kw))
    miss_kw = np.abs(moved_kw - best_kw)
    expected = {
        "flexibility_error": miss_kw.sum() / np.abs(best_kw).sum(),
        "imbalance_error": miss_usd.sum() / worth_usd.sum(),
        "tracking_error": miss_kw[met].sum() / np.abs(best_kw[met]).sum(),
        "budget_imbalance": miss_usd[met].sum() / worth_usd[met].sum(),
        "capped_share": 1 - met.mean(),
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert min(expected.values()) > 0.01


def test_a_bidders_regret_runs_from_none_to_all(make):
    env = make("Bidder")
    assert evaluate(reference_policy(env), env)["bidding_regret"] == pytest.approx(0, abs=1e-9)
    assert evaluate(lambda _: [0.0], env)["bidding_regret"] == pytest.approx(1)


def test_the_game_in_turns_reaches_the_same_equilibrium(modern, make, play):
    single, env, bids_kw = make("Operator"), aec_env(scenario=modern, split="all"), []
    env.reset(seed=0, options={"date": DATE})
    for agent in env.agent_iter():
        observation, _, done, _, info = env.last()
        if agent == "home_1" and "bids_kw" in info:
            bids_kw.append(info["bids_kw"])
        env.step(None if done else reference_policy(env)(observation))
    expected_kw = play(single, reference_policy(single))["bids_kw"][:, 0]
    assert_allclose(bids_kw, expected_kw, atol=1e-4)
