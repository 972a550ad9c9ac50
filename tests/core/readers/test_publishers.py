"""Files in many publishers' shapes give the values that were put into them."""

import csv
import io

import numpy as np
import pandas as pd
import pvlib
import pytest
from reader_samples import HOURS, KW, MIDNIGHT, SAMPLES, VALUES, ZONE, counter, load, rows, workbook

from flexmarket import load_scenario
from flexmarket.core.errors import InputError
from flexmarket.core.readers.layouts import LAYOUTS


def as_spreadsheet(text, delimiter, encoding):
    """A text as a spreadsheet saves it again: in padded rows, with Windows line ends."""
    own = ";" if text.count(";") > text.count(",") else ","
    table = list(csv.reader(io.StringIO(text), delimiter=own))
    table = [row + [""] * (max(map(len, table)) - len(row)) for row in table]
    if delimiter is None:
        return workbook(Data=table)
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter).writerows(table)
    return saved.getvalue().encode(encoding)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_however_it_is_saved(read, check, name):
    sample = SAMPLES[name]
    contents = [sample.data]
    if isinstance(sample.content, str) and "row names" not in name:
        ways = [(";", "utf-8-sig"), ("\t", "utf-16"), (None, None)]
        contents.append(as_spreadsheet(sample.content, *ways[len(name) % len(ways)]))
    for content in contents:
        series = read(content, sample.kind, ZONE, **sample.settings)
        check(series, sample.start, VALUES[sample.kind], sample.minutes)
        if sample.kind == "load":
            np.testing.assert_allclose(series.values, [KW] * sample.homes)


def test_parquet_with_labels(read, check):
    frame = pd.read_csv(io.StringIO(SAMPLES["meters and registers"].content))
    check(read(frame.astype({"Meter": "category"}).to_parquet(), "load", ZONE), MIDNIGHT, KW)


def test_every_layout_has_a_source_and_a_way_to_be_recognised():
    assert all(layout.source and (layout.headers or layout.titles) for layout in LAYOUTS)
    assert len({layout.name for layout in LAYOUTS}) == len(LAYOUTS)


def test_what_is_left_out_or_added_is_said_and_can_be_overridden(read):
    text = SAMPLES["tariff columns"].content
    left, added = read(text, "load", ZONE).notes
    assert "'Einspeisung (kWh)'" in left
    assert "'Bezug HT (kWh) + Bezug NT (kWh)'" in added
    series = read(text, "load", ZONE, columns=["Einspeisung", "bezug ht + bezug nt"])
    np.testing.assert_allclose(series.values, [0 * KW, KW])


def test_a_home_may_name_a_column_that_would_be_left_out(tmp_path):
    (tmp_path / "l.csv").write_text(SAMPLES["inverter"].content)
    data = {"timezone": ZONE, "load": tmp_path / "l.csv"}
    scenario = load_scenario({"data": data, "homes": [{}, {"load_column": "Import"}]})
    np.testing.assert_allclose(scenario.load_kw(0)[3], [KW[3], 0.009])


def test_a_gap_in_one_of_two_busy_registers_is_a_gap(read):
    lines = ["Time,L1 (kW),L2 (kW)", *rows("load", "{t},{v},1")]
    lines[5] = f"{HOURS[4]},,1"
    assert np.flatnonzero(np.isnan(read(lines, "load", ZONE).values[0])).tolist() == [4]


@pytest.mark.parametrize("text", ["Time,Export (kWh)\n{t},{v}", "Time,Type,kWh\n{t},Export,{v}"])
def test_exports_alone_are_no_load(read, text):
    with pytest.raises(InputError, match="Export"):
        read(load(*text.split("\n")).content, "load", ZONE)


def test_stray_rows_are_named_and_late_ones_keep_their_place(read, check):
    assert read(SAMPLES["a stray row"].content, "load", ZONE).notes[0].endswith("left out: 13")
    text = load("Time,kWh", "{t},{v}").content.replace("17 05:00", "17 05:04")
    series = read(text, "load", ZONE)
    check(series, MIDNIGHT, KW)
    assert series.notes[0].endswith("nearest regular time: 7")


def test_energy_at_uneven_times_is_not_thinned_out(read):
    text = load("Time,kWh", "{t},{v}\n{t:%F %H}:{n:02},0.5").content
    with pytest.raises(InputError, match=r"row 3.*even interval"):
        read(text, "load", ZONE)


def test_a_total_keeps_its_energy_through_gaps_and_dropouts(read):
    lines = counter("time,Meter (kWh)", 500).content.splitlines()
    lines[20] = lines[20].split(",")[0] + ",0"
    del lines[5:7]
    series = read(lines, "load", ZONE)
    assert series.values.sum() == pytest.approx(KW.sum())
    np.testing.assert_allclose(series.values[0, 3:6], KW[3:6].mean())
    assert read(lines, "load", ZONE, running_total=False).values[0, 0] == 500


def test_a_replaced_meter_leaves_a_gap(read):
    lines = counter("time,kWh", 500).content.splitlines()
    lines[30:] = counter("time,kWh", 20).content.splitlines()[30:]
    expected = np.where(np.arange(48) == 28, np.nan, KW)
    np.testing.assert_allclose(read(lines, "load", ZONE).values[0], expected)


def test_packed_values_that_are_missing_wrong_or_of_no_known_layout(read):
    lines = SAMPLES["NOAA ISD"].content.splitlines()
    lines[2], lines[3] = lines[2][:-9] + '"+9999,9"', lines[3][:-2] + '3"'
    assert np.flatnonzero(np.isnan(read(lines, "weather").values[0])).tolist() == [1, 2]
    with pytest.raises(InputError, match="a value and a code"):
        read(["a,DATE,b,Temp (C)", *lines[1:]], "weather", "UTC")


def test_a_row_of_a_later_sheet_is_named_with_it(read):
    lines = rows("prices", "{t},{v}")
    content = workbook(
        Jan=["time,USD/MWh", *lines[:24]], Feb=["time,USD/MWh", *lines[24:], f"{HOURS[0]},x"]
    )
    with pytest.raises(InputError, match="row 26 of 'Feb'"):
        read(content, zone=ZONE)


@pytest.mark.parametrize(
    ("day", "hours"), [("26/03/2023", 23), ("29/10/2023", 25), ("01/02/2023", 24)]
)
def test_a_day_in_a_title_has_as_many_hours_as_its_clock(read, check, day, hours):
    numbers = ";".join(map(str, range(1, hours + 1)))
    values = numbers.replace(";", "0;") + "0"
    text = f"OMIE - Mercado de electricidad;;{day};(EUR/MWh)\n;{numbers};\nPrecio;{values};\n"
    start = pd.to_datetime(day, dayfirst=True).tz_localize("Europe/Madrid").tz_convert(None)
    check(read(text), start, 10 * np.arange(1, hours + 1))


def test_the_first_day_must_fit_the_months(read):
    with pytest.raises(InputError, match="row 26 is in month 1, but"):
        read(SAMPLES["months and hours"].content, "load", ZONE, first_day="2023-01-31")


def test_a_missing_value_in_one_column_shifts_nothing(read, check):
    lines, settings = ["kW", "n/a", *map(str, KW[1:])], {"first_day": "2023-01-17"}
    check(read(lines, "load", ZONE, **settings, interval_minutes=60), "2023-01-17", KW[1:])
    with pytest.raises(InputError, match="empty line follows row 9"):
        read([*lines[:9], "", *lines[9:]], "load", ZONE, **settings, interval_minutes=60)


def clear_sky(times):
    zenith = pvlib.solarposition.get_solarposition(times, 45, 12)["zenith"].to_numpy()
    return (950 * np.cos(np.radians(zenith)).clip(0)).round()


def test_pvgis_gives_the_same_output_as_epw_and_as_csv(read):
    hours = pd.date_range("2021-03-05", periods=72, freq="h", tz="UTC")
    ghi = clear_sky(hours + pd.Timedelta(minutes=9))
    epw = ["LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,45,12,1,10"]
    epw += ["COMMENTS 2,Irradiance Time Offset (h):-0.85", "DATA PERIODS,1,1,Data"]
    epw += [
        f"2021,3,{t.day},{t.hour + 1},0,?,9,0,0,0,0,0,0,{g}"
        for t, g in zip(hours, ghi, strict=True)
    ]
    text = [
        "Latitude: 45",
        "Longitude: 12",
        "Irradiance Time Offset (h): 0.15",
        "time(UTC),T2m,G(h)",
    ]
    text += [f"{t:%Y%m%d:%H%M},9,{g}" for t, g in zip(hours, ghi, strict=True)]
    first, second = read(epw, "weather", ZONE), read(text, "weather", ZONE)
    assert (first.start_s, first.sample_s, first.notes) == (hours[0].timestamp(), 540, [])
    assert (second.start_s, second.sample_s) == (first.start_s, 540)
    np.testing.assert_array_equal(first.values, second.values)


@pytest.mark.parametrize(
    ("late_h", "said"), [(0, None), (1, "after the sun"), (-1, "before the sun")]
)
def test_the_sun_is_held_against_the_clock(read, late_h, said):
    hours = pd.date_range("2021-02-01", periods=24 * 40, freq="h", tz="UTC")
    clouds = np.random.default_rng(0).uniform(0.2, 1, len(hours))
    ghi = clouds * clear_sky(hours + pd.Timedelta(hours=0.5 - late_h))
    frame = pd.DataFrame({"temperature_c": 9.0, "ghi": ghi}, hours)
    notes = read(frame, "weather", latitude=45.0, longitude=12.0).notes
    assert [said in note for note in notes] == ([True] if said else [])
