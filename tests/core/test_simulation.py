import numpy as np
import pandas as pd
import pytest

from flexmarket import InputError, load_scenario, simulate

MARKET = "time lem_price baseline_kw upper_kw setpoint_kw cleared_kw energy_price flex_price"
HOMES = "time home gamma baseline_kw lower_kw upper_kw bid_kw utility_usd load_kw pv_available_kw"
DEVICES = ("pv", "battery", "ev", "heat_pump", "water_heater")


@pytest.mark.parametrize("mechanism", ["uniform", "personalised", "vcg"])
@pytest.mark.parametrize("feedback", [False, True])
def test_the_tables_add_up(week, mechanism, feedback):
    scenario = week.with_settings({"market": {"mechanism": mechanism}})
    result = simulate(scenario, start="2021-07-02", days=2, feedback=feedback)
    market, homes = result.market.set_index("time"), result.homes
    total = homes.groupby("time").sum(numeric_only=True)
    planned = sum(homes[f"{device}_kw"] for device in DEVICES) - homes["load_kw"]
    flexibility = sum(homes[f"{device}_flex_kw"] for device in DEVICES)
    np.testing.assert_allclose(homes["baseline_kw"], planned, atol=1e-9)
    np.testing.assert_allclose(homes["upper_kw"] - homes["baseline_kw"], flexibility, atol=1e-9)
    np.testing.assert_allclose(market["cleared_kw"], total["bid_kw"], atol=1e-9)
    np.testing.assert_allclose(
        market["imbalance_usd"],
        total["payment_usd"] - market["lem_price"] * market["cleared_kw"],
        atol=1e-9,
    )
    met = market.query("regime != 'capped'")
    np.testing.assert_allclose(met["cleared_kw"], met["setpoint_kw"], atol=1e-9)
    assert (market["imbalance_usd"].abs().max() < 1e-9) == (mechanism != "vcg")
    if feedback:
        delivered = sum(homes[f"{device}_delivered_kw"] for device in DEVICES) - homes["load_kw"]
        np.testing.assert_allclose(homes["bid_kw"], delivered, atol=1e-6)


def test_a_day_is_the_same_alone_or_among_others(week):
    alone = simulate(week, start="2021-07-03").market
    among = simulate(week, days=3).market.iloc[48:].reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, among)


def test_the_files(tmp_path):
    result = simulate(load_scenario({"homes": [{"name": "=1+1", "pv": {}}]}))
    result.write(tmp_path)
    market, homes = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("market", "homes"))
    assert list(market)[:10] == [*MARKET.split(), "imbalance_usd", "regime"]
    assert list(homes)[:10] == HOMES.split()
    assert market["time"][1] == "2021-01-01T01:00:00-08:00"
    assert set(homes["home"]) == {"'=1+1"}
    assert homes["battery_soc"].isna().all()
    np.testing.assert_allclose(homes["bid_kw"], result.homes["bid_kw"], rtol=1e-10)


@pytest.mark.parametrize("days", [0, 7, 1.5])
def test_days_must_lie_in_the_scenario(week, days):
    with pytest.raises(InputError, match="from 1 to 6"):
        simulate(week, days=days)


def test_feedback_as_text_is_refused(week):
    with pytest.raises(InputError, match="feedback"):
        simulate(week, feedback="false")
