import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexmarket.core.errors import FlexmarketError, InputError
from flexmarket.core.homes import (
    LiveHomes,
    baseline_bounds_kw,
    headroom_bound_kw,
    plan_days,
)

STATE_NAMES = ("battery_soc", "ev_soc", "indoor_c", "water_c")
STATE_OF = dict(zip(("battery", "ev", "heat_pump", "water_heater"), STATE_NAMES, strict=True))


def live_through(live, shares):
    """Deliver a share of the headroom in each step. Every series has shape (steps, N, homes)."""
    rows = []
    for share in shares:
        row = {"baseline_kw": live.baseline_kw, "headroom_kw": live.headroom_kw}
        row["cleared_kw"] = share * live.headroom_kw
        row["owed_kwh"] = live.deliver(row["cleared_kw"])
        rows.append(row | live.last_columns())
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def one_home(scenario, shares):
    day = live_through(LiveHomes(scenario, [0]), shares)
    return {name: values[:, 0, 0] for name, values in day.items()}


def only_at(*steps):
    return np.isin(np.arange(24), steps) * 1.0


@settings(max_examples=25)
@given(data=st.data())
def test_any_deliveries_add_up_and_cross_no_limit(odd, model_of, data):
    scenario = data.draw(odd)
    rng, count = np.random.default_rng(data.draw(st.integers(0, 99))), scenario.steps_per_day
    patterns = [
        np.ones(count),
        -np.ones(count),
        rng.uniform(-1, 1, count),
        rng.integers(-1, 2, count),
    ]
    shares = patterns[data.draw(st.integers(0, 3))]
    day, model, plans = one_home(scenario, shares), model_of(scenario), plan_days(scenario, [0])

    delivered_kw = sum(day[f"{name}_delivered_kw"] for name in model.names) - model.load_kw
    np.testing.assert_allclose(delivered_kw, day["baseline_kw"] + day["cleared_kw"], atol=1e-9)
    least_kw, most_kw = baseline_bounds_kw(scenario)
    assert np.all((least_kw <= day["baseline_kw"]) & (day["baseline_kw"] <= most_kw))
    assert np.all((day["headroom_kw"] >= 0) & (day["headroom_kw"] <= headroom_bound_kw(scenario)))
    assert np.all(day["owed_kwh"] >= 0)
    for name in model.names:
        power_kw, (floor, ceiling) = day[f"{name}_delivered_kw"], model.ratings(name)
        assert np.all((floor - 1e-9 <= power_kw) & (power_kw <= ceiling + 1e-9))
        share_kw = shares * day[f"{name}_flex_kw"]
        np.testing.assert_allclose(power_kw - day[f"{name}_kw"], share_kw, atol=1e-9)
        if name != "pv":
            states, (low, high) = model.states(name, power_kw), model.limits(name)
            np.testing.assert_allclose(day[STATE_OF[name]], states, atol=1e-8)
            # A limit that the plan without feedback cannot meet is missed by no more.
            planned = plans.columns[STATE_OF[name]][0, :, 0]
            assert np.all(states >= np.minimum(low, planned) - 1e-6)
            assert np.all(states <= np.maximum(high, planned) + 1e-6)


@pytest.mark.parametrize("planning", [{}, {"horizon_steps": 3}])
def test_with_nothing_cleared_a_home_follows_its_plan(scenario_of, planning):
    scenario = scenario_of(**planning)
    day, plans = one_home(scenario, np.zeros(24)), plan_days(scenario, [0])
    np.testing.assert_allclose(day["baseline_kw"], plans.baseline_kw[0, :, 0], atol=1e-12)
    for name in STATE_NAMES:
        np.testing.assert_array_equal(day[name], plans.columns[name][0, :, 0])
    assert not day["owed_kwh"].any()
    assert np.all(day["headroom_kw"] <= plans.headroom_kw[0, :, 0] + 1e-12)


def test_planning_again_after_a_trifle_changes_next_to_nothing(scenario_of):
    scenario = scenario_of(days=6)
    days = live_through(LiveHomes(scenario, range(6)), np.full(24, 1e-7))
    planned_kw = plan_days(scenario, range(6)).baseline_kw.swapaxes(0, 1)
    np.testing.assert_allclose(days["baseline_kw"], planned_kw, atol=0.01)
    assert days["owed_kwh"].max() < 1e-3


def test_a_battery_at_its_limit_offers_nothing(scenario_of):
    scenario = scenario_of([{"battery": {}}])
    day = one_home(scenario, np.zeros(24))
    margin = np.minimum(0.95 - day["battery_soc"], day["battery_soc"] - 0.1)
    at_limit = margin < 1e-8
    assert np.abs(day["battery_kw"][at_limit]).max() > 0.1
    assert not day["headroom_kw"][at_limit].any()
    planned_kw = plan_days(scenario, [0]).headroom_kw[0, :, 0]
    np.testing.assert_allclose(day["headroom_kw"][margin > 0.1], planned_kw[margin > 0.1])


def test_selling_early_is_made_up_and_selling_last_is_owed(scenario_of):
    scenario = scenario_of([{"battery": {}}], storage="paper")
    early, last = one_home(scenario, only_at(0)), one_home(scenario, only_at(23))
    assert early["cleared_kw"][0] > 0.1
    assert early["battery_soc"][-1] == pytest.approx(0.5)
    assert not early["owed_kwh"].any()
    assert last["owed_kwh"].sum() == last["owed_kwh"][-1] > 0.1
    assert last["owed_kwh"][-1] == pytest.approx(0.9 * last["cleared_kw"][-1])
    assert not one_home(scenario, -only_at(23))["owed_kwh"].any()


@pytest.mark.parametrize("outdoor_c", [0.0, 38.0])
def test_heat_is_owed_as_the_electricity_to_restore_it(scenario_of, outdoor_c):
    scenario = scenario_of([{"heat_pump": {}}], outdoor_c=outdoor_c)
    day, planned_c = one_home(scenario, only_at(23)), plan_days(scenario, [0]).columns["indoor_c"]
    assert day["owed_kwh"][-1] == pytest.approx(
        abs(day["indoor_c"][-1] - planned_c[0, -1, 0]) * 5 / 3
    )
    assert day["owed_kwh"][-1] == pytest.approx(day["cleared_kw"][-1], rel=0.05)
    assert day["owed_kwh"][-1] > 0.1


def test_an_ev_that_stays_behind_is_charged_once(scenario_of):
    scenario = scenario_of([{"ev": {"v2g": False, "trip_kwh": 2.0}}])
    day, planned = one_home(scenario, only_at(8)), plan_days(scenario, [0]).columns["ev_soc"]
    behind_kwh = 60 * (planned[0, :, 0] - day["ev_soc"])
    assert behind_kwh[-1] > 0.1
    np.testing.assert_allclose(day["owed_kwh"], behind_kwh * only_at(8), atol=1e-6)


def test_an_ev_that_caught_up_owes_a_new_lag_in_full(scenario_of):
    day = one_home(scenario_of([{"ev": {}}], storage="paper"), only_at(8, 23))
    assert day["cleared_kw"][[8, 23]].min() > 0.1
    np.testing.assert_allclose(day["owed_kwh"], 0.9 * day["cleared_kw"], atol=1e-6)


@pytest.mark.parametrize("planning", [{}, {"horizon_steps": 3}])
def test_a_home_does_not_depend_on_its_batch(scenario_of, planning):
    homes = [{"battery": {}, "pv": {}}, {}, {"pv": {}, "ev": {}, "heat_pump": {}}]
    scenario = scenario_of(homes, days=3, **planning)
    shares = np.random.default_rng(0).uniform(-1, 1, (24, 3, 3)).round(1)
    together = live_through(LiveHomes(scenario, [2, 0, 2]), shares)
    alone = live_through(LiveHomes(scenario, [2]), shares[:, 2:] * [0, 0, 1])
    for name, values in alone.items():
        np.testing.assert_array_equal(values[:, 0, 2], together[name][:, 2, 2])


def test_states_are_those_at_the_start_of_the_step(scenario_of):
    live = LiveHomes(scenario_of([{"ev": {}}, {"battery": {}, "water_heater": {}}]), [0])
    nan = np.nan
    np.testing.assert_array_equal(live.states[0], [[nan, 0.7, nan, nan], [0.5, nan, nan, 55.0]])
    live.deliver(live.headroom_kw)
    ends = np.stack([live.last_columns()[name] for name in STATE_NAMES], axis=-1)
    np.testing.assert_array_equal(live.states, ends)


def test_homes_without_devices_live_through_a_day(scenario_of):
    scenario = scenario_of([{}], horizon_steps=2)
    np.testing.assert_array_equal(
        one_home(scenario, np.ones(24))["baseline_kw"], -scenario.load_kw(0)[:, 0]
    )


def test_copies_go_their_own_way(scenario_of):
    live = LiveHomes(scenario_of(), [0])
    live_through(live, np.ones(5))
    copies = live.copy(), copy.deepcopy(live), pickle.loads(pickle.dumps(live))
    live_through(live.copy(), -np.ones(5))
    expected = live_through(live, np.full(19, 0.5))
    for other in copies:
        np.testing.assert_equal(live_through(other, np.full(19, 0.5)), expected)


def test_a_day_starts_the_same_after_it_was_lived_through(scenario_of):
    scenario, shares = scenario_of(days=2, horizon_steps=3), np.linspace(-1, 1, 24)
    first = live_through(LiveHomes(scenario, [1]), shares)
    live_through(LiveHomes(scenario, [0, 1]), -shares)
    np.testing.assert_equal(live_through(LiveHomes(scenario, [1]), shares), first)


def test_impossible_deliveries_are_refused_and_change_nothing(scenario_of):
    live = LiveHomes(scenario_of(), [0])
    with pytest.raises(FlexmarketError, match="no step"):
        live.last_columns()
    for cleared_kw in (live.headroom_kw + 0.01, -live.headroom_kw - 0.01, [[np.nan]], [0.0]):
        with pytest.raises(InputError):
            live.deliver(cleared_kw)
    assert live.step == 0
    live_through(live, np.zeros(24))
    with pytest.raises(FlexmarketError, match="day is over"):
        live.deliver(live.headroom_kw)


def test_the_exact_planner_plans_again_like_the_fast_one(scenario_of):
    shares = only_at(5, 6, 20)
    fast = one_home(scenario_of([{"heat_pump": {}}]), shares)
    live = LiveHomes(scenario_of([{"heat_pump": {}}], planner="exact"), [0])
    exact = live_through(live, shares)
    np.testing.assert_allclose(exact["baseline_kw"][:, 0, 0], fast["baseline_kw"], atol=0.02)
    assert (live.status[0, 0], live.gap[0, 0]) == ("optimal", 0)


@pytest.mark.parametrize("minutes", [60, 30, 15, 5])
def test_an_ev_lags_by_no_more_than_it_sold(scenario_of, minutes):
    scenario, leaves = scenario_of([{"ev": {}}], minutes=minutes), 9 * 60 // minutes
    # Selling throughout, and in just one of the last three steps.
    shares = np.vstack([np.full(leaves, 0.5), np.eye(leaves)[-3:]]).T[..., None]
    days = live_through(LiveHomes(scenario, [0] * 4), shares)
    planned = plan_days(scenario, [0]).columns["ev_soc"][0, leaves - 1]
    lag_kwh, sold_kwh = (
        60 * (planned - days["ev_soc"][-1]),
        days["cleared_kw"].sum(0) * minutes / 60,
    )
    assert np.all((lag_kwh > 0) & (lag_kwh <= sold_kwh / 0.9**0.5))
