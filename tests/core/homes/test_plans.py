import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexmarket.core.errors import InputError
from flexmarket.core.homes import (
    baseline_bounds_kw,
    discomfort_columns,
    headroom_bound_kw,
    plan_days,
    state_names,
)
from flexmarket.core.homes.home import describe_home
from flexmarket.core.homes.model import states_after
from flexmarket.core.scenario import load_scenario


@pytest.mark.parametrize("storage", ["physical", "paper"])
@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_a_plan_meets_every_limit(scenario_of, model_of, storage, minutes):
    scenario = scenario_of(minutes=minutes, storage=storage)
    plans = plan_days(scenario, [0])
    columns = model_of(scenario).check(plans)
    assert plans.missed_charge_kwh[0, 0] == 0
    assert not any(columns[name].any() for name in discomfort_columns(scenario))
    assert plans.status[0, 0] == "feasible"
    assert np.isnan(plans.gap[0, 0])


@settings(max_examples=60)
@given(data=st.data())
def test_any_home_has_a_plan_that_obeys_the_model(odd, model_of, data):
    scenario = data.draw(odd)
    plans = plan_days(scenario, [0])
    model_of(scenario).check(plans)
    least_kw, most_kw = baseline_bounds_kw(scenario)
    assert np.all((least_kw <= plans.baseline_kw) & (plans.baseline_kw <= most_kw))
    assert np.all(plans.headroom_kw <= headroom_bound_kw(scenario))


def test_a_home_without_devices_has_only_its_load(scenario_of):
    scenario = scenario_of([{}, {"pv": {}}])
    plans = plan_days(scenario, [0])
    np.testing.assert_array_equal(plans.baseline_kw[0, :, 0], -scenario.load_kw(0)[:, 0])
    assert not plans.headroom_kw[..., 0].any()
    assert all(np.isnan(plans.columns[name]).all() for name in state_names(scenario))


def test_pv_alone_leaves_just_the_least_flexibility_unused(scenario_of):
    # Between the kink and the limit, P + δ is the whole output, so only curtailment matters.
    plans = plan_days(scenario_of([{"pv": {}}], self_use_weight=0.0), [0])
    available_kw = plans.columns["pv_available_kw"]
    np.testing.assert_allclose(plans.columns["pv_kw"], available_kw / 1.05, atol=1e-3)


def test_a_heat_pump_in_steady_weather_holds_the_worked_temperature(scenario_of):
    # A steady degree costs 1/(R·cop) kW, and a kW costs 1 − flex_max an hour.
    plans = plan_days(scenario_of([{"heat_pump": {}}], outdoor_c=5.0), [0])
    indoor_c = 21.1 - 0.7 / (2 * 2.5 * 3)
    np.testing.assert_allclose(plans.columns["indoor_c"][0, 1:-1], indoor_c, atol=0.003)
    np.testing.assert_allclose(plans.columns["heat_pump_kw"][0, 2:-1], (5 - indoor_c) / 7.5, 1e-3)


def test_only_the_physical_battery_loses_energy(scenario_of):
    home = {"battery": {"self_discharge_per_hour": 0.0}}
    for storage, returned in (("paper", 1.0), ("physical", 0.9)):
        power_kw = plan_days(scenario_of([home], storage=storage), [0]).columns["battery_kw"]
        assert power_kw[power_kw > 0].sum() == pytest.approx(
            -returned * power_kw[power_kw < 0].sum()
        )
        assert power_kw.max() > 1


def test_the_water_heater_supplies_the_draw_and_the_wall(scenario_of):
    columns = plan_days(scenario_of([{"water_heater": {}}], minutes=5), [0]).columns
    water_c = np.append(55.0, columns["water_c"][0, :, 0])
    mean_c = ((water_c[1:] + water_c[:-1]) / 2).reshape(24, 12).mean(axis=1)
    drawn_kwh = 180 * 4.186 / 3600 * (mean_c[[6, 7, 8, 12, 18, 19, 20, 21]].mean() - 15)
    stored_kwh = 190 * 4.186 / 3600 * (water_c[-1] - 55)
    used_kwh = -columns["water_heater_kw"].sum() / 12
    assert used_kwh == pytest.approx(drawn_kwh + stored_kwh + (mean_c - 18).sum() / 500, rel=1e-4)


def test_an_ev_without_v2g_only_charges_and_may_end_higher(scenario_of):
    columns = plan_days(scenario_of([{"ev": {"v2g": False, "trip_kwh": 2.0}}]), [0]).columns
    assert columns["ev_kw"].max() == 0
    assert columns["ev_soc"][0, -1, 0] > 0.8


@pytest.mark.parametrize("storage", ["physical", "paper"])
@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_a_schedule_gives_the_same_states_at_every_step_size(scenario_of, storage, minutes):
    def states(scenario, hourly_kw):
        home = describe_home(scenario, 0, np.array([0]))
        stride = scenario.steps_per_day // 24
        power_kw = np.repeat([hourly_kw[f"{d.name}_kw"][..., 0] for d in home.devices], stride, -1)
        return states_after(home.steps[0], home.start, power_kw[:, 0])[:, stride - 1 :: stride]

    hourly = scenario_of(storage=storage)
    columns = plan_days(hourly, [0]).columns
    finer = scenario_of(storage=storage, minutes=minutes)
    np.testing.assert_allclose(states(finer, columns), states(hourly, columns), atol=1e-4, rtol=0)


@pytest.mark.parametrize(("outdoor_c", "limit_c"), [(-10.0, 19.0), (45.0, 24.0)])
def test_an_undersized_heat_pump_runs_flat_out(scenario_of, model_of, outdoor_c, limit_c):
    # With no weight on comfort, only the limits make it run.
    scenario = scenario_of(
        [{"heat_pump": {"power_kw": 1.5}}], outdoor_c=outdoor_c, comfort_weight=0
    )
    model = model_of(scenario)
    columns = model.check(plan_days(scenario, [0]))
    best_c = model.states("heat_pump", np.full(24, -1.5 / 1.05))
    np.testing.assert_allclose(columns["indoor_c"], best_c, atol=1e-6)
    assert columns["discomfort_c"][-1] == pytest.approx(abs(best_c[-1] - limit_c))


def test_a_home_warms_up_ahead_of_cold_that_it_cannot_match(scenario_of):
    outdoor_c = np.where(np.arange(24) < 18, 18.0, -20.0)
    plans = plan_days(scenario_of([{"heat_pump": {"power_kw": 2.0}}], outdoor_c=outdoor_c), [0])
    assert plans.columns["indoor_c"][0, 17, 0] == pytest.approx(24.0)
    assert plans.columns["indoor_c"].max() < 24 + 1e-9
    assert plans.columns["discomfort_c"][0, -1, 0] > 0


def test_an_unreachable_midnight_charge_is_missed_by_the_least(scenario_of):
    ev = {"returns": 23, "trip_kwh": 40.0, "self_discharge_per_hour": 0.0}
    plans = plan_days(scenario_of([{"ev": ev}]), [0])
    best_kwh = 0.95 * 60 - 40 + 7 / 1.05 * 0.9**0.5
    assert plans.missed_charge_kwh[0, 0] == pytest.approx(0.7 * 60 - best_kwh)


@pytest.mark.parametrize(
    ("home", "cause"),
    [
        ({"ev": {"trip_kwh": 55.0}}, "trip_kwh"),
        ({"ev": {"leaves": 0, "soc_start": 0.2}}, "when it leaves"),
        ({"ev": {"leaves": 22, "returns": 6, "soc_start": 0.15}}, "after midnight"),
        ({"ev": {"leaves": 24, "returns": 0}}, "no time"),
        ({"ev": {"leaves": 17}}, "no time"),
        ({"battery": {"soc_start": 0.99}}, "soc_max"),
        ({"heat_pump": {"setpoint_c": 70.0}}, "max_c"),
        ({"water_heater": {"inlet_c": 50.0}}, "min_c"),
    ],
)
def test_a_home_that_can_never_work_is_refused(scenario_of, home, cause):
    with pytest.raises(InputError, match=cause):
        scenario_of([home])


def test_a_trip_within_one_step_still_uses_its_charge(scenario_of):
    ev = {"leaves": 9.25, "returns": 9.75, "trip_kwh": 6.0, "self_discharge_per_hour": 0.0}
    soc = plan_days(scenario_of([{"ev": ev}]), [0]).columns["ev_soc"][0, :, 0]
    assert soc[8] - soc[9] == pytest.approx(0.1)


@pytest.mark.parametrize("days", [[1], [-1], [0.5], 0, "0"])
def test_days_outside_the_scenario_are_refused(scenario_of, days):
    with pytest.raises(InputError, match="day"):
        plan_days(scenario_of(), days)


def test_no_days_give_empty_plans(scenario_of):
    assert plan_days(scenario_of(), []).baseline_kw.shape == (0, 24, 1)


def test_planning_loads_no_heavy_library():
    script = (
        "import sys; from flexmarket.core import homes, scenario;"
        "homes.plan_days(scenario.load_scenario(), [0]);"
        "print({'cvxpy', 'pandas', 'pyscipopt'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"


@pytest.mark.parametrize("city", ["phoenix", "chicago"])
def test_a_year_of_hard_weather_runs_to_the_end(shared, model_of, city):
    (weather,) = (shared / "data" / "weather").glob(f"{city}*")
    homes = [{"heat_pump": {"power_kw": power_kw}} for power_kw in (8.0, 1.5)]
    scenario = load_scenario({"data": {"weather": {"file": str(weather)}}, "homes": homes})
    plans = plan_days(scenario, range(365))
    discomfort_c = plans.columns["discomfort_c"]
    ample, undersized = (discomfort_c > 0).sum(axis=(0, 1))
    assert ample == 0
    assert undersized > 500
    worst = discomfort_c[..., 1].sum(axis=1).argmax()
    model_of(scenario, worst, 1).check(plans, worst, 1)
