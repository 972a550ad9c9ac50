import numpy as np
import pandas as pd
import pytest

from flexmarket import equilibrium, load_scenario, simulate
from flexmarket.baselines import reference_policy
from flexmarket.core.homes import headroom_bound_kw


def _equilibrium(info, cap=2.0, margin=0.0):
    by_home = (info[name] for name in ("baseline_kw", "headroom_kw", "gamma"))
    return equilibrium(*by_home, info["setpoint_kw"], info["lem_price"], cap, margin=margin)


@pytest.mark.parametrize(
    ("options", "market"),
    [
        ({}, {}),
        ({"types": "hidden"}, {"max_markup": 0.05}),
        ({"types": "hidden"}, {"max_markup": 50.0, "request_min": 1.0, "request_max": 1.0}),
        ({"budget": "enforced"}, {"max_markup": 0.3, "margin": 0.02}),
        ({"feedback": True}, {"margin": 0.1}),
    ],
)
def test_the_reference_plays_the_equilibrium_and_earns_zero(make, day_of, week, options, market):
    scenario = week.with_settings({"market": market})
    terms = scenario.settings.market
    env, regimes = make("Operator", scenario=scenario, **options), set()
    for seed in range(3):
        for _, action, reward, info in day_of(env, reference_policy(env), seed):
            expected = _equilibrium(info, terms.max_markup, terms.margin)
            assert action in env.action_space
            assert reward == pytest.approx(0, abs=1e-4)
            assert info["energy_price"] == pytest.approx(expected.energy_price, rel=1e-4, abs=1e-5)
            np.testing.assert_allclose(info["bids_kw"], expected.bids, atol=1e-5)
            regimes.add(info["regime"])
    assert len(regimes) > 1


@pytest.mark.parametrize("types", ["known", "hidden"])
def test_actions_reach_the_equilibria_of_very_reluctant_homes(make, day_of, types):
    homes = [{"gamma": 400.0, "battery": {}, "load_scale": 30.0}, {"gamma": 400.0}]
    scenario = load_scenario({"homes": homes, "market": {"max_markup": 1000.0}})
    env = make("Operator", scenario=scenario, types=types)
    last_limit = 2 * 400 * headroom_bound_kw(scenario)[0] * (3 if types == "hidden" else 1)
    assert env.unwrapped.action_ceilings == pytest.approx({"price_sum": last_limit, "markup": 1000})
    steps = day_of(env, reference_policy(env))
    assert max(info["energy_price"] + info["flex_price"] for *_, info in steps) > 64
    assert min(reward for _, _, reward, _ in steps) > -1e-4


@pytest.mark.parametrize(("request_rule", "ceiling"), [("headroom", 70), ("two_way", 90)])
def test_actions_reach_the_upper_markets_price(make, request_rule, ceiling):
    times = pd.date_range("2021-01-01", periods=24, freq="h", tz="Etc/GMT+8")
    prices = pd.DataFrame({"price_usd_per_kwh": np.linspace(-90, 70, 24)}, index=times)
    settings = {"data": {"prices": prices}, "homes": [{}], "market": {"request": request_rule}}
    env = make("Operator", scenario=load_scenario(settings), split="all").unwrapped
    assert env.action_ceilings["price_sum"] == pytest.approx(ceiling)
    env.reset(seed=0)
    assert env.action_for(energy_price=-1e3, flex_price=1e4).tolist() == [1, -1]


@pytest.mark.parametrize("penalty", ["absolute", "squared", "log"])
def test_a_round_follows_the_model_for_any_prices(make, day_of, awkward, penalty):
    weights = {"tracking_weight": 2.3, "imbalance_weight": 0.6}
    env = make("Operator", scenario=awkward, split="all", penalty=penalty, **weights)
    env.action_space.seed(1)
    hours, margin, cap, markups = 0.5, 0.013, 0.37, []
    power_scale_kw = headroom_bound_kw(awkward).sum() / 4
    money_scale_usd = 2 * power_scale_kw**2 / 8.75 * hours
    for _, _, reward, info in day_of(env, lambda _: env.action_space.sample()):
        energy, flex, lem_price = info["energy_price"], info["flex_price"], info["lem_price"]
        moved = np.clip((energy + flex) / (2 * info["gamma"]), 0, info["headroom_kw"])
        bids = info["baseline_kw"] + moved
        imbalance = (flex * moved.sum() + (energy - lem_price) * bids.sum()) * hours
        ideal_kw = (_equilibrium(info, cap, margin).bids - info["baseline_kw"]).sum()
        utility = flex * moved + energy * bids - info["gamma"] * moved**2
        np.testing.assert_allclose(info["bids_kw"], bids)
        np.testing.assert_allclose(info["utility_usd"], utility * hours)
        assert info["imbalance_usd"] == pytest.approx(imbalance)
        markups.append(energy - lem_price)

        miss = abs(moved.sum() - ideal_kw) / power_scale_kw
        unbalanced = abs(imbalance + margin * moved.sum() * hours) / money_scale_usd
        size = max(ideal_kw / power_scale_kw, 0.05)
        errors = {
            "absolute": [miss, unbalanced],
            "squared": [miss**2, unbalanced**2],
            "log": size**1.5 * np.log1p([10 * miss / size, 2 * unbalanced / size**2]),
        }
        assert -reward == pytest.approx(np.dot([2.3, 0.6], errors[penalty]))
    assert (min(markups), max(markups)) == pytest.approx((-cap, cap))


def test_an_enforced_budget_balances_within_the_cap(make, day_of, week):
    scenario = week.with_settings({"market": {"max_markup": 0.2}})
    env = make("Operator", scenario=scenario, budget="enforced")
    env.action_space.seed(0)
    assert env.action_space.shape == (1,)
    for *_, info in day_of(env, lambda _: env.action_space.sample()):
        assert info["imbalance_usd"] == pytest.approx(0, abs=1e-9)
        assert abs(info["energy_price"] - info["lem_price"]) <= 0.2 + 1e-12


def test_prices_and_observations_convert_both_ways(make):
    env = make("Operator").unwrapped
    observation, _ = env.reset(seed=0)
    info = env.step(env.action_for(energy_price=0.3, flex_price=0.45))[4]
    seen = env.read(observation)
    assert (info["energy_price"], info["flex_price"]) == pytest.approx((0.3, 0.45), rel=1e-5)
    assert list(seen) == list(env.observation_names)
    assert seen["lem_price"] == pytest.approx(info["lem_price"], rel=1e-5)
    assert seen["mean_request_kw"] * 3 == pytest.approx(info["request_kw"], rel=1e-5)
    assert seen["headroom_kw[1]"] == pytest.approx(info["headroom_kw"][1], rel=1e-5)
    assert seen["response[2]"] == pytest.approx(1 / 1.6, rel=1e-5)
    supply = np.minimum(0.5 / info["gamma"], info["headroom_kw"]).mean()
    assert seen["mean_supply_kw_at_1"] == pytest.approx(supply, rel=1e-5)


def test_hidden_types_are_log_uniform_and_hold_for_a_day(week):
    from flexmarket.envs import make_env

    env = make_env("operator", 2000, scenario=week, types="hidden")
    env.reset(seed=0)
    first, second = (env.step(np.zeros((2000, 2)))[4]["gamma"] for _ in range(2))
    exponent = np.log(first / [0.2, 0.4, 0.8]) / np.log(3)
    np.testing.assert_array_equal(first, second)
    for quantile in (0.0, 0.25, 0.5, 0.75, 1.0):
        np.testing.assert_allclose(np.quantile(exponent, quantile, 0), 2 * quantile - 1, atol=0.07)
    assert np.abs(np.corrcoef(exponent.T) - np.eye(3)).max() < 0.07


@pytest.mark.parametrize("price_sum", [-1.0, 1.0])
def test_hidden_types_show_only_through_bids(make, day_of, price_sum):
    """Nobody moves at s = 0 and everybody is at its limit at the ceiling, whatever γ is."""
    env = make("Operator", types="hidden")
    one, other = (day_of(env, lambda _: [price_sum, 0], seed, "2021-07-03") for seed in (1, 2))
    assert (one[0][3]["gamma"] != other[0][3]["gamma"]).all()
    for step, twin in zip(one, other, strict=True):
        np.testing.assert_array_equal(step[0], twin[0])


def test_the_summary_has_one_size_for_any_population(make):
    many = load_scenario({"homes": [{"count": 40, "pv": {}}]})
    spaces = [make("Operator", observation="summary", **kw) for kw in ({}, {"scenario": many})]
    assert spaces[0].observation_space == spaces[1].observation_space
    assert spaces[0].unwrapped.action_ceilings == spaces[1].unwrapped.action_ceilings


@pytest.mark.parametrize("feedback", [False, True])
def test_a_picked_day_is_the_day_that_simulate_runs(make, day_of, week, feedback):
    env = make("Operator", feedback=feedback)
    infos = [step[3] for step in day_of(env, reference_policy(env), date="2021-07-04")]
    market = simulate(week, start="2021-07-04", feedback=feedback).market
    for name in ("lem_price", "setpoint_kw", "cleared_kw"):
        np.testing.assert_allclose([info[name] for info in infos], market[name], atol=1e-3)


def test_the_log_penalty_takes_a_downward_round_by_its_size(make, day_of, week):
    scenario = week.with_settings({"market": {"request": "two_way"}})
    env = make("Operator", scenario=scenario, penalty="log", imbalance_weight=0)
    scale_kw, moves = headroom_bound_kw(scenario).sum() / 4, []
    for _, _, reward, info in day_of(env, lambda _: [0, 0], date="2021-07-02"):
        if info["regime"] != "capped" and abs(info["request_kw"]) > 0.05 * scale_kw:
            moves.append(info["request_kw"])
            assert -reward == pytest.approx(abs(moves[-1] / scale_kw) ** 1.5 * np.log(11))
    assert min(moves) < 0
