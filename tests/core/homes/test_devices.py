"""Heat pumps' data sheets, night shifts and missed targets."""

import numpy as np
import pytest

from flexmarket.core.errors import InputError
from flexmarket.core.homes import missed_target_kwh, plan_days
from flexmarket.core.scenario import load_scenario, open_saved_scenario, save_scenario

CURVE = [[8, 3.6], [-8, 2.0]]
NIGHT_SHIFT = {"leaves": 22, "returns": 6, "trip_kwh": 12.0, "self_discharge_per_hour": 0.0}


@pytest.mark.parametrize(
    ("pump", "outdoor_c", "cop"),
    [
        ({"cop": CURVE}, -2.0, 2.6),
        ({"cop": CURVE}, -12.0, 2.0),
        ({"cop": CURVE}, 12.0, 3.6),
        ({"cop": CURVE}, 35.0, 3.6),
        ({"cop": CURVE, "cooling_cop": 2.8}, 35.0, 2.8),
        ({"cooling_cop": [[30, 4], [40, 2]]}, 37.5, 2.5),
        ({"cooling_cop": [[30, 4], [40, 2]]}, 5.0, 3.0),
    ],
)
def test_a_heat_pump_has_the_cop_of_the_weather(scenario_of, pump, outdoor_c, cop):
    home = {"heat_pump": pump | {"power_kw": 9.0}}
    columns = plan_days(scenario_of([home], outdoor_c=outdoor_c), [0]).columns
    lost_kw = abs(columns["indoor_c"][0, 12, 0] - outdoor_c) / 2.5
    assert lost_kw / -columns["heat_pump_kw"][0, 12, 0] == pytest.approx(cop, rel=1e-4)


@pytest.mark.parametrize(
    "cop", [0, "3", [], [3.0], [[0, 0]], [[0, 2, 3]], [[0, 2], [0, 3]], [[np.nan, 2]], True]
)
@pytest.mark.parametrize("key", ["cop", "cooling_cop"])
def test_an_impossible_cop_is_refused(scenario_of, key, cop):
    with pytest.raises(InputError, match=rf"homes\[0\].heat_pump.{key}: (should be|has two)"):
        scenario_of([{"heat_pump": {key: cop}}])


def test_curves_tariffs_and_night_shifts_survive_saving(tmp_path):
    home = {"count": 3, "heat_pump": {"cop": CURVE}, "ev": NIGHT_SHIFT}
    planning = {"objective": "bill", "retail_adder": [0.1] * 12 + [0.3] * 12}
    scenario = load_scenario({"planning": planning, "homes": [home]})
    save_scenario(scenario, tmp_path)
    opened = open_saved_scenario(tmp_path)
    assert opened.fingerprint == scenario.with_settings({}).fingerprint == scenario.fingerprint
    assert opened.homes[0].heat_pump.cop == ((-8, 2.0), (8, 3.6))


@pytest.mark.parametrize(
    "options", [{}, {"minutes": 15}, {"horizon_steps": 3}, {"objective": "bill"}]
)
def test_an_ev_on_a_night_shift_charges_by_day(scenario_of, options):
    scenario = scenario_of([{"ev": NIGHT_SHIFT}], **options)
    plans, stride = plan_days(scenario, [0]), scenario.steps_per_day // 24
    power_kw, soc = plans.columns["ev_kw"][0, :, 0], plans.columns["ev_soc"][0, :, 0]
    assert not power_kw[: 6 * stride].any()
    assert not power_kw[22 * stride :].any()
    # It leaves with 54 kWh, and uses 1.5 an hour.
    at_6_22_and_24 = soc[[6 * stride - 1, 22 * stride - 1, -1]]
    np.testing.assert_allclose(60 * at_6_22_and_24, [42, 54, 51], atol=1e-6)
    assert plans.missed_charge_kwh[0, 0] == 0


@pytest.mark.parametrize(("leaves", "returns"), [(23.5, 0), (23.5, 0.25), (24, 0.5), (9.75, 9.25)])
def test_any_trip_across_midnight_uses_its_charge(scenario_of, leaves, returns):
    ev = NIGHT_SHIFT | {"leaves": leaves, "returns": returns, "efficiency": 1.0}
    scenario = scenario_of([{"ev": ev}])
    columns = plan_days(scenario, [0]).columns
    gained_kwh = 60 * (columns["ev_soc"][0, -1, 0] - scenario.homes[0].ev.soc_start)
    assert -columns["ev_kw"].sum() - gained_kwh == pytest.approx(12)


def test_varied_homes_keep_their_kind_of_trip(scenario_of):
    errand = {"leaves": 12, "returns": 13, "trip_kwh": 2.0}
    scenario = scenario_of([{"count": 30, "ev": errand}, {"count": 30, "ev": NIGHT_SHIFT}])
    assert [home.ev.overnight for home in scenario.homes] == [False] * 30 + [True] * 30
    columns = plan_days(scenario, [0]).columns
    assert missed_target_kwh(scenario, columns)[0, 30:].max() < 0.01


@pytest.mark.parametrize(
    ("ev", "missed_kwh"),
    [
        ({"soc_start": 0.2, "power_kw": 1.4}, 0.7 * 60 - 9 * 1.4 / 1.05 * 0.9**0.5),
        ({"leaves": 0}, 0.2 * 60),
        ({"leaves": 0, "returns": 0, "trip_kwh": 0.0}, 0),
        ({"target_soc": 0.0}, 0),
        (NIGHT_SHIFT | {"soc_start": 0.5}, 0.4 * 60 - 3),
    ],
)
def test_a_missed_target_is_reported(scenario_of, ev, missed_kwh):
    scenario = scenario_of([{}, {"ev": ev | {"self_discharge_per_hour": 0.0}}], minutes=30)
    found_kwh = missed_target_kwh(scenario, plan_days(scenario, [0]).columns)
    np.testing.assert_allclose(found_kwh, [[0, missed_kwh]], atol=1e-5)
