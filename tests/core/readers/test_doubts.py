"""Files that could be read wrongly with no sign of it."""

import numpy as np
import pandas as pd
import pytest

from flexmarket import load_scenario
from flexmarket.core.errors import InputError

LA = "America/Los_Angeles"
HOURS = pd.date_range("2021-07-13", periods=72, freq="h")
VALUES = np.arange(72) + 20.5


def lines(header, stamp="%Y-%m-%d %H:%M", cells=VALUES, separator=","):
    return [header, *map(separator.join, zip(HOURS.strftime(stamp), map(str, cells), strict=True))]


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("Time (ACST)", "2021-07-12 14:30"),
        ("Time (Etc/GMT+8)", "2021-07-13 08:00"),
        ("Time (LST)", "2021-07-13 08:00"),
        ("Time (local standard time)", "2021-07-13 08:00"),
        ("All times are local standard time\ntime", "2021-07-13 08:00"),
        ("Times are in daylight or standard time\ntime", "2021-07-13 07:00"),
        ("Hourly prices (UTC)\ntime", "2021-07-13 00:00"),
        ("Hourly prices (UTC+02:00)\ntime", "2021-07-12 22:00"),
        ("Downloaded at 10:15 (UTC)\ntime", "2021-07-13 07:00"),
        ("Times are hour ending\ntime", "2021-07-13 06:00"),
        ("Times mark the end of each interval\ntime", "2021-07-13 06:00"),
        ("Times are hour ending\nStart", "2021-07-13 07:00"),
        ("Report for the period ending July 2021\ntime", "2021-07-13 07:00"),
    ],
)
def test_a_header_or_a_title_says_how_to_read_the_clock(read, check, header, start):
    check(read(lines(f"{header},price_usd_per_mwh"), zone=LA), start, VALUES)


def test_an_unclear_abbreviation_is_not_taken_for_the_homes_zone(read, check):
    text = lines("Time (IST),price_usd_per_mwh")
    with pytest.raises(InputError, match=r"'IST'.*`timezone = "):
        read(text, zone=LA)
    check(read(text, zone="Asia/Kolkata"), "2021-07-12 18:30", VALUES)
    check(read(text, zone=LA, timezone="UTC+05:30"), "2021-07-12 18:30", VALUES)


def test_an_unmarked_time_beside_an_interval_end_is_reported(read):
    text = lines("UTC,Local Interval End,price_usd_per_mwh", "%Y-%m-%d %H:%M,%Y-%m-%d %H:%M")
    assert "`time_marks = " in read(text).notes[0]
    assert not read(text, time_marks="end").notes


def test_two_digit_years_that_may_come_first(read, check):
    text = lines("time,price_usd_per_mwh", "%y-%m-%d %H:%M")
    with pytest.raises(InputError, match=r"'21-07-13'.*year-first"):
        read(text, zone="UTC")
    check(read(text, zone="UTC", date_order="year-first"), "2021-07-13", VALUES)
    check(read(lines(text[0], "%d-%m-%y %H:%M"), zone="UTC"), "2021-07-13", VALUES)


def test_am_and_pm_in_a_column_of_their_own(read, check):
    text = lines("Date,Time,AM/PM,price_usd_per_mwh", "%Y-%m-%d,%I:%M,%p")
    check(read(text, zone="UTC"), "2021-07-13", VALUES)


@pytest.mark.parametrize(("separator", "group"), [(";", "."), ("\t", ","), (",", ",")])
def test_whole_numbers_with_thousands_separators(read, check, separator, group):
    watts = 700 + 15 * np.arange(72)
    cells = [f'"{value:,}"'.replace(",", group) for value in watts]
    text = lines(f"time{separator}a (W)", cells=cells, separator=separator)
    check(read(text, "load", "UTC"), "2021-07-13", watts / 1000)


def test_a_unit_in_snake_case_keeps_its_prefix(read, check):
    series = read(lines("time,flat_k_wh"), "load", "UTC")
    check(series, "2021-07-13", VALUES)
    assert series.columns == ["flat"]


def test_mills_are_thousandths(read, check):
    check(read(lines("time,Price (mills/kWh)"), zone="UTC"), "2021-07-13", VALUES)


def test_a_last_row_that_is_cut_short_is_left_out(read, check):
    text = "\n".join(lines("time,price_usd_per_mwh,loss", cells=[f"{v},0" for v in VALUES]))
    check(read(text, zone="UTC"), "2021-07-13", VALUES)
    series = read(text[:-5], zone="UTC")
    check(series, "2021-07-13", VALUES[:-1])
    assert "cut short in row 73" in series.notes[0]


def test_a_file_of_another_kind_is_refused(read):
    title = "DC System Size (kW):,4\nMonth,Day,Hour,Ambient Temperature (C),AC System Output (W)"
    text = lines(title, "%m,%d,%H", ["15,500"] * 72)
    with pytest.raises(InputError, match="PVWatts file holds weather, not load"):
        read(text, "load", LA)
    assert read(text, "load", LA, column="AC System Output").values.mean() == 0.5


def test_no_home_is_dropped_in_silence(read):
    series = read(lines("timestamp,G,H,Price", cells=["0.5,0.6,0.7"] * 72), "load", LA, unit="kW")
    assert series.columns == ["G", "H"]
    assert "'Price'" in series.notes[0]


def test_a_code_for_a_missing_load_is_reported(read):
    series = read(lines("time,a", cells=[0.5] * 71 + [9999]), "load", LA)
    assert "row 73, column 'a': '9999' is far above" in series.notes[0]


def test_a_typical_load_from_another_zone(plain):
    file = plain("l.csv", "2018-01-01", a=np.arange(8760) % 24)

    def load(**settings):
        source = {"file": file, "typical_year": True, **settings}
        return load_scenario({"data": {"timezone": "Europe/Paris", "load": source}})

    moved, kept = load(), load(align="clock")
    assert "moves by +9 hours" in moved.notes[0]
    assert (moved.load_kw(100)[9, 0], kept.load_kw(100)[9, 0], kept.notes) == (0, 9, ())


def test_a_typical_summer_in_daylight_time_is_not_another_zone(plain):
    file = plain("w.csv", "2018-07-01", zone=LA, temperature_c=np.arange(240) % 24)
    data = {"timezone": LA, "weather": {"file": file, "typical_year": True}}
    assert load_scenario({"data": data, "homes": [{}]}).outdoor_c[0, 11] == 12


def test_the_default_zone_is_not_assumed_against_another_file(plain):
    prices = plain("p.csv", "2021-07-13", zone="Europe/Paris", price_usd_per_mwh=VALUES)
    load = plain("l.csv", "2021-07-13", zone=None, a=VALUES / 50)
    with pytest.raises(InputError, match=r"load with no zone named.*data\.timezone"):
        load_scenario({"data": {"prices": prices, "load": load}})
