"""Small invented files in many publishers' shapes, each with its right reading.

Every sample holds the same two days: `KW` for a load, `PRICE` for prices, `DEGREES` for weather.
"""

import io
import zipfile
from dataclasses import dataclass, field

import numpy as np
import openpyxl
import pandas as pd

_rng = np.random.default_rng(13)
KW = _rng.integers(100, 900, 48) / 500
PRICE = _rng.integers(1500, 9000, 48) / 100
DEGREES = _rng.integers(-40, 250, 48) / 10
HOURS = pd.date_range("2023-01-17", periods=48, freq="h")
VALUES = {"load": KW, "prices": PRICE, "weather": DEGREES}
ZONE = "Europe/Berlin"
MIDNIGHT, MIDNIGHT_UTC = "2023-01-16 23:00", "2023-01-17 00:00"


@dataclass
class Sample:
    kind: str
    content: str | bytes
    start: str = MIDNIGHT
    minutes: int = 60
    homes: int = 1
    settings: dict = field(default_factory=dict)

    @property
    def data(self):
        return self.content.encode() if isinstance(self.content, str) else self.content


def rows(kind, template, minutes=60):
    """A row for each value `v`, which starts at `t` and ends at `e`."""
    step, values = pd.Timedelta(minutes=minutes), VALUES[kind]
    kwh = KW * minutes / 60
    return [
        template.format(
            t=HOURS[0] + i * step,
            e=HOURS[0] + (i + 1) * step,
            i=i,
            n=i + 1,
            hour=i % 24 + 1,
            v=v,
            w=round(1000 * v),
            tenths=round(10 * v),
            kwh=f"{kwh[i]:.5f}",
            half=f"{kwh[i] / 2:.5f}",
            other=f"{kwh[-1 - i] / 3:.3f}",
            day=f"{kwh[i]:.5f}" if 7 <= i % 24 < 22 else "",
            night="" if 7 <= i % 24 < 22 else f"{kwh[i]:.5f}",
            sun=0.7 * (8 < i % 24 < 16),
            tariff="Peak" if 7 <= i % 24 < 22 else "Off-peak",
        )
        for i, v in enumerate(values)
    ]


def sample(kind, header, template, start=MIDNIGHT, minutes=60, homes=1, footer="", **settings):
    text = "\n".join([header, *rows(kind, template, minutes), footer])
    return Sample(kind, text, start, minutes, homes, settings)


def load(header, template, **more):
    return sample("load", header, template, **more)


def counter(header, first, template="{t},{total:.3f}", order=1, resets=False, **settings):
    """49 readings of a meter's total, around the 48 hours."""
    times = pd.date_range(HOURS[0], periods=49, freq="h")
    totals = first + np.r_[0, np.cumsum(KW)]
    if resets:
        totals[25:] -= totals[24]
    lines = [
        template.format(t=t, total=v, w=round(1000 * v)) for t, v in zip(times, totals, strict=True)
    ]
    return Sample("load", "\n".join([header, *lines[::order], ""]), settings=settings)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the data"])
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line.split(",") if isinstance(line, str) else line)
    book.save(content)
    return content.getvalue()


def archive(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, lines in files.items():
            packed.writestr(zipfile.ZipInfo(f"{name}.csv"), "\n".join(lines) + "\n")
    return content.getvalue()


def joined(values, delimiter=","):
    return delimiter.join(f"{value:g}" for value in values)


def with_rows(original, *extra):
    lines = original.content.splitlines()
    original.content = "\n".join([*lines[:12], *extra, *lines[12:], ""])
    return original


_PRICES = rows("prices", "{t},{v}")
_HEADER = "Time,Price (EUR/MWh)"
_HALF_HOURS = [f"{m // 60 % 24}:{m % 60:02}" for m in range(30, 1441, 30)]
_BLOCK = (
    "Readings for the day of {0}\nEnergy {1} time period,Usage (kilowatt-hours),Quality\n{2}\n\n"
)
_RANGES, _SOLD = rows("load", "{t} to {e},{kwh},"), rows("load", "{t} to {e},{other},")

SAMPLES = {
    # What is not a home's consumption.
    "inverter": load(
        "Time,Production (Wh),Consumption (Wh),Self Consumption (Wh),Export (Wh),Import (Wh)",
        "{t},{i},{w},7,8,9",
    ),
    "home battery": load(
        "Date time,Home (kW),Solar (kW),Powerwall (kW),Grid (kW)", "{t},{v},1.5,-0.5,{other}"
    ),
    "voltage and sub-meters": load(
        "Date;Time;Global_active_power;Global_reactive_power;Voltage;Global_intensity;Sub_metering_1",
        "{t:%d/%m/%Y};{t:%T};{v};0.4;234.8;18.4;1.0",
        unit="kW",
    ),
    "plain with a meter's extras": load("time,load,pv,voltage,dishwasher", "{t},{v},0.2,231.5,0.1"),
    "circuits": load("time,use [kW],gen [kW],Fridge [kW],Barn [kW]", "{t},{v},0.1,0.2,{other}"),
    "homes with solar": load(
        "time,ann_import,ann_export,ann_pv,bob_import,bob_export",
        "{t},{v},0.1,0.2,{v},0.3",
        homes=2,
    ),
    "homes and their total": load("time,Ann,Max,Total", "{t},{v},{v},9.5", homes=2),
    "homes with telling names": load(
        "time,Solar House,Peak View,L1,L2", "{t},{v},{v},{v},{v}", homes=4
    ),
    "energy and power": load("Time,Demand (kW),Usage (kWh)", "{t},7.5,{kwh}", minutes=15),
    "phases": load("Time,L1 (kWh),L2 (kWh),Max (V)", "{t},{half},{half},233.1"),
    "phases and their total": load("Time,Phase A (kW),Phase B (kW),Total (kW)", "{t},0.1,0.2,{v}"),
    "tariff columns": load(
        "Zeit;Bezug HT (kWh);Bezug NT (kWh);Einspeisung (kWh)", "{t};{day};{night};0"
    ),
    "controlled load": load(
        "CUSTOMER_ID,READING_DATETIME,EVENT_KEY,GENERAL_SUPPLY_KWH,CONTROLLED_LOAD_KWH,"
        "GROSS_GENERATION_KWH",
        "8001,{t},0,{half},{half},{other}\n8002,{t},0,{kwh},0,0",
        homes=2,
    ),
    "tariff labels": load("Start,Rate,kWh", "{t},{tariff},{kwh}"),
    "labels of direction": load(
        "MPRN,Serial Number,Value,Type,End Time",
        "10000000001,77,{v},Import (kW),{e}\n10000000001,77,{other},Export (kW),{e}",
        minutes=30,
    ),
    "meters and registers": load(
        "Meter,Start,Register,Volume,Unit",
        "\n".join(
            f"{meter},{{t}},{register}"
            for meter in "AB"
            for register in (
                "Generalusage,{half},kWh",
                "Controlledload,{half},kWh",
                "Solar,1,kWh",
                "Reactive,2,kVArh",
            )
        ),
        homes=2,
    ),
    "a day a row": Sample(
        "load",
        "\n".join(
            [
                "Customer,Generator Capacity,Postcode,Consumption Category,date,"
                + ",".join(_HALF_HOURS),
                *(f"1,1.5,2000,{name},17/01/2023,{joined(KW / 4)}" for name in ("GC", "CL", "GG")),
            ]
        ),
        minutes=30,
    ),
    "production in unknown words": load("Aika,Kulutus (kWh),Tuotanto (kWh)", "{t},{kwh},{sun}"),
    "fuels and end uses": load(
        "Time,Energy Use: Total,Fuel Use: Electricity: Total,End Use: Electricity: Fans\n"
        ",kBtu,kWh,kWh",
        "{t},4.4,{kwh},0.1",
    ),
    "homes with circuits": load(
        "stamp,home1_pump_room,home1_grid_import,home2_grid_import",
        "{t},0.1,{v},{v}",
        homes=2,
        unit="kW",
    ),
    # Times in UTC.
    "hours as 1330, in two zones": sample(
        "weather",
        "Local Time,UTC_DATE,UTC_TIME,Temp (C)",
        "{e:%H%M},{t:%Y%m%d},{t:%H%M},{v}",
        MIDNIGHT_UTC,
    ),
    "GMT within a word": sample(
        "prices", "Local,GMTINTERVALEND,USD/MWh", "2023-01-01 01:00,{e},{v}", MIDNIGHT_UTC
    ),
    "UTC in camel case": sample("prices", "UtcTimeStamp,EUR/MWh", "{t},{v}", MIDNIGHT_UTC),
    "universal time in a title": sample(
        "weather", "# Time reference: Universal time\nWhen,Temp (C)", "{t},{v}", MIDNIGHT_UTC
    ),
    "DWD": sample(
        "weather",
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor",
        "  44;{t:%Y%m%d%H};  3;  {v};  80.0;eor",
        MIDNIGHT_UTC,
    ),
    "PVGIS hourly": sample(
        "weather",
        "Latitude (decimal degrees):\t50.1\nLongitude (decimal degrees):\t8.7\nSlope: 35 deg.\n"
        "time,G(i),H_sun,T2m",
        "{t:%Y%m%d:%H}11,0.0,0.0,{v}",
        MIDNIGHT_UTC,
        footer="\nT2m: air temperature (degree Celsius)\n",
    ),
    "NASA POWER": sample(
        "weather",
        "NASA/POWER Hourly Data\nDates (month/day/year): 01/17/2023 through 01/18/2023 in LST\n"
        "Location: Latitude  40.4   Longitude -3.7\nYEAR,MO,DY,HR,T2M",
        "{t.year},{t.month},{t.day},{t.hour},{v}",
        MIDNIGHT_UTC,
    ),
    # Interval ends.
    "ends in camel case": load("readingEndDateTime,kWh", "{e},{kwh}"),
    "ends in a wide title": load("a,b,c,Stamps: End of Period\nStamp,kWh", "{e},{kwh}"),
    "ends up to midnight": load("time,kWh", "{e},{kwh}", minutes=30),
    "24:00 written as 00:00": load("Date,Time,kWh", "{t:%F},{e:%R},{kwh}"),
    "NYISO real time": sample(
        "prices",
        "Time Stamp,Name,PTID,LBMP ($/MWHr)",
        "{e:%m/%d/%Y %R},W,1,{v}",
        "2023-01-17 05:00",
        5,
    ),
    "numbered half hours": sample(
        "prices", "Settlement Date,Settlement Period,Price (£/MWh)", "{t:%F},{n},{v}", minutes=30
    ),
    # Rows off the grid.
    "a stray row": with_rows(load("Time,kW", "{t},{v}"), "2023-01-17 10:59:48,9.9"),
    "an empty stray row": with_rows(load("Time,kWh", "{t},{kwh}"), "2023-01-17 10:23:27,Null"),
    "reports at odd minutes": sample(
        "weather",
        "DATE,REPORT_TYPE,HourlyDryBulbTemperature",
        "{t:%FT%H}:53,FM-15,{v}s\n{e:%FT%H}:{hour:02},FM-16,9",
        "2023-01-16 23:53",
        unit="C",
    ),
    # Several sheets or files.
    "a sheet a day": Sample(
        "prices", workbook(Tue=[_HEADER, *_PRICES[:40]], Wed=[_HEADER, *_PRICES[40:]])
    ),
    "sheets named by date": Sample(
        "load",
        workbook(
            **{
                f"2023-01-{17 + day}": [
                    ["Hour", "kW"],
                    *([h + 1, KW[24 * day + h]] for h in range(24)),
                ]
                for day in (1, 0)
            }
        ),
    ),
    "a sheet a home": Sample(
        "load",
        workbook(**{name: ["Time,kW", *rows("load", "{t},{v}")] for name in ("Ann", "Bob")}),
        homes=2,
    ),
    "a sheet of exports": Sample(
        "load",
        workbook(
            Export=["Time,kW", *rows("load", "{t},{other}")],
            Import=["Time,kW", *rows("load", "{t},{v}")],
        ),
    ),
    "an archive of days": Sample(
        "prices", archive(a=[_HEADER, *_PRICES[:24]], b=[_HEADER, *_PRICES[24:]], c=["Read me"])
    ),
    # Shapes that were refused with advice that led nowhere.
    "row names": load('"time","a","b"', '"r{n}",{t},{v},{v}', homes=2),
    "row names and spaces": load('"time" "my home"', '"{n}" {t} {v}'),
    "times as row names": load('"a_kw"', '"{t}",{v}'),
    "the same header twice": load("Time,Power (kW),Power (kW)", "{t},{v},{v}", homes=2),
    "a block a day": Sample(
        "load",
        "".join(
            _BLOCK.format(f"2023-01-{17 + day}", way, "\n".join(lines[24 * day :][:24]))
            for day in (0, 1)
            for way, lines in (("Delivered", _RANGES), ("Received", _SOLD))
        ),
    ),
    # What only a title or a record type says.
    "units in a legend": sample(
        "weather",
        "# Units: time in UTC, local_time in Asia/Tokyo, t2m in °C\ntime,local_time,t2m",
        "{t},{e},{v}",
        MIDNIGHT_UTC,
    ),
    "the unit in a title": load("Name,A\nUOM,Wh\nStamp,Consumption", "{t},{w}"),
    "a row of types": sample(
        "prices",
        "H,Date,Hour Ending,Hub,Price ($/MWh)\nH,Date,HE,String,Number",
        "D,{t:%F},{hour},A,{v}",
    ),
    "the date in a title": Sample(
        "prices",
        "Prices;Issued: 16/01/2023 13:20;;17/01/2023\n\n;" + joined(range(1, 49), ";") + "\n"
        f"North (EUR/MWh);{joined(PRICE, ';').replace('.', ',')}\nVolume (MWh);{joined(KW, ';')}\n",
        minutes=30,
        settings={"column": "North (EUR/MWh)"},
    ),
    "NEM12": Sample(
        "load",
        "100,NEM12,202301200900,A,B\n"
        + "".join(
            f"200,4000000001,E1E2B1,1,{suffix},N1,7,KWH,30,\n"
            f"300,20230117,{joined(KW / 4)},V,,,1,\n400,1,48,A,,\n"
            for suffix in ("E1", "E2", "B1")
        )
        + "900\n",
        "2023-01-16 14:00",
        30,
    ),
    "record types": sample(
        "prices",
        "C,REPORT,2023/01/19,04:00:00\nI,TRADING,PRICE,3,SETTLEMENTDATE,REGIONID,RRP,LASTCHANGED",
        'D,TRADING,PRICE,3,"{e:%Y/%m/%d %T}",SA1,{v},"{t:%Y/%m/%d %T}"',
        "2023-01-16 14:00",
        30,
        footer='C,"END OF REPORT",51\n',
    ),
    "OMIE marginalpdbc": sample(
        "prices", "MARGINALPDBC;", "{t:%Y;%m;%d};{hour};1.5;{v};", footer="*\n", column="Spain"
    ),
    "months and hours": load(
        "month,hour,day_type,non_shiftable_load,cooling_demand",
        "1,{hour},2,{v},0.5",
        first_day="2023-01-17",
    ),
    "counted hours": load("Hour,Load (kW)", "{i},{v}", first_day="2023-01-17"),
    "one column": load("kW", "{v}", minutes=15, first_day="2023-01-17", interval_minutes=15),
    # Packed values and running totals.
    "NOAA ISD": sample(
        "weather",
        "STATION,DATE,REPORT_TYPE,TMP",
        '1,{t:%FT%T},FM-12,"{tenths:+05},1"',
        MIDNIGHT_UTC,
    ),
    "tenths": sample("weather", "time,Temperature (0.1 °C)", "{t},{tenths}"),
    "KNMI": sample(
        "weather",
        "# T : Temperatuur (in 0.1 graden Celsius)\n# TD : Dauwpunt\n"
        "# STN,YYYYMMDD,   HH,    T,   TD",
        "  260,{t:%Y%m%d},   {hour},  {tenths},   5",
        MIDNIGHT_UTC,
    ),
    "a new meter": counter("time,Import (kWh)", 0),
    "an old meter, newest first": counter(
        "Date & Time,Usage [Wh],Generation [Wh]", 9e3, "{t},{w},5", -1
    ),
    "a total that is read at ends": counter("Period end,kWh", 77),
    "a total for each day": counter("Time,Energy today (kWh)", 0, resets=True),
    "a register at rest": counter(
        "time,1.8.1 (kWh),1.8.2 (kWh),2.8.0 (kWh)", 40, "{t},{total:.3f},3.5,1"
    ),
    # The wrong column of times.
    "revision dates": load(
        "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,KIND",
        "'100,{t:%m/%d/%Y},01/19/2023 07:40:29, {t:%R}, {e:%R},{kwh},Consumption\n"
        "'100,{t:%m/%d/%Y},01/19/2023 07:40:29, {t:%R}, {e:%R},{other},Surplus Generation",
        minutes=15,
    ),
    "a stamp for each batch": load("Batch (UTC),Date,Time,kW", "{t:%F} 23:10,{t:%F},{t:%R},{v}"),
    "a spreadsheet's serial numbers": Sample(
        "load", "time,a\n" + "".join(f"{44943 + i / 24:.10f},{v}\n" for i, v in enumerate(KW))
    ),
}
