"""Zones, changes of the clocks, interval ends and resolutions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexmarket.core.errors import InputError

LA = "America/Los_Angeles"
CHANGES = (
    *((LA, "2021-03-13"), (LA, "2021-11-06"), ("Europe/Paris", "2022-03-26")),
    *(("Europe/London", "2022-10-29"), ("Australia/Adelaide", "2021-04-03"), (LA, "2020-02-28")),
    ("America/Sao_Paulo", "2018-02-16"),
)


def table(header, times, values=None):
    values = range(len(times)) if values is None else values
    return [f"{header},USD/MWh", *(f"{t},{v}" for t, v in zip(times, values, strict=True))]


@settings(max_examples=120)
@given(
    change=st.sampled_from(CHANGES),
    minutes=st.sampled_from([15, 30, 60]),
    style=st.sampled_from(
        ["offset", "wall", "end", "end on start's clock", "range", "unix", "parts"]
    ),
    newest_first=st.booleans(),
)
def test_days_of_23_and_25_hours(read, check, change, minutes, style, newest_first):
    zone, day = change
    step = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(day, periods=72 * 60 // minutes, freq=step, tz=zone)
    wall = starts.tz_localize(None)
    header, times = {
        "offset": ("time", starts),
        "wall": ("time", wall),
        "end": ("Interval End", (starts + step).tz_localize(None)),
        "end on start's clock": ("period_ending", wall + step),
        "range": ("MTU", [f"{t:%d.%m.%Y %H:%M} - {t + step:%d.%m.%Y %H:%M}" for t in wall]),
        "unix": ("timestamp", starts.as_unit("ms").asi8),
        "parts": ("Year,Month,Day,Hour,Minute", wall.strftime("%Y,%m,%d,%H,%M")),
    }[style]
    first, *rows = table(header, times)
    series = read([first, *(rows[::-1] if newest_first else rows)], zone=zone)
    check(series, starts[0].tz_convert(None), range(len(starts)), minutes)


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2021-03-14", [1, 2, *range(4, 25)]),
        ("2021-03-14", range(1, 24)),
        ("2021-11-07", [1, 2, *range(2, 25)]),
        ("2021-11-07", [1, 2, "02X", *range(3, 25)]),
        ("2021-11-07", range(1, 26)),
    ],
)
def test_numbered_hours(read, check, day, hours):
    after = (pd.Timestamp(day) + pd.Timedelta(days=1)).date()
    times = [f"{day},{hour}" for hour in hours] + [f"{after},{hour}" for hour in range(1, 25)]
    start = pd.Timestamp(day, tz=LA).tz_convert(None)
    check(read(table("Date,Hour", times), zone=LA), start, range(len(times)))


@pytest.mark.parametrize(
    ("header", "cell", "start"),
    [
        ("Time (UTC)", "2021-07-15 {:02}:00", "2021-07-15 00:00"),
        ("Date (GMT+1)", "2021-07-15 {:02}:00", "2021-07-14 23:00"),
        ("Time (CET/CEST)", "2021-07-15 {:02}:00", "2021-07-14 22:00"),
        ("Time (EST)", "2021-07-15 {:02}:00", "2021-07-15 05:00"),
        ("Time (ET)", "2021-07-15 {:02}:00", "2021-07-15 04:00"),
        ("Time [Asia/Tokyo]", "2021-07-15 {:02}:00", "2021-07-14 15:00"),
        ("Time zone: UTC\nTime", "2021-07-15 {:02}:00", "2021-07-15 00:00"),
        ("Time converted to UTC (ascending)", "2021-07-15 {:02}:00", "2021-07-15 00:00"),
        ("Valid to (UTC)", "2021-07-15 {:02}:00", "2021-07-14 23:00"),
        ("Date et heure", "15 juil. 2021 {:02}:00", "2021-07-15 07:00"),
        ("time", "2021-07-15 {:02}:00 EDT", "2021-07-15 04:00"),
        ("time", "2021-07-15T{:02}:00+05:30", "2021-07-14 18:30"),
        ("time,Time Zone", "2021-07-15 {:02}:00,CDT", "2021-07-15 05:00"),
        ("time", "2021-07-15 {:02}:59:59", "2021-07-15 07:00"),
        ("time", "2021-07-15 {:02}:00:02", "2021-07-15 07:00"),
        ("Date,Hour", "2021-07-15,{}", "2021-07-15 07:00"),
        ("Date,Hours", "2021-07-15,{0:02} - {1:02}", "2021-07-15 07:00"),
        ("Date,Time", "7/15/2021 12:00:00 AM,{1}:00", "2021-07-15 07:00"),
        ("Date (DD/MM/YYYY),HE", "07/08/2021,{1}", "2021-08-07 07:00"),
        ("created,time", "2024-01-01 10:00Z,2021-07-15 {:02}:00", "2021-07-15 07:00"),
    ],
)
def test_what_a_file_says_of_its_clock_comes_first(read, check, header, cell, start):
    times = [cell.format(hour, hour + 1) for hour in range(24)]
    check(read(table(header, times), zone=LA), start, range(24))


def test_a_spreadsheets_day_numbers_and_bare_midnight(read, check):
    check(
        read(table("time", [f"{44392 + h / 24:.5f}" for h in range(9)]), zone="UTC"),
        "2021-07-15",
        range(9),
    )
    times = ["7/14/2021 23:00", "7/15/2021", "7/15/2021 1:00"]
    check(read(table("time", times), zone="UTC"), "2021-07-14 23:00", range(3))


def test_a_date_only_on_its_days_first_row(read, check):
    times = [f"{'' if h else f'2021-07-{day}'},{h}:00" for day in (15, 16) for h in range(24)]
    check(read(table("Date,Time", times), zone="UTC"), "2021-07-15", range(48))


def test_a_row_a_day_and_a_column_an_hour(read, check):
    header = "Date," + ",".join(f"HE {hour}" for hour in range(1, 25)) + ",Total"
    rows = [f"2021-07-{15 + d},{','.join(str(24 * d + h) for h in range(24))},9" for d in range(2)]
    check(read([header, *rows], zone="UTC", unit="$/MWh"), "2021-07-15", range(48))


HOURS = pd.date_range("2021-03-01", periods=48, freq="h")


@pytest.mark.parametrize(
    ("lines", "zone", "message", "cure", "start"),
    [
        (table("time", HOURS), None, "no zone", {"timezone": "utc+1"}, "2021-02-28 23:00"),
        (
            table("time", HOURS.strftime("%d/%m/%Y %H:%M")),
            "UTC",
            "'01/03/2021' reads either way",
            {"date_order": "day-first"},
            "2021-03-01",
        ),
        (
            table("time", HOURS + pd.Timedelta(days=13)),
            LA,
            "row 4.*clocks skip",
            {"timezone": "UTC-08:00"},
            "2021-03-14 08:00",
        ),
        (
            table("stamp", HOURS + pd.Timedelta("1h")),
            "UTC",
            "end of their interval",
            {"time_marks": "end"},
            "2021-03-01",
        ),
        (
            table("a,b", [f"{t},{t + pd.Timedelta('8h')}" for t in HOURS]),
            "UTC",
            "'a', 'b'",
            {"time_column": "b"},
            "2021-03-01 08:00",
        ),
        (
            [*table("time", HOURS), f"{HOURS[3]},7"],
            "UTC",
            "row 50.*same instant as row 5",
            {"duplicates": "first"},
            "2021-03-01",
        ),
    ],
)
def test_doubt_names_the_setting_that_resolves_it(read, check, lines, zone, message, cure, start):
    with pytest.raises(InputError, match=f"{message}.*`{next(iter(cure))} = "):
        read(lines, zone=zone)
    check(read(lines, zone=zone, **cure), start, range(48))


def test_repeated_rows(read):
    lines = table("time", [HOURS[0], HOURS[1], HOURS[1], HOURS[1], HOURS[0]], [1, 2, 6, "", 1])
    for rule, value in (("first", 2), ("last", 6), ("mean", 4)):
        assert read(lines, zone="UTC", duplicates=rule).values[0].tolist() == [1, value]


def test_a_column_in_utc_is_never_shifted_by_a_setting(read, check):
    check(read(table("time_utc", HOURS), timezone=LA), HOURS[0], range(48))


def test_an_hour_that_happens_twice_is_reported_when_in_doubt(read):
    wall = pd.date_range("2021-11-07", periods=25, freq="h", tz=LA).tz_localize(None)
    assert not read(table("time", wall), zone=LA).notes
    assert "only once" in read(table("time", wall.unique()), zone=LA).notes[0]
    shuffled = np.random.default_rng(0).permutation(wall.astype(str))
    assert "may be swapped" in read(table("time", shuffled), zone=LA).notes[0]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (pd.date_range("2021-01-01", periods=20).date, "daily"),
        (pd.date_range("2021-01-01 12:00", periods=20), "daily"),
        (pd.date_range("2021-01-01", periods=20, freq="7min"), "does not divide a day"),
        (
            HOURS[0] + pd.to_timedelta(np.cumsum(np.arange(40) ** 2 % 97 + 9), "min"),
            "even interval",
        ),
        (["2021-01-02 00:00", "2021-02-02 00:00", "13/02/2021 01:00"], "swapped day and month"),
        (["2021-01-01 00:00 XYZ", "2021-01-01 01:00 XYZ"], "row 2.*zone"),
        (["2021-01-01 01:00"], "only one time"),
    ],
)
def test_times_that_cannot_be_used(read, times, message):
    with pytest.raises(InputError, match=message):
        read(table("time", times), zone="UTC")


@pytest.mark.parametrize("marks", ["start", "end"])
def test_a_change_of_resolution_conserves_energy(read, check, marks):
    edges = HOURS[:24].append(pd.date_range("2021-03-02", periods=97, freq="15min"))
    times = edges[:-1] if marks == "start" else edges[1:]
    series = read([f"{marks} time,kWh", *(f"{t},1" for t in times)], "load", zone="UTC")
    check(series, HOURS[0], [1] * 96 + [4] * 96, minutes=15)
    assert "changes between 15 minutes and 1 hour" in series.notes[0]
