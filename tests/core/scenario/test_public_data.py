"""The public files, read with no editing, against their publishers' figures and pvlib's readers."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from flexmarket.core.errors import InputError
from flexmarket.core.scenario import load_scenario

NP15 = {"column": "NP-15 LMP"}


@pytest.fixture(scope="module")
def real(shared):
    return load_scenario(shared / "design/san_francisco.toml")


@pytest.mark.parametrize(
    ("file", "settings", "start", "rows", "mean"),
    [
        ("prices/caiso_day_ahead_2021", NP15, "2021-01-01 08:00", 8760, 52.3589),
        (
            "exports/caiso_oasis_prc_lmp_dam",
            {"column": "NP15SLAK_5_N001"},
            "2020-03-07 08:00",
            71,
            27.1810,
        ),
        ("exports/eia_caiso_rt_15min", NP15, "2024-04-01 07:00", 672, 35.3264),
        ("exports/gridstatus_io_lmp_isone", {}, "2024-11-01 04:00", 169, 35.4932),
        ("exports/entsoe_day_ahead_fr", {}, "2022-03-23 23:00", 191, 258.5308),
    ],
)
def test_prices(shared, read, file, settings, start, rows, mean):
    series = read(shared / f"data/{file}.csv", **settings)
    assert pd.Timestamp(series.start_s, unit="s") == pd.Timestamp(start)
    assert np.isfinite(series.values).sum() == rows
    assert np.nanmean(series.values) == pytest.approx(mean, abs=5e-5)
    assert series.currency == ("EUR" if "entsoe" in file else "USD")


def test_green_button(shared, read):
    series = read(shared / "data/exports/pge_green_button.csv", "load")
    assert series.values.shape == (1, 169)
    assert series.values.sum() == pytest.approx(92.79)
    assert series.values[0, 73:75].tolist() == [0.21, 0.48]


def test_what_is_refused(shared, read):
    exports = shared / "data/exports"
    with pytest.raises(InputError, match=r"NP15SLAK_5_N001.*SP26SLAK_5_N001.*ZP26SLAK_5_N001"):
        read(exports / "caiso_oasis_prc_lmp_dam.csv")
    with pytest.raises(InputError, match="daily"):
        read(exports / "open_meteo_sf_daily.csv", "weather")
    berlin = {"data": {"weather": exports / "open_meteo_berlin_hourly.csv"}}
    with pytest.raises(InputError, match="irradiance is missing"):
        load_scenario(berlin)
    series = read(berlin["data"]["weather"], "weather")
    assert (series.values.shape, series.values.mean().round(2)) == ((1, 360), 5.23)


@pytest.mark.parametrize(
    ("file", "reader", "options", "shift_hours"),
    [
        ("weather/san_francisco_tmy3.csv", "read_tmy3", {"coerce_year": 2021}, 1),
        ("weather/san_francisco.epw", "read_epw", {"coerce_year": 2021}, 0),
        ("exports/nsrdb_psm4.csv", "read_nsrdb_psm4", {}, 0),
    ],
)
def test_weather_agrees_with_pvlib(shared, read, file, reader, options, shift_hours):
    frame, station = getattr(pvlib.iotools, reader)(shared / "data" / file, **options)
    series = read(shared / "data" / file, "weather")
    starts = frame.index - pd.Timedelta(hours=shift_hours)
    np.testing.assert_array_equal(series.starts_s, starts.as_unit("s").asi8)
    np.testing.assert_allclose(series.values[:2], frame[["temp_air", "ghi"]].T)
    from_frame = read(frame, "weather")
    assert from_frame.start_s == series.start_s
    np.testing.assert_allclose(from_frame.values[:2], series.values[:2])
    assert series.place.longitude == station["longitude"]
    assert series.values[1].mean() == pytest.approx(62.11 if "nsrdb" in file else 195.9, abs=0.05)


def test_pv_model_is_near_pvwatts_on_the_same_weather(shared, read):
    path = shared / "data/exports/pvwatts_hourly.csv"
    theirs = read(path, "weather")
    assert 4000 * theirs.values[1].mean() == pytest.approx(677.86, abs=0.005)
    table = pd.read_csv(path, skiprows=17).iloc[:-1]
    times = pd.to_datetime(theirs.starts_s, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times + pd.Timedelta("30min"), 39.73, -105.18)
    dni, dhi = (table.iloc[:, column].to_numpy(float) for column in (3, 4))
    ghi = dhi + dni * np.cos(np.radians(sun["zenith"].to_numpy())).clip(0)
    frame = pd.DataFrame({"temp_air": theirs.values[0], "ghi": ghi, "dni": dni, "dhi": dhi}, times)
    ours = read(frame, "weather", latitude=39.73, longitude=-105.18).values[-1]
    assert ours.sum() == pytest.approx(theirs.values[1].sum(), rel=0.05)
    assert np.corrcoef(ours, theirs.values[1])[0, 1] > 0.995


def test_hours_land_where_they_belong(shared, real):
    assert (len(real.dates), real.notes) == (365, ())
    prices = pd.read_csv(shared / "data/prices/caiso_day_ahead_2021.csv", skiprows=3, index_col=1)
    # 17:00 on the wall in July is 16:00 in standard time.
    july = real.day_index("2021-07-15")
    assert 1000 * real.lem_price[july, 16] == pytest.approx(
        prices["NP-15 LMP"]["2021-07-15 17:00:00"]
    )
    assert np.average(np.arange(24) + 0.5, weights=real.pv_fraction.sum(0)) == pytest.approx(
        12.2, abs=0.2
    )
    load = pd.read_csv(shared / "data/load/bay_area_homes.csv", index_col=0)
    # Both are Thursdays.
    assert real.load_kw(july)[5, 1] == load["home_2"]["2018-07-12T05:00-08:00"]


def test_other_prices_replace_the_file_and_keep_its_column(shared):
    other = {"data": {"prices": {"file": shared / "data/prices/caiso_day_ahead_2020.csv"}}}
    scenario = load_scenario(shared / "design/san_francisco.toml", other)
    assert len(scenario.dates) == 366
    assert scenario.lem_price[0, 0] == pytest.approx(0.03276137)
    leap_day = scenario.day_index("2020-02-29")
    np.testing.assert_array_equal(scenario.outdoor_c[leap_day], scenario.outdoor_c[leap_day - 1])


def test_synthetic_year_resembles_the_real_one(real):
    synthetic = load_scenario("san-francisco")
    for name in ("lem_price", "outdoor_c", "pv_fraction"):
        ours, theirs = getattr(synthetic, name), getattr(real, name)
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.03)
        assert ours.std() == pytest.approx(theirs.std(), rel=0.15)
        assert np.corrcoef(ours.mean(0), theirs.mean(0))[0, 1] > 0.95
    for ours, theirs in zip(synthetic.homes, real.homes, strict=True):
        assert ours.model_dump() == theirs.model_dump() | {"load_column": None}
