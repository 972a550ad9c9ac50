"""Homes that minimise their bill, against a model in cvxpy that shares no code with the planner."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexmarket.core.errors import InputError
from flexmarket.core.homes import LiveHomes, baseline_bounds_kw, headroom_bound_kw, plan_days
from flexmarket.core.scenario import load_scenario

HOURS = np.arange(24)
PEAK = (HOURS >= 17) & (HOURS < 21)
STATES = {
    "battery": "battery_soc",
    "ev": "ev_soc",
    "heat_pump": "indoor_c",
    "water_heater": "water_c",
}


@pytest.fixture
def on_bill(scenario_of):
    def make(*homes, price=0.04, load_kw=1.0, **options):
        scenario = scenario_of(*[homes][: len(homes)], objective="bill", **options)
        stride = scenario.steps_per_day // 24
        return dataclasses.replace(
            scenario,
            lem_price=np.repeat(np.broadcast_to(price, (1, 24)), stride, axis=1),
            load_profiles_kw=np.full(scenario.load_profiles_kw.shape, load_kw),
        )

    return make


def column(plans, name):
    return plans.columns[name][0, :, 0]


@pytest.mark.parametrize("planner", ["fast", "exact"])
def test_the_worked_value(on_bill, planner):
    scenario = on_bill({"battery": {}}, price=np.where(PEAK, 0.30, 0.04), planner=planner)
    plans = plan_days(scenario, [0])
    assert plans.objective[0, 0] == pytest.approx(5.996225, abs=1e-6 if planner == "fast" else 1e-4)
    assert (plans.status[0, 0], plans.gap[0, 0]) == ("optimal", 0)


def test_plans_are_optimal_on_varied_days(bill_cases):
    # One of each kind. The benchmark runs all two hundred.
    found = [bill_cases.compare(number) for number in (0, 1, 2, 3, 5, 7)]
    assert max(abs(case.excess) for case in found) < 1e-4


@settings(max_examples=25)
@given(data=st.data())
def test_any_home_keeps_its_limits_at_any_price_whatever_it_delivers(odd, model_of, data):
    prices = {"wear_price": data.draw(st.sampled_from([0.03, 0.0]))}
    prices["comfort_price"] = data.draw(st.sampled_from([0.05, 0.0]))
    scenario = data.draw(odd.filter(lambda scenario: scenario.steps_per_day <= 48))
    scenario = scenario.with_settings({"planning": {"objective": "bill", **prices}})
    rng, count = np.random.default_rng(data.draw(st.integers(0, 99))), scenario.steps_per_day
    lowest = data.draw(st.sampled_from([-1.0, -0.05, 0.0]))
    scenario = dataclasses.replace(scenario, lem_price=rng.uniform(lowest, 0.3, (1, count)))
    plans, model, live = plan_days(scenario, [0]), model_of(scenario), LiveHomes(scenario, [0])

    rows = []
    for direction in rng.choice([-1, 0, 0, 1], count):
        rooms_kw = (live.headroom_kw, live.footroom_kw)
        assert np.all(np.array(rooms_kw) <= headroom_bound_kw(scenario))
        least_kw, most_kw = baseline_bounds_kw(scenario)
        assert least_kw - 1e-6 <= live.baseline_kw <= most_kw + 1e-6
        move_kw = direction * rooms_kw[int(direction < 0)]
        wanted_kw = live.baseline_kw + move_kw
        live.deliver(move_kw)
        rows.append(live.last_columns() | {"wanted_kw": wanted_kw})
    day = {name: np.array([row[name][0, 0] for row in rows]) for name in rows[0]}

    delivered_kw = sum(day[f"{name}_delivered_kw"] for name in model.names) - model.load_kw
    np.testing.assert_allclose(delivered_kw, day["wanted_kw"], atol=2e-6)
    for name in model.names:
        floor, ceiling = model.ratings(name)
        for power_kw in (column(plans, f"{name}_kw"), day[f"{name}_delivered_kw"]):
            assert np.all((floor - 1e-9 <= power_kw) & (power_kw <= ceiling + 1e-9))
        if name == "pv":
            continue
        # One net power explains each change of charge, so nothing charged and discharged at once.
        planned = model.states(name, column(plans, f"{name}_kw"))
        np.testing.assert_allclose(column(plans, STATES[name]), planned, atol=1e-8)
        states, (low, high) = model.states(name, day[f"{name}_delivered_kw"]), model.limits(name)
        assert np.all(states >= np.minimum(low, planned) - 1e-6)
        assert np.all(states <= np.maximum(high, planned) + 1e-6)
        if name in ("battery", "ev"):
            device = getattr(model.home, name)
            assert states[-1] >= min(planned[-1], device.soc_start) - 1e-6
            if name == "battery" or device.v2g:
                assert states[-1] == pytest.approx(planned[-1], abs=1e-6)


@pytest.mark.parametrize(("price", "wear_price"), [(-0.5, 0.03), (-0.05, 0.0), (-1.0, 0.03)])
def test_storage_that_would_waste_energy_gets_one_direction(on_bill, model_of, price, wear_price):
    home = {"battery": {}, "ev": {"capacity_kwh": 75.0}}
    scenario = on_bill(home, price=price, wear_price=wear_price)
    plans, model = plan_days(scenario, [0]), model_of(scenario)
    assert plans.missed_charge_kwh[0, 0] == 0
    for name in home:
        soc = model.states(name, column(plans, f"{name}_kw"))
        assert np.all((soc > 0.1 - 1e-9) & (soc < 0.95 + 1e-9))
        assert soc[-1] == pytest.approx(getattr(model.home, name).soc_start)
    assert plans.status[0, 0] == ("feasible" if plans.gap[0, 0] > 0 else "optimal")


def test_the_rooms_of_a_battery_are_the_worked_ones(on_bill):
    battery = {"efficiency": 0.81, "self_discharge_per_hour": 0.0, "capacity_kwh": 10.0}
    plans = plan_days(on_bill({"battery": battery | {"power_kw": 4.5}}), [0])
    assert not column(plans, "battery_kw").any()
    # It holds 4 kWh above its floor and has room for 4.5. In the last hour but one it may give only
    # what an hour can put back, and in the last nothing.
    np.testing.assert_allclose(plans.headroom_kw[0, :, 0], [4 * 0.9] * 23 + [0])
    np.testing.assert_allclose(plans.footroom_kw[0, :, 0], [4.5] * 23 + [0])
    plans = plan_days(on_bill({"battery": battery | {"power_kw": 2.0}}), [0])
    np.testing.assert_allclose(plans.headroom_kw[0, 21:, 0], [2, 2 * 0.81, 0])


@pytest.mark.parametrize("planning", [{}, {"horizon_steps": 4}])
def test_live_homes_offer_what_their_plans_do(on_bill, planning):
    scenario = on_bill(price=np.where(PEAK, 0.4, -0.01), minutes=30, **planning)
    plans, live = plan_days(scenario, [0]), LiveHomes(scenario, [0])
    for step in range(48):
        for name in ("baseline_kw", "headroom_kw", "footroom_kw"):
            assert getattr(live, name) == pytest.approx(getattr(plans, name)[:, step], abs=1e-9)
        assert not live.deliver(np.zeros((1, 1))).any()
    # The target does not limit the EV, which could discharge just before it leaves.
    assert column(plans, "ev_flex_kw")[17] == pytest.approx(7 - column(plans, "ev_kw")[17])
    assert column(plans, "ev_soc")[17] > 0.88


def test_a_move_is_shared_by_the_rooms_in_its_direction(on_bill):
    live = LiveHomes(on_bill({"battery": {}, "heat_pump": {}}, outdoor_c=5.0), [0])
    assert live.footroom_kw != pytest.approx(live.headroom_kw, abs=0.1)
    for share, room, whole_kw in (
        (0.4, "flex", live.headroom_kw),
        (-0.4, "footroom", live.footroom_kw),
    ):
        homes = live.copy()
        homes.deliver(share * whole_kw)
        ran = homes.last_columns()
        for name in ("battery", "heat_pump"):
            moved_kw = ran[f"{name}_delivered_kw"] - ran[f"{name}_kw"]
            assert moved_kw == pytest.approx(share * ran[f"{name}_{room}_kw"])
    with pytest.raises(InputError, match="footroom"):
        live.deliver(-live.footroom_kw - 0.01)


def test_a_time_of_use_tariff_moves_the_battery(on_bill):
    flat = plan_days(on_bill({"battery": {}}, minutes=15), [0])
    adder = np.where(PEAK, 0.45, 0.15).tolist()
    plans = plan_days(on_bill({"battery": {}}, minutes=15, retail_adder=adder), [0])
    assert column(flat, "battery_kw").max() == 0
    assert np.array_equal(plans.baseline_kw[0, :, 0] == 0, np.repeat(PEAK, 4))


@pytest.mark.parametrize(("price", "exports"), [(0.0, True), (-0.1, False), (-0.4, False)])
def test_pv_is_curtailed_only_where_that_pays(on_bill, price, exports):
    plans = plan_days(on_bill({"pv": {}}, price=price), [0])
    sun_kw = column(plans, "pv_available_kw")
    assert sun_kw.max() > 1.5
    np.testing.assert_allclose(column(plans, "pv_kw"), sun_kw if exports else sun_kw.clip(max=1))
    np.testing.assert_allclose(plans.footroom_kw[0, :, 0], column(plans, "pv_kw"))


def test_a_home_that_is_indifferent_uses_its_pv(on_bill):
    home = {"pv": {"peak_kw": 2.0}, "water_heater": {"tank_litres": 2000.0}}
    plans = plan_days(on_bill(home, price=-0.4, load_kw=0.0, comfort_price=0.0), [0])
    np.testing.assert_allclose(column(plans, "pv_kw"), column(plans, "pv_available_kw"), atol=1e-4)


def test_rounding_never_decides_a_baseline_or_a_room():
    plans = plan_days(load_scenario("modern"), range(0, 365, 15))
    for values in (plans.baseline_kw, plans.headroom_kw, plans.footroom_kw):
        assert not np.any((values != 0) & (np.abs(values) < 1e-5))
    assert (plans.baseline_kw == 0).mean() > 0.1


def test_a_plan_depends_on_prices_and_load_and_on_no_weight_of_the_paper(on_bill, empty_cache):
    home = {"pv": {}, "battery": {}}
    changes = [{}, {"price": 0.05}, {"load_kw": 0.5}, {"retail_adder": 0.3}, {"wear_price": 0.1}]
    objectives = {plan_days(on_bill(home, **change), [0]).objective[0, 0] for change in changes}
    unused = {"flex_max": 0.5, "cycling_weight": 2.0, "self_use_weight": 3.0}
    assert plan_days(on_bill(home, **unused), [0]).objective[0, 0] in objectives
    assert len(objectives) == len(list(empty_cache.rglob("*.plan"))) == len(changes)


def test_a_home_without_devices_pays_for_its_load(on_bill):
    scenario = on_bill({}, load_kw=0.7, minutes=30, horizon_steps=2)
    assert plan_days(scenario, [0]).objective[0, 0] == pytest.approx(24 * 0.7 * 0.24)


def test_a_key_that_plays_no_part_is_pointed_out(caplog):
    load_scenario({"planning": {"wear_price": 0.0123}})
    assert 'wear_price plays no part under objective = "paper"' in caplog.text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"retail_adder": -0.1}, "retail_adder: should be a number of at least 0"),
        ({"retail_adder": [0.1] * 23}, "or 24"),
        ({"retail_adder": [0.1] * 23 + ["high"]}, "'high'"),
        ({"wear_price": -1.0}, "wear_price"),
        ({"comfort_price": -1.0}, "comfort_price"),
    ],
)
def test_impossible_prices_are_refused(on_bill, keys, cause):
    with pytest.raises(InputError, match=cause):
        on_bill(**keys)


@pytest.mark.parametrize("size", [0.01, 1000.0])
def test_a_home_of_any_size_gets_the_exact_planners_bill(on_bill, size):
    home = {
        "pv": {"peak_kw": 4 * size},
        "battery": {"capacity_kwh": 13.5 * size, "power_kw": 5 * size},
        "water_heater": {"power_kw": 4.5 * size, "tank_litres": 190 * size, "draw_litres": 0.0},
    }
    options = {"price": np.where(PEAK, 0.3, 0.02), "load_kw": 0.8 * size}
    fast, exact = (plan_days(on_bill(home, planner=p, **options), [0]) for p in ("fast", "exact"))
    assert fast.objective == pytest.approx(exact.objective, rel=1e-6, abs=1e-4)
