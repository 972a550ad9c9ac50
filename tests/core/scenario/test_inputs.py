"""Laying files onto a scenario's days: resampling, gaps, overlap and typical years."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexmarket.core.errors import InputError
from flexmarket.core.scenario import load_scenario
from flexmarket.core.scenario.resampling import whole_days

LA = "America/Los_Angeles"


def load(settings=(), **data):
    return load_scenario({"data": {"timezone": LA} | data, **dict(settings)})


@given(
    st.sampled_from([1, 5, 10, 15, 20, 30, 60, 120]),
    st.sampled_from([5, 15, 30, 60]),
    st.integers(0, 287),
)
def test_resampling_conserves_energy(minutes, new_minutes, lead):
    values = np.random.default_rng(lead).uniform(0, 5, (1, 3 * 1440 // minutes))
    _, days = whole_days(values, 300 * lead, 60 * minutes, 60 * new_minutes)
    edges = 5 * lead + minutes * np.arange(values.size + 1)
    energy = np.r_[0, np.cumsum(values * minutes)]
    expected = np.diff(np.interp(np.arange(1440, 2881, new_minutes), edges, energy))
    np.testing.assert_allclose(days[0, 1] * new_minutes, expected, atol=1e-8)


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_inputs_at_different_resolutions_and_zones(plain, minutes):
    prices = plain("p.csv", "2021-01-10 08:00", 15, "UTC", price_usd_per_mwh=np.arange(192.0))
    homes = plain("l.csv", "2021-01-10", 10, **{"a (kWh)": np.arange(288) % 7 / 10})
    scenario = load({"step_minutes": minutes}, prices=prices, load=homes)
    assert scenario.dates == (dt.date(2021, 1, 10), dt.date(2021, 1, 11))
    assert scenario.lem_price[1].mean() == pytest.approx(0.1435)
    kwh = sum(scenario.load_kw(day)[:, 0].sum() for day in (0, 1)) * scenario.step_hours
    assert kwh == pytest.approx((np.arange(288) % 7).sum() / 10)


def test_short_gaps_are_filled_and_long_ones_left_out(plain, caplog):
    prices = np.arange(96.0)
    prices[[5, 6, *range(50, 54)]] = np.nan
    path = plain("p.csv", "2021-01-10", price_usd_per_mwh=prices)
    scenario = load(prices=path)
    assert [date.day for date in scenario.dates] == [10, 11, 13]
    np.testing.assert_allclose(scenario.lem_price[0], np.arange(24) / 1000)
    assert (
        "filled 2 missing intervals in 1 short gap by interpolation, on 2021-01-10" in caplog.text
    )
    assert "left out 1 day with a long gap or no data: 2021-01-12" in scenario.notes[1]
    with pytest.raises(InputError, match="left out"):
        scenario.day_index("2021-01-12")
    assert len(load(prices=path, max_gap_hours=4).dates) == 4


def test_series_that_do_not_overlap(plain):
    prices = plain("p.csv", "2021-01-10", price_usd_per_mwh=[50] * 48)
    homes = plain("l.csv", "2018-01-01", a=np.arange(365 * 24) // 24 / 100)
    with pytest.raises(InputError, match=r"l\.csv.*does not overlap.*typical_year = true"):
        load(prices=prices, load=homes)
    scenario = load(prices=prices, load={"file": homes, "typical_year": True})
    # Sunday 10 January 2021 takes Sunday 7 January 2018.
    assert scenario.load_kw(0)[0, 0] == 0.06
    with pytest.raises(InputError, match=r"outside data\.start"):
        load(prices=prices, start="2022-01-01")


def test_a_typical_year_from_another_zone(plain):
    hours = np.arange(8760) % 24
    weather = plain(
        "w.csv", "2019-01-01", zone="-06:00", temperature_c=hours, pv_fraction=hours * 0
    )
    source = {"file": weather, "typical_year": True}
    kept = load(weather=source)
    assert "keeps its clock" in kept.notes[0]
    assert kept.outdoor_c[100, 0] == 0
    shifted = load(weather=source | {"align": "instant"})
    assert len(shifted.dates) == 365
    assert shifted.outdoor_c[100, 0] == 2


def test_the_zone_comes_from_the_files_or_is_reported(plain):
    def prices(zone):
        return {"prices": plain("p.csv", "2021-07-10", zone=zone, price_usd_per_mwh=[50] * 72)}

    scenario = load_scenario({"data": prices("+02:00")})
    assert scenario.utc_offset == dt.timedelta(hours=2)
    assert "daylight time" in scenario.notes[0]
    assert "set data.timezone" in load_scenario({"data": prices("UTC")}).notes[0]
    homes = plain("l.csv", "2021-07-10", a=[1] * 72)
    with pytest.raises(InputError, match="different zones"):
        load_scenario({"data": prices("+02:00") | {"load": homes}})


def test_sunshine_at_the_wrong_hour_is_reported(plain):
    sun = 0.5 * (abs(np.arange(72) % 24 - 12) < 4)
    weather = plain("w.csv", "2021-07-10", zone="UTC", temperature_c=[15] * 72, pv_fraction=sun)
    assert "sunshine centres on" in load(weather=weather).notes[0]


def test_weather_without_irradiance_suits_homes_without_pv(plain):
    weather = plain("w.csv", "2021-07-10", temperature_c=[15] * 24)
    with pytest.raises(InputError, match="irradiance is missing"):
        load(weather=weather)
    assert load({"homes": [{"heat_pump": {}}]}, weather=weather).outdoor_c.mean() == 15


def test_homes_find_their_load(plain):
    path = plain("l.csv", "2021-07-10", a=[1] * 24, b=[2] * 24, c=[np.nan] * 24)

    def loaded(*homes):
        return load({"homes": list(homes)}, load=path)

    scenario = loaded({"name": "B"}, {"load_column": "a", "load_scale": 3})
    assert (scenario.load_kw(0)[0].tolist(), scenario.notes) == ([2, 3], ())
    assert "no column named 'x'" in loaded({"name": "b"}, {"name": "x"}).notes[0]
    with pytest.raises(InputError, match=r"load_column 'd' is not in.*'a', 'b'"):
        loaded({"load_column": "d"})
    with pytest.raises(InputError, match="column 'c' has no values"):
        loaded({}, {}, {})


def test_several_files_follow_one_another(plain, tmp_path):
    first = plain("p1.csv", "2021-01-10", price_usd_per_mwh=[10] * 30)
    second = plain("p2.csv", "2021-01-11", 15, price_usd_per_kwh=[0.01] * 24 + [0.02] * 72)
    for files in ([second, first], tmp_path / "p*.csv"):
        assert load(prices=files).lem_price.ravel().tolist() == [0.01] * 30 + [0.02] * 18
    plain("p3.csv", "2021-01-11", price_usd_per_mwh=[99] * 24)
    with pytest.raises(InputError, match=r"p3\.csv.*different values for 2021-01-11T00:00"):
        load(prices=tmp_path / "p*.csv")
    with pytest.raises(InputError, match="no file matches"):
        load(prices=tmp_path / "q*.csv")


def test_load_files_of_the_same_days_are_homes(plain, tmp_path):
    for name, kw in (("ann", 1), ("bob", 2)):
        plain(f"{name}.csv", "2021-01-10", usage=[kw] * 24)
    scenario = load({"homes": [{"name": "bob"}, {"name": "ann"}]}, load=tmp_path / "*.csv")
    assert scenario.load_kw(0)[0].tolist() == [2, 1]


def test_a_dataframe_stands_in_for_a_file():
    times = pd.date_range("2021-01-10", periods=24, freq="h", tz="Europe/Paris")
    scenario = load_scenario({"data": {"prices": pd.DataFrame({"EUR/MWh": 80.0}, times)}})
    assert (scenario.lem_price == 0.08).all()
    assert scenario.times(0)[0] == times[0]
    assert "read EUR wherever" in scenario.notes[0]
