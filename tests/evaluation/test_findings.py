import dataclasses

import numpy as np
import pytest

from flexmarket.core.simulation import simulate
from flexmarket.evaluation.findings import FINDINGS, paper_findings


@pytest.fixture(scope="module")
def paper_day():
    return simulate("paper")


def failing(simulation):
    table = paper_findings(simulation)
    return set(table["finding"][~table["holds"]])


def test_the_paper_scenario_keeps_the_papers_assumptions(paper_day):
    settings = paper_day.scenario.settings
    assert (settings.storage_model, settings.step_minutes) == ("paper", 5)
    assert settings.planning.horizon_steps == 12
    assert [home.ev.trip_kwh for home in paper_day.scenario.homes] == [0, 0, 0]
    assert set(paper_day.market["regime"]) == {"interior"}


def test_its_first_day_shows_every_finding(paper_day):
    assert list(paper_findings(paper_day)["finding"]) == list(FINDINGS)
    assert failing(paper_day) == set()


def test_the_values_agree_with_a_reading_of_the_tables(paper_day):
    market, homes = paper_day.market, paper_day.homes
    charging = homes[homes["battery_kw"] < 0]
    from_grid_kw = (-charging["battery_kw"] - charging["pv_kw"]).clip(lower=0)
    expected = {
        "net_load": (-market["baseline_kw"]).min(),
        "midday": market.groupby(market["time"].dt.hour)["baseline_kw"].mean().idxmax(),
        "tracked": 0,
        "positive_prices": market[["energy_price", "flex_price"]].min(axis=None),
        "energy_price_tenfold": market["energy_price"].sum() / market["lem_price"].sum(),
        "flex_price_tenfold": market["flex_price"].sum() / market["lem_price"].sum(),
        "battery_from_pv": 1 + from_grid_kw.sum() / charging["battery_kw"].sum(),
        "ev_idle": 0,
        "room": (homes["indoor_c"] - 190 / 9).abs().max() * 9 / 5,
    }
    found = paper_findings(paper_day).set_index("finding")["value"].to_dict()
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("table", "column", "hours", "value", "broken"),
    [
        ("market", "baseline_kw", (11, 11.05), 0.1, {"net_load"}),
        ("market", "baseline_kw", (14, 15), -0.01, {"midday"}),
        ("market", "cleared_kw", (3, 3.05), 0.0, {"tracked"}),
        ("market", "flex_price", (3, 3.05), -0.01, {"positive_prices"}),
        ("market", "energy_price", (0, 24), 0.1, {"energy_price_tenfold"}),
        ("market", "flex_price", (0, 24), 2.0, {"flex_price_tenfold"}),
        ("market", "lem_price", (0, 24), 0.0, {"energy_price_tenfold", "flex_price_tenfold"}),
        ("homes", "pv_kw", (0, 24), 0.0, {"battery_from_pv"}),
        ("homes", "battery_kw", (0, 24), 0.0, {"battery_from_pv"}),
        ("homes", "ev_kw", (9, 9.05), -0.1, {"ev_idle"}),
        ("homes", "ev_flex_kw", (16.9, 17), 0.1, {"ev_idle"}),
        ("homes", "ev_kw", (17, 17.05), -0.1, set()),
        ("homes", "indoor_c", (5, 5.05), 19.9, {"room"}),
    ],
)
def test_a_spoiled_day_fails_just_that_finding(paper_day, table, column, hours, value, broken):
    spoiled = getattr(paper_day, table).copy()
    hour = spoiled["time"].dt.hour + spoiled["time"].dt.minute / 60
    spoiled.loc[hour.between(*hours, inclusive="left"), column] = value
    assert failing(dataclasses.replace(paper_day, **{table: spoiled})) == broken


def test_findings_are_by_day_and_skip_devices_that_no_home_has():
    simulation = simulate({"homes": [{"heat_pump": {}}, {}]}, days=3)
    table = paper_findings(simulation)
    assert set(FINDINGS) - set(table["finding"]) == {"battery_from_pv", "ev_idle"}
    assert np.isfinite(table["value"]).all()
    net_load = table[table["finding"] == "net_load"]
    by_date = simulation.market.groupby(simulation.market["time"].dt.date)["baseline_kw"].max()
    assert dict(zip(net_load["date"], -net_load["value"], strict=True)) == by_date.to_dict()


def test_the_tests_of_prices_leave_out_downward_rounds():
    simulation = simulate({"market": {"request": "two_way"}})
    upward = simulation.market[simulation.market["request_kw"] >= 0]
    assert 0 < len(upward) < 24
    values = paper_findings(simulation).set_index("finding")["value"]
    assert values["positive_prices"] == upward[["energy_price", "flex_price"]].min(axis=None)
    multiple = upward["flex_price"].mean() / upward["lem_price"].mean()
    assert values["flex_price_tenfold"] == pytest.approx(multiple)
    simulation.market["request_kw"] = -1.0
    tested = paper_findings(simulation).set_index("finding").filter(like="price", axis=0)
    assert tested["value"].isna().all()
    assert not tested["holds"].any()


def test_a_net_load_of_zero_from_morning_to_evening_is_least_at_midday():
    simulation = simulate()
    simulation.market["baseline_kw"] = [-1.0] * 9 + [0.0] * 10 + [-1.0] * 5
    assert paper_findings(simulation).set_index("finding")["holds"]["midday"]
