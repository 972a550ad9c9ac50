"""The bidder and the reporter."""

import numpy as np
import pytest

from flexmarket import equilibrium, load_scenario
from flexmarket.baselines import reference_policy

ALL_CHANNELS = ("gamma", "baseline", "range")


def test_a_bid_earns_its_utility_and_none_beats_the_reference(make, day_of):
    env = make("Bidder", home=1)
    best = day_of(env, reference_policy(env))
    for action in (-1.0, -0.3, 0.4, 1.0):
        steps = day_of(env, lambda _, action=action: [action])
        for (_, _, reward, info), (_, _, most, ideal) in zip(steps, best, strict=True):
            moved = info["headroom_kw"][1] * (action + 1) / 2
            bid = info["baseline_kw"][1] + moved
            assert info["bids_kw"] == pytest.approx([ideal["bids_kw"][0], bid, ideal["bids_kw"][2]])
            assert reward == pytest.approx(
                info["flex_price"] * moved + info["energy_price"] * bid - 0.4 * moved**2
            )
            assert reward <= most + 1e-9
            assert ideal["imbalance_usd"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("role", ["Bidder", "Reporter"])
@pytest.mark.parametrize("feedback", [False, True])
def test_the_gain_is_utility_less_the_references_without_feedback(make, day_of, role, feedback):
    def rewards(act=None, **options):
        env = make(role, **options)
        return np.array([step[2] for step in day_of(env, act or reference_policy(env))])

    gain = rewards(lambda _: [0.3], reward="gain", feedback=feedback)
    expected = rewards(lambda _: [0.3], feedback=feedback) - rewards()
    np.testing.assert_allclose(gain, expected, atol=1e-9)


def test_rewards_are_rates_and_info_is_money(make, day_of):
    short = {"step_minutes": 15, "homes": [{"pv": {}}, {"heat_pump": {}}]}
    steps = day_of(make("Bidder", scenario=load_scenario(short)), lambda _: [0.0])
    assert len(steps) == 96
    for _, _, reward, info in steps:
        assert info["utility_usd"][0] == pytest.approx(reward / 4)


def test_prices_come_from_reports_and_utility_from_the_truth(make, day_of):
    env = make("Reporter", channels=ALL_CHANNELS)
    env.action_space.seed(0)
    for _, action, reward, info in day_of(env, lambda _: env.action_space.sample()):
        baseline, headroom, gamma = (
            info[k].copy() for k in ("baseline_kw", "headroom_kw", "gamma")
        )
        on_gamma, shift, on_range = action.astype(float)
        gamma[0] *= 10**on_gamma
        baseline[0] += shift * headroom[0]
        headroom[0] *= (1 - shift) * (on_range + 1) / 2
        setpoint = baseline.sum() + min(info["request_kw"], headroom.sum())
        cleared = equilibrium(baseline, headroom, gamma, setpoint, info["lem_price"], 2.0)
        bid = cleared.bids[0]
        np.testing.assert_allclose(info["reported_headroom_kw"], headroom)
        np.testing.assert_allclose(info["bids_kw"], cleared.bids, atol=1e-9)
        assert info["setpoint_kw"] == pytest.approx(setpoint)
        assert reward == pytest.approx(
            cleared.flex_price * (bid - baseline[0])
            + cleared.energy_price * bid
            - 0.2 * (bid - info["baseline_kw"][0]) ** 2
        )


def test_a_free_bidder_answers_with_its_true_gamma(make, day_of):
    for *_, info in day_of(make("Reporter", bidding="free"), lambda _: [0.5]):
        best = np.clip((info["energy_price"] + info["flex_price"]) / 0.4, 0, info["headroom_kw"][0])
        assert info["bids_kw"][0] - info["baseline_kw"][0] == pytest.approx(best, abs=1e-9)


def test_a_daily_report_of_gamma_is_held(make, day_of):
    env = make("Reporter", gamma_report="day")
    for first in (0.25, -0.5):
        actions = iter([[first]] + [[0.9]] * 23)
        steps = day_of(env, lambda _, actions=actions: next(actions))
        due = [env.unwrapped.read(step[0])["gamma_report_due"] for step in steps]
        assert [s[3]["reported_gamma"][0] for s in steps] == pytest.approx([0.2 * 10**first] * 24)
        assert due == pytest.approx([1] + [0] * 23)


def test_no_lie_about_gamma_pays_under_vcg(make, day_of):
    env = make("Reporter", mechanism="vcg", reward="gain")
    env.action_space.seed(0)
    gains = [step[2] for step in day_of(env, lambda _: env.action_space.sample())]
    assert max(gains) <= 1e-9 < -min(gains)


def test_bids_and_reports_convert_to_actions(make):
    bidder, reporter = make("Bidder").unwrapped, make("Reporter", channels=ALL_CHANNELS).unwrapped
    seen = bidder.read(bidder.reset(seed=0)[0])
    reporter.reset(seed=0)
    inside = seen["baseline_kw"] + 0.3 * seen["headroom_kw"]
    assert bidder.step(bidder.action_for(bid_kw=inside))[4]["bids_kw"][0] == pytest.approx(inside)
    wanted = {"gamma": 0.5, "baseline_kw": inside, "headroom_kw": 0.2 * seen["headroom_kw"]}
    info = reporter.step(reporter.action_for(**wanted))[4]
    assert {name: info[f"reported_{name}"][0] for name in wanted} == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("role", ["Bidder", "Reporter"])
@pytest.mark.parametrize("feedback", [False, True])
def test_a_home_sees_nothing_of_the_others_but_totals(make, role, feedback):
    env = make(role, feedback=feedback).unwrapped
    env.reset(seed=0)
    before = env.step([0.0])[0]
    snapshot = env.snapshot()
    homes = snapshot.episode.state.round.homes
    for array in (homes, snapshot.episode.notes):
        for name in array.dtype.names:
            array[name][:, 1:] = np.random.default_rng(0).uniform(1, 2, 2)
    np.testing.assert_array_equal(env.restore(snapshot), before)
    homes["gamma"][0, 0] *= 2
    assert (env.restore(snapshot) != before).sum() == 1


def test_a_reporter_sees_the_same_whatever_the_others_types(make, day_of):
    def observations(gammas):
        homes = [{"gamma": gamma, "battery": {}} for gamma in gammas]
        env = make("Reporter", scenario=load_scenario({"homes": homes}))
        return [step[0] for step in day_of(env, lambda _: [0.2])]

    np.testing.assert_array_equal(observations([0.2, 0.4, 0.8]), observations([0.2, 5.0, 0.01]))


def test_with_feedback_selling_drains_the_home_and_is_paid_for(make, day_of):
    env = make("Bidder", feedback=True)
    idle, eager = (day_of(env, lambda _, a=a: [a]) for a in (-1.0, 1.0))
    stored = [env.unwrapped.read(day[1][0]) for day in (idle, eager)]
    assert stored[1]["battery_soc"] < stored[0]["battery_soc"]
    assert stored[1]["sold_kwh"] == pytest.approx(eager[0][3]["headroom_kw"][0], rel=1e-5)
    assert sum(step[3]["shortfall_usd"][0] for step in idle) == pytest.approx(0, abs=1e-6)
    _, _, reward, last = eager[-1]
    assert last["shortfall_usd"][0] > 0.1
    assert reward == pytest.approx(
        last["payment_usd"][0] - 0.2 * last["headroom_kw"][0] ** 2 - last["shortfall_usd"][0]
    )
