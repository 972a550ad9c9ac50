"""A device in a user's own file, `examples/pool_pump.py`, works wherever a built-in one does."""

import dataclasses
import importlib
import pickle
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import flexmarket
from flexmarket import Device, DeviceSettings, InputError, load_scenario, register_device, simulate
from flexmarket.core.homes import LiveHomes, headroom_bound_kw, plan_days, registry, state_names
from flexmarket.core.scenario.devices import ADDED_DEVICES

POOL = {"pool_pump": {"power_kw": 1.3, "hours": 5.0}}
DAYS = {"start": "2021-07-01", "end": "2021-07-03"}


def forget():
    ADDED_DEVICES.clear()
    for name in set(registry._KNOWN) - set(registry.DEVICES):
        del registry._KNOWN[name]


@pytest.fixture(autouse=True)
def pump(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples")
    importlib.import_module("pool_pump")
    yield registry.find_device("pool_pump")
    forget()
    del sys.modules["pool_pump"]


def edited(pump, **fields):
    def describe(settings, conditions, steps):
        start = pump.describe(settings, conditions, steps)
        for name, value in fields.items():
            steps[name] = value
        return start

    return dataclasses.replace(pump, describe=describe)


@pytest.mark.parametrize("objective", ["paper", "bill"])
def test_both_planners_run_it_for_its_hours(scenario_of, objective):
    options = [{}, {"planner": "exact"}, {"minutes": 15, "horizon_steps": 4}]
    scenarios = [scenario_of([POOL | {"pv": {}}], objective=objective, **own) for own in options]
    plans = [plan_days(scenario, [0]) for scenario in scenarios]
    for scenario, plan in zip(scenarios, plans, strict=True):
        hourly_kw = plan.columns["pool_pump_kw"].reshape(24, -1).mean(axis=1)
        assert [hourly_kw.sum(), hourly_kw[8:22].sum()] == pytest.approx([-1.3 * 5] * 2)
        assert hourly_kw.min() >= -1.3 - 1e-9
        assert np.all(plan.headroom_kw <= headroom_bound_kw(scenario))
    assert plans[0].objective == pytest.approx(plans[1].objective, abs=1e-4)


def test_the_example_runs(capsys):
    runpy.run_path(sys.modules["pool_pump"].__file__, run_name="__main__")
    assert capsys.readouterr().out.split()[-1] == "1.00"


def test_a_file_gives_its_columns_and_a_missed_day_is_reported(tmp_path):
    path = tmp_path / "pools.toml"
    path.write_text("[[homes]]\ncount = 2\npool_pump = { hours = 20 }\n[[homes]]\npv = {}\n")
    run = simulate(path)
    last = run.homes.tail(3)
    np.testing.assert_allclose(last["pool_filtered"], [14 / 1.05 / 20] * 2 + [np.nan])
    assert {"pool_pump_kw", "pool_pump_flex_kw"} < set(last)
    np.testing.assert_allclose(run.plans["missed_charge_kwh"], [1.1 * (20 - 14 / 1.05)] * 2 + [0])


def test_with_feedback_it_owes_what_it_sold_too_late_to_make_up(scenario_of):
    scenario = scenario_of([POOL])
    live, owed_kwh = LiveHomes(scenario, [0]), 0.0
    for step in range(24):
        sold_kw = live.headroom_kw * (step in (9, 21))
        owed_kwh += live.deliver(sold_kw)[0, 0]
        if step == 21:
            late_kwh = sold_kw[0, 0]
    assert owed_kwh == pytest.approx(late_kwh)
    assert late_kwh > 0.1
    filtered = live.states[0, 0, state_names(scenario).index("pool_filtered")]
    assert filtered == pytest.approx(1 - late_kwh / 6.5)


def test_the_cache_notices_a_change_to_its_code(scenario_of, pump, empty_cache):
    scenario = scenario_of([POOL])
    LiveHomes(scenario, [0])
    assert plan_days(scenario, [0]).columns["pool_pump_kw"][0, 0, 0] == 0
    register_device(edited(pump, floor_kw=-1.3))
    night_kw = plan_days(scenario, [0]).columns["pool_pump_kw"][0, 0, 0]
    assert night_kw == pytest.approx(-6.5 / 24, abs=1e-4)
    assert LiveHomes(scenario, [0]).headroom_kw[0, 0] > 0


def test_workers_plan_it_without_its_code(scenario_of, pump, empty_cache):
    register_device(edited(pump, ideal_weight=0.3))  # A local function, which cannot be pickled.
    plans = plan_days(scenario_of([POOL, {"pool_pump": {}}]), [0], workers=2)
    np.testing.assert_allclose(plans.columns["pool_pump_kw"].sum(axis=1), [[-6.5, -6.6]])


def test_a_saved_scenario_keeps_it_and_needs_its_code(tmp_path, pump, caplog):
    scenario = load_scenario({"data": DAYS, "homes": [POOL]})
    other = load_scenario({"data": DAYS, "homes": [{"pool_pump": {"power_kw": 1.3}}]})
    flexmarket.save_scenario(scenario, tmp_path)
    copies = (flexmarket.open_saved_scenario(tmp_path), pickle.loads(pickle.dumps(scenario)))
    for copy in (*copies, scenario.with_settings({"market": {}})):
        assert copy.homes[0].devices == scenario.homes[0].devices
        assert copy.fingerprint == scenario.fingerprint != other.fingerprint
    assert not caplog.text

    register_device(edited(pump))
    flexmarket.open_saved_scenario(tmp_path)
    assert "other code for 'pool_pump'" in caplog.text
    forget()
    with pytest.raises(InputError, match="register_device"):
        flexmarket.open_saved_scenario(tmp_path)
    with pytest.raises(InputError, match="register_device"):
        plan_days(scenario, [0])


def test_a_scenario_without_it_is_untouched():
    def seen():
        scenario = load_scenario({"data": DAYS, "homes": [{"heat_pump": {}}]})
        first = gym.make("flexmarket/Bidder-v0", scenario=scenario, feedback=True).reset(seed=0)[0]
        columns = list(simulate(scenario).homes)
        return scenario.fingerprint, scenario.settings.model_dump(), first.tolist(), columns

    registered = seen()
    forget()
    assert seen() == registered


@pytest.mark.parametrize("role", ["Bidder", "Reporter"])
def test_its_state_joins_a_homes_observation(role):
    def day(home):
        scenario = load_scenario({"data": DAYS, "homes": [home, {"pv": {}}]})
        env = gym.make(f"flexmarket/{role}-v0", scenario=scenario, feedback=True)
        env.reset(seed=0)
        return np.array([env.step(np.zeros(env.action_space.shape))[0] for _ in range(23)])

    with_pump, without = day(POOL), day({})
    assert with_pump.shape[1] == without.shape[1] + 1
    rising = (with_pump[7] == with_pump[0]) & np.all(np.diff(with_pump[7:22], axis=0) > 0, axis=0)
    assert rising.any()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"hour": 3}, "pool_pump: hour: unknown key; did you mean 'hours'"),
        ({"hours": -1}, "greater than 0"),
        (True, "should be a table"),
    ],
)
def test_its_keys_are_checked(table, cause):
    with pytest.raises(InputError, match=rf"homes\[0\].*{cause}"):
        load_scenario({"homes": [{"pool_pump": table}]})


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"floor_kw": 1.0}, "floor_kw must be at most 0"),
        ({"drift": np.nan}, "drift must be a number"),
        ({"gain_out": 0.0}, "one sign"),
        ({"keep": 0.0}, "keep"),
        ({"low": 2.0}, "above high"),
        ({"ideal_weight": -1.0}, "negative"),
        ({"ceiling_kw": 1.0, "gain_in": 0.1, "gain_out": 0.1}, "storage"),
    ],
)
def test_records_that_no_planner_could_use_are_refused(scenario_of, pump, fields, cause):
    register_device(edited(pump, **fields))
    with pytest.raises(InputError, match=f"'pool_pump'.*{cause}"):
        plan_days(scenario_of([POOL]), [0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "battery"}, "already belongs"),
        ({"name": "gamma"}, "already belongs"),
        ({"settings": DeviceSettings}, "already belongs to PoolPumpSettings"),
        ({"name": "load", "state": None}, "'load_kw', which is taken"),
        ({"state": "ev_soc"}, "'ev_soc', which is taken"),
        ({"name": "Pool Pump"}, "lower-case"),
        ({"settings": dict}, "subclass of DeviceSettings"),
        ({"shown": {"pool_colour": "colour"}}, "no record has"),
    ],
)
def test_a_device_that_cannot_work_is_not_registered(pump, change, cause):
    with pytest.raises(InputError, match=cause):
        register_device(dataclasses.replace(pump, **change))
    assert registry.find_device("pool_pump") is pump


def test_ratings_that_follow_the_weather_are_bounded(scenario_of):
    def describe(settings, conditions, steps):
        steps["floor_kw"] = -0.1 * conditions.outdoor_c.clip(min=0)
        return 0.0

    register_device(Device("fan", DeviceSettings, describe))
    scenario = scenario_of([{"fan": {}}], days=3, outdoor_c=[[5], [30], [9]], objective="bill")
    assert headroom_bound_kw(scenario) == pytest.approx(3.0)
    np.testing.assert_allclose(plan_days(scenario, [1]).footroom_kw, 3.0)
