"""Units, the choice of columns and publishers' layouts, on invented values."""

import numpy as np
import pandas as pd
import pytest

from flexmarket.core.errors import InputError

TIMES = pd.date_range("2021-07-15", periods=24, freq="30min", tz="UTC")
HOURS = pd.date_range("2021-07-15", periods=48, freq="h")
RAMP = range(48)


def constant(header, value):
    return [f"time,{header}", *(f"{time},{value}" for time in TIMES)]


def rows(template, times=HOURS):
    return [template.format(t=t, i=i, hour=t.hour + 1) for i, t in enumerate(times)]


@pytest.mark.parametrize(
    ("kind", "header", "value", "column", "expected"),
    [
        ("prices", "price_usd_per_kwh", 0.05, "price_usd_per_mwh", 50),
        ("prices", "price_xof_per_mwh", 50, "price_xof_per_mwh", 50),
        ("prices", "Preis (ct/kWh)", 5, "price_eur_per_mwh", 50),
        ("prices", "Rate (p/kWh)", 5, "price_gbp_per_mwh", 50),
        ("prices", "CT hub ($/MWh)", 50, "price_usd_per_mwh", 50),
        ("prices", "Price [SEK/kWh],Volume (MWh)", "0.05,9", "price_sek_per_mwh", 50),
        ("prices", "Price,Unit", "5,cents per kWh", "price_usd_per_mwh", 50),
        ("prices", "Price per MWh,Currency", "50,CHF", "price_chf_per_mwh", 50),
        ("weather", "Temp (°F),Dew point temp (°F)", "50,40", "temperature_c", 10),
        ("weather", "temperature_f", 50, "temperature_c", 10),
        ("weather", "t2m [K]", 283.15, "temperature_c", 10),
        ("weather", "Air temperature degC", 10, "temperature_c", 10),
        ("load", "Flat 3W,Flat 3E", "2,3", "Flat 3W", 2),
        ("load", "home_1 (W)", 2000, "home_1", 2),
        ("load", "home_1_kwh", 1, "home_1", 2),
        ("load", "Energy (Wh),Cost ($)", "1000,3", "Energy", 2),
        ("load", "Demand (kWh/h)", 2, "Demand", 2),
        ("load", "=$A$1", 2, "=$A$1", 2),
        ("load", "1001,1002", "2,3", "1001", 2),
        ("load", "price_usd_per_mwh,temperature_c,ghi_w_m2,house", "50,10,0,2.0", "house", 2),
    ],
)
def test_units_from_the_file(read, kind, header, value, column, expected):
    series = read(constant(header, value), kind)
    assert series.columns[0] == column
    np.testing.assert_allclose(series.values[0], expected)


@pytest.mark.parametrize(
    ("kind", "lines", "unit", "expected"),
    [
        ("prices", constant("price", 0.05), "USD/kWh", 50),
        ("prices", constant("LMP", 50), "$/MWh", 50),
        ("weather", constant("temperature", 50), "F", 10),
        ("weather", constant("temperature_c", 68), "°F", 20),
        ("load", constant("home_1", 2000), "W", 2),
        ("load", ["timestamp,usage", *constant("", 1)[1:]], "kWh", 2),
        ("load", ["Date,Time,Usage", *rows("{t:%F},{t:%R}Z,1", TIMES)], "kWh", 2),
        ("load", ["4 kW of PV since May in 2020", "stamp,x", *rows("{t},1", TIMES)], "kWh", 2),
        ("load", constant("usage (therms)", 1), "kW", 1),
    ],
)
def test_a_missing_or_impossible_unit_is_asked_for(read, kind, lines, unit, expected):
    with pytest.raises(InputError, match="`unit = "):
        read(lines, kind)
    np.testing.assert_allclose(read(lines, kind, unit=unit).values[0], expected)


def test_unlikely_values_are_reported(read):
    assert "unlikely" in read(constant("price_usd_per_mwh", 0.05)).notes[0]
    assert "header says otherwise" in read(constant("USD/MWh", 0.05), unit="USD/kWh").notes[0]
    assert "negative" in read(constant("home_1", -1), "load").notes[0]
    assert "running total" in read(["time,kWh", *rows("{t}Z,10{i:02}")], "load").notes[0]


def test_units_from_title_rows(read):
    assert read(["Readings in kWh", *constant("usage", 1)], "load").values[0, 0] == 2
    assert read(["Price per kWh", *constant("Price (cents)", 5)]).values[0, 0] == 50


def test_exchange_rate(read):
    series = read(constant("EUR/MWh", 50), exchange_rate=1.2)
    assert (series.columns, series.values[0, 0]) == (["price_usd_per_mwh"], 60)


def test_long_files(read, check):
    lines = ["Time,Interval Start,Interval End,Market,Location,Location Type,LMP,Energy,Loss"]
    for market, node, sign in (("DA", "A", ""), ("DA", "B", "-"), ("RT", "B", "1")):
        lines += rows(f"{{t}}-07:00,{{t}}-07:00,,{market},{node},Hub,{sign}{{i}},7,8")
    with pytest.raises(
        InputError, match=r"'Location' names 2 series: 'A', 'B'; choose one.*`column = "
    ):
        read(lines)
    with pytest.raises(InputError, match="'C' is not in the file, which has 'A', 'B'"):
        read(lines, column="C")
    with pytest.raises(InputError, match=r"'DA', 'RT'; choose one.*`where\.Market = "):
        read(lines, column="B")
    check(read(lines, column="a"), "2021-07-15 07:00", RAMP)
    check(read(lines, column="B", where={"market": "DA"}), "2021-07-15 07:00", -np.arange(48))
    check(read(lines, column="A", value_column="Energy"), "2021-07-15 07:00", [7] * 48)


def test_a_long_file_of_loads_has_a_column_a_home(read):
    lines = ["meter_id,timestamp,kWh", *rows("10,{t}Z,1"), *rows("9,{t}Z,2", HOURS[24:])]
    series = read(lines, "load")
    assert series.columns == ["9", "10"]
    np.testing.assert_array_equal(series.values, [[np.nan] * 24 + [2] * 24, [1] * 48])


@pytest.mark.parametrize(
    ("name", "header", "row", "start"),
    [
        (
            "EIA",
            "Prices ($/megawatt)\nUTC Timestamp (Interval Ending),Hub LMP,Hub (Loss)",
            "{t},{i},1",
            "2021-07-14 23:00",
        ),
        (
            "CAISO OASIS",
            "INTERVALSTARTTIME_GMT,OPR_HR,NODE,LMP_TYPE,MW",
            "{t:%FT%T}-00:00,1,N,LMP,{i}\n{t:%FT%T}-00:00,1,N,MCC,1",
            "2021-07-15",
        ),
        (
            "ENTSO-E",
            "MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)",
            "{t:%d/%m/%Y %T} - {t:%d/%m/%Y %H}:59:59,BZN|FR,{i}",
            "2021-07-14 22:00",
        ),
        (
            "PJM Data Miner",
            "datetime_beginning_utc,pnode_id,total_lmp_da,row_is_current",
            "{t:%m/%d/%Y %I:%M:%S %p},1,{i},TRUE",
            "2021-07-15",
        ),
        (
            "NYISO",
            "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)",
            "{t:%m/%d/%Y %H:%M},WEST,61752,{i},1",
            "2021-07-15 04:00",
        ),
        (
            "ERCOT",
            "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
            "{t:%m/%d/%Y},{hour:02}:00,HB,{i},N",
            "2021-07-15 05:00",
        ),
        (
            "ERCOT",
            "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Price",
            "{t:%m/%d/%Y},{hour},1,{i}",
            "2021-07-15 05:00",
        ),
        (
            "AEMO",
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP",
            "SA1,{t:%Y/%m/%d %T},900,{i}",
            "2021-07-14 13:00",
        ),
    ],
)
def test_price_layouts(read, check, name, header, row, start):
    series = read([header, *rows(row)])
    assert series.layout == name
    assert series.currency == {"AEMO": "AUD", "ENTSO-E": "EUR"}.get(name, "USD")
    check(series, start, RAMP)


EPW = ["LOCATION,Town,CA,USA,TMY3,1,37.6,-122.4,-8.0,2", "COMMENTS 1,x", "DATA PERIODS,1,1,Data"]
TMY3 = ['1,"A, B",CA,-8.0,37.6,-122.4,2', "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C)"]
NSRDB = ["Source,Latitude,Longitude,Time Zone,Local Time Zone", "NSRDB,37.6,-122.4,0,-8"]
PVWATTS = ["Lat (deg N):,37.6", "Long (deg W):,122.4", "DC System Size (kW):,4"]


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize(
    ("name", "titles", "row", "start"),
    [
        ("EPW", EPW, "2021,7,{t.day},{hour},60,?9,{i}" + ",0" * 28, "2021-07-15 08:00"),
        ("TMY3", TMY3, "{t:%m/%d/%Y},{hour:02}:00,0,{i}", "2021-07-15 08:00"),
        (
            "NSRDB",
            [*NSRDB, "Year,Month,Day,Hour,Minute,Temperature,GHI"],
            "2021,7,{t.day},{t.hour},30,{i},0",
            "2021-07-15",
        ),
        (
            "PVWatts",
            [*PVWATTS, "Month,Day,Hour,Ambient Temperature (C),AC System Output (W)"],
            "7,{t.day},{t.hour},{i},0",
            "2021-07-15 08:00",
        ),
        (
            "PVGIS",
            [
                "Latitude (decimal degrees): 37.6",
                "Longitude (decimal degrees): -122.4",
                "time(UTC),T2m,G(h)",
            ],
            "{t:%Y%m%d:%H}10,{i},0",
            "2021-07-15",
        ),
    ],
)
def test_weather_layouts(read, check, name, titles, row, start, delimiter):
    text = "\n".join([*titles, *rows(row)])
    series = read(text if delimiter == "," else text.replace(",", ";").replace(".", ","), "weather")
    assert (series.layout, series.place.longitude) == (name, -122.4)
    check(series, start, RAMP)


def test_a_typical_years_months_come_from_different_years(read, check):
    lines = [f"02/28/1996,{hour:02}:00,0,{hour - 1}" for hour in range(1, 25)]
    lines += [f"03/01/1987,{hour:02}:00,0,{hour + 23}" for hour in range(1, 25)]
    series = read([*TMY3, *lines], "weather")
    assert series.typical_year
    check(series, "2021-02-28 08:00", RAMP)


def test_open_meteo_has_one_offset_and_radiation_of_the_hour_before(read, check):
    titles = ["latitude,longitude,utc_offset_seconds,timezone", "52.5,13.4,3600,Europe/Berlin", ""]
    lines = [f"{t:%FT%H:%M},{t.hour},{500 * (t.hour == 12)}" for t in HOURS[:24]]
    header = "time,temperature_2m (°C),shortwave_radiation (W/m²)"
    series = read([*titles, header, *lines], "weather", zone="Europe/Berlin")
    check(series, "2021-07-14 23:00", range(24))
    assert np.flatnonzero(series.values[1]).tolist() == [11]


def test_sunshine_at_night_reveals_a_wrong_zone(read):
    lines = ["time,temperature_c,ghi_w_m2", *(f"{t},15,{600 * (8 < t.hour < 16)}" for t in HOURS)]
    place = {"latitude": 37.6, "longitude": -122.4}
    assert 0.4 < read(lines, "weather", zone="UTC-8", **place).values[2, 12] < 0.55
    with pytest.raises(InputError, match="sun shines at night"):
        read(lines, "weather", zone="UTC", **place)
    assert "lie flat" in read(lines, "weather", zone="UTC").notes[0]


def test_resstock_is_energy_to_the_intervals_end_in_eastern_standard_time(read, check):
    frame = pd.DataFrame({"timestamp": pd.date_range("2018-07-01 00:15", periods=96, freq="15min")})
    frame["out.electricity.plug_loads.energy_consumption"] = 0.1
    frame["out.electricity.total.energy_consumption"] = 0.25
    frame["out.electricity.total.energy_consumption_intensity"] = 0.001
    frame.index = pd.Index([7] * 96, name="bldg_id")
    check(read(frame.to_parquet(), "load"), "2018-07-01 05:00", [1] * 96, minutes=15)


def test_green_button_with_solar_reads_imports(read, check):
    titles = [
        'Address,"1 EXAMPLE ST, TOWN NY 00000"',
        "",
        "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST",
    ]
    lines = rows("Electric usage,{t:%F},{t:%H}:00,{t:%H}:59,{i},2,$0.10")
    check(read([*titles, *lines], "load"), "2021-07-15 04:00", RAMP)


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y"])
def test_a_publishers_consecutive_days_settle_the_order_of_dates(read, check, spelling):
    days = pd.date_range("2021-07-01", periods=48, freq="h")
    lines = rows(f"Electric usage,{{t:{spelling}}},{{t:%H}}:00,{{i}}", days)
    check(read(["TYPE,DATE,START TIME,USAGE (kWh)", *lines], "load", "UTC"), "2021-07-01", RAMP)
