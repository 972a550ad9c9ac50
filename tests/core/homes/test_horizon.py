import numpy as np
import pytest

from flexmarket.core.homes import plan_days


@pytest.mark.parametrize(("minutes", "horizon"), [(60, 1), (60, 4), (60, 23), (15, 4), (5, 12)])
@pytest.mark.parametrize("ev", [{}, {"v2g": False}, {"soc_start": 0.3, "leaves": 6}])
def test_a_short_window_still_gets_the_ev_ready(scenario_of, model_of, minutes, horizon, ev):
    home = {"pv": {}, "battery": {}, "ev": ev, "heat_pump": {}}
    whole = plan_days(scenario_of([home], minutes=minutes), [0])
    scenario = scenario_of([home], minutes=minutes, horizon_steps=horizon)
    rolling = plan_days(scenario, [0])
    columns = model_of(scenario).check(rolling)
    leaves = int(scenario.homes[0].ev.leaves) * 60 // minutes
    wanted = whole.columns["ev_soc"][0, leaves - 1, 0]
    assert columns["ev_soc"][leaves - 1] == pytest.approx(wanted, abs=1e-6)
    assert columns["battery_soc"][-1] == pytest.approx(0.5, abs=1e-6)
    assert rolling.missed_charge_kwh[0, 0] == 0
    assert rolling.objective[0, 0] > whole.objective[0, 0] - 0.25


def test_the_ev_charges_steadily_and_not_at_the_last_moment(scenario_of):
    soc = plan_days(scenario_of([{"ev": {}}], horizon_steps=1), [0]).columns["ev_soc"][0, :9, 0]
    np.testing.assert_allclose(np.diff(soc), (soc[-1] - 0.7) / 9, atol=1e-6)


def test_a_window_as_long_as_the_day_is_the_whole_day_plan(scenario_of):
    whole, rolling = (plan_days(scenario_of(**h), [0]) for h in ({}, {"horizon_steps": 30}))
    np.testing.assert_array_equal(whole.baseline_kw, rolling.baseline_kw)


def test_a_window_counts_the_change_from_the_power_just_run(scenario_of):
    # While it charges from an output S, each step minimises −0.7·P + (S + P)² + 3·(P − previous)².
    home = {
        "pv": {},
        "battery": {"capacity_kwh": 50.0, "soc_start": 0.1, "self_discharge_per_hour": 0},
    }
    scenario = scenario_of([home], horizon_steps=1, cycling_weight=3.0, self_use_weight=1.0)
    columns = plan_days(scenario, [0]).columns
    sun_kw, power_kw = columns["pv_kw"][0, :, 0], columns["battery_kw"][0, :, 0]
    best_kw = (0.7 - 2 * sun_kw[9:13] + 6 * power_kw[8:12]) / 8
    assert best_kw.max() < 0
    np.testing.assert_allclose(power_kw[9:13], best_kw, atol=1e-5)


def test_both_planners_roll_through_the_same_day(scenario_of, model_of):
    home = {"pv": {}, "battery": {}, "ev": {}, "heat_pump": {}}
    fast = plan_days(scenario_of([home], horizon_steps=1, self_use_weight=0.02), [0])
    scenario = scenario_of([home], horizon_steps=1, self_use_weight=0.02, planner="exact")
    exact = plan_days(scenario, [0])
    columns = model_of(scenario).check(exact)
    assert (exact.status[0, 0], exact.gap[0, 0], exact.missed_charge_kwh[0, 0]) == ("optimal", 0, 0)
    assert columns["ev_soc"][8] == pytest.approx(fast.columns["ev_soc"][0, 8, 0], abs=1e-6)
    np.testing.assert_allclose(columns["indoor_c"], fast.columns["indoor_c"][0, :, 0], atol=0.01)
