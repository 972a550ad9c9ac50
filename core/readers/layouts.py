"""The table of publishers' layouts: what their files leave unsaid, and where that is stated.

To add a publisher, add an entry. Patterns match text in lower case, with spaces for underscores.
"""

import datetime as dt
from dataclasses import dataclass, field

from .clock import find_zone
from .series import Place


@dataclass(frozen=True)
class Layout:
    """A file's conventions. Its own headers and the user's settings come before them."""

    name: str
    kind: str | None = None
    """The one kind of input that it is published for."""
    source: str = ""
    """Where the conventions are stated. Empty for a table from no known publisher."""

    # How it is recognised.
    headers: tuple[str, ...] = ()
    """Patterns that each match a header."""
    titles: tuple[str, ...] = ()
    """Patterns that each match a title row."""
    station: tuple[str, ...] = ()
    """A pattern for the first cell of a title row, and then what each later cell gives."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """For a header's pattern, why a file that has it is refused."""

    # Its clock.
    zone: dt.tzinfo | None = None
    """The zone of its wall-clock times."""
    local_zone: dt.tzinfo | None = None
    """The zone of the place that it describes."""
    one_zone_for_all: bool = False
    """Whether `zone` is the same for every place, and so says nothing of the homes' own."""
    likely_zone: dt.tzinfo | None = None
    """A zone to read it in when the user gives none."""
    zone_from_address: bool = False
    standard_time: bool = False
    solar_time: bool = False
    """Whether its standard time is that of the nearest multiple of 15° of longitude."""
    marks: str | None = None
    """Which end of its interval a time marks."""
    subhourly_marks: str | None = None
    """The same, for files whose interval is less than an hour."""
    date_order: str | None = None
    typical_year: bool = False

    # Its values.
    columns: tuple[str, ...] = ()
    """The headers of a file that has none."""
    values: str | None = None
    """A pattern for the header of the values."""
    unit: str | None = None
    only: dict[str, str] = field(default_factory=dict)
    """For a header, a pattern that the rows of interest have in that column."""
    registers: str | None = None
    """The header of the labels whose rows add up to one home's load."""
    packed: dict[str, str] = field(default_factory=dict)
    """For a pattern in a cell of the values, the plain text that it stands for."""
    missing_temperature: float | None = None
    missing_irradiance: float | None = None
    note: str | None = None

    # Its sunshine.
    sampled: bool = False
    """Whether a row is a sample from somewhere within its interval, not a mean over it."""
    irradiance_marks_end: bool = False
    on_plane: str | None = None
    """A pattern for the headers that add up to the irradiance on the panels."""
    pv_output: str | None = None
    """A pattern for the header of PV output in W, from panels whose size a title row gives."""

    # What the title rows of one file add.
    title_marks: str | None = None
    place: Place | None = None
    peak_w: float | None = None
    flat: bool = False
    """Whether the plane of `on_plane` is horizontal."""
    irradiance_offset_s: int | None = None
    """How long after its row's time irradiance was sampled."""


TABLE = Layout("table")
PLAIN = Layout("plain")

_UTC = dt.UTC
_AEST = find_zone("UTC+10:00")
_EPW_STATION = ("^location$", "", "", "", "", "", "latitude", "longitude", "time zone", "elevation")
_EPW_COLUMNS = (
    *("year", "month", "day", "hour", "minute", "data_source_unct", "temp_air", "temp_dew"),
    *("relative_humidity", "atmospheric_pressure", "etr", "etrn", "ghi_infrared"),
    *("ghi", "dni", "dhi"),
)
_TMY3_STATION = (r"^\d+$", "", "", "time zone", "latitude", "longitude", "elevation")

# The first entry that fits a file is its layout.
LAYOUTS = (
    Layout(
        "PVGIS EPW",
        "weather",
        "PVGIS, 'Typical meteorological year generator', section 2.3: hour 1 is 00:00 UTC",
        titles=("^data periods", "irradiance time offset|^location .*ecmwf/era unknown"),
        station=_EPW_STATION,
        zone=_UTC,
        marks="end",
        typical_year=True,
        columns=_EPW_COLUMNS,
        missing_temperature=99.9,
        missing_irradiance=9999,
    ),
    Layout(
        "EPW",
        "weather",
        "EnergyPlus, 'Auxiliary Programs', the EPW data dictionary",
        titles=("^data periods",),
        station=_EPW_STATION,
        marks="end",
        typical_year=True,
        columns=_EPW_COLUMNS,
        missing_temperature=99.9,
        missing_irradiance=9999,
    ),
    Layout(
        "TMY3",
        "weather",
        "NREL, 'Users Manual for TMY3 Data Sets'",
        headers=("^dry.?bulb", "^ghi"),
        station=_TMY3_STATION,
        marks="end",
        typical_year=True,
        unit="°C",
    ),
    Layout(
        "TMY3 without its station",
        "weather",
        "NREL, 'Users Manual for TMY3 Data Sets'",
        headers=(r"^date \(mm/dd/yyyy\)$", r"^time \(hh:mm\)$", "^ghi source$"),
        marks="end",
        typical_year=True,
    ),
    Layout(
        "SolarAnywhere",
        "weather",
        "its first row is a TMY3 station row, and names the averaging method",
        headers=("^observationtime",),
        station=_TMY3_STATION,
        date_order="month-first",
    ),
    Layout(
        "NSRDB",
        "weather",
        "NREL, the NSRDB download API",
        titles=("time zone.* local time zone|local time zone.* time zone",),
        marks="start",
        unit="°C",
        sampled=True,
    ),
    Layout(
        "Open-Meteo",
        "weather",
        "Open-Meteo's API documentation: radiation is the mean of the preceding hour",
        titles=("utc offset seconds",),
        unreadable={"^location id$": "it has several locations; download one at a time"},
        marks="start",
        irradiance_marks_end=True,
    ),
    Layout(
        "PVWatts",
        "weather",
        "NREL, the PVWatts manual",
        headers=("^ac system output",),
        titles=("dc system size",),
        standard_time=True,
        typical_year=True,
        pv_output="^ac system output",
    ),
    Layout(
        "PVGIS",
        "weather",
        "PVGIS, 'Typical meteorological year generator', section 2.1",
        headers=(r"^time ?\(utc\)$", "^t2m$"),
        marks="start",
        typical_year=True,
        unit="°C",
        sampled=True,
    ),
    Layout(
        "PVGIS hourly",
        "weather",
        "PVGIS, 'Hourly radiation': times are UTC",
        headers=("^time$", "^t2m$", r"^h sun$|^g[bd]?\(i\)$"),
        zone=_UTC,
        marks="start",
        unit="°C",
        sampled=True,
        on_plane=r"^g[bdr]?\(i\)$",
        pv_output="^p$",
    ),
    Layout(
        "NOAA ISD",
        "weather",
        "NOAA, the ISD format document: UTC; tenths of °C, then a code that is 3 or 7 if erroneous",
        headers=("^tmp$", "^(report type|wnd|dew|slp)$"),
        zone=_UTC,
        marks="start",
        values="^tmp$",
        packed={r"^\+9999,.$|^[+-]\d{4},[37]$": "", r"^([+-]\d{3})(\d),.$": r"\1.\2 °C"},
    ),
    Layout(
        "NOAA LCD",
        "weather",
        "NOAA, the LCD documentation: local standard time; an 's' follows a suspect value",
        headers=("^hourlydrybulbtemp",),
        standard_time=True,
        marks="start",
        values="^hourlydrybulbtemp",
        only={"report type": "^(?!so[dm])"},
        packed={r"^(-?[\d.]+)s$": r"\1", r"^\*$": ""},
    ),
    Layout(
        "NASA POWER",
        "weather",
        "NASA POWER, the hourly API: its LST is local solar time",
        titles=("nasa/power",),
        solar_time=True,
        marks="start",
        values="^t2m$",
        unit="°C",
    ),
    Layout(
        "KNMI",
        "weather",
        "KNMI, the legend of its hourly data: hour 5 runs from 04:00 to 05:00 UT",
        headers=("^(# ?)?stn$", "^yyyymmdd$", "^(hh?|hour)$"),
        zone=_UTC,
        marks="end",
        values="^t$",
        unit="(0.1 °C)",
    ),
    Layout(
        "DWD",
        "weather",
        "DWD Climate Data Center, the data set descriptions: UTC in all but old records",
        headers=("^stations id$", "^mess datum$"),
        zone=_UTC,
        marks="start",
        values="^tt( tu| 10)?$",
        unit="°C",
    ),
    Layout(
        "Météo-France",
        "weather",
        "Météo-France, the description of its hourly fields: UTC, except overseas",
        headers=("^num poste$", "^aaaammjjhh"),
        zone=_UTC,
        marks="start",
        values="^t$",
        unit="°C",
    ),
    Layout(
        "MIDAS",
        "weather",
        "the Met Office's MIDAS user guide: times are UTC",
        headers=("^ob time$", "^air temperature$"),
        zone=_UTC,
        marks="start",
        values="^air temperature$",
        unit="°C",
    ),
    Layout(
        "ERA5",
        "weather",
        "ECMWF, the ERA5 data documentation",
        headers=("^valid time$", "^t2m$"),
        zone=_UTC,
        marks="start",
        values="^t2m$",
        unit="K",
    ),
    Layout(
        "IEM ASOS",
        "weather",
        "Iowa Environmental Mesonet, the ASOS download form, whose default zone is UTC",
        headers=("^station$", "^valid$", "^tmp[cf]$"),
        zone=_UTC,
        marks="start",
        note="times are taken as UTC, the download's default; otherwise give `timezone`",
    ),
    Layout(
        "CAISO OASIS",
        "prices",
        "CAISO, the OASIS interface specification",
        headers=("^intervalstarttime gmt$", "^(lmp type|xml data item)$"),
        local_zone=find_zone("America/Los_Angeles"),
        values="^(mw|prc|value)$",
        unit="USD/MWh",
        only={"lmp type": "^lmp$", "xml data item": "^lmp prc$"},
    ),
    Layout(
        "EIA",
        "prices",
        "U.S. EIA, the wholesale electricity market portal",
        headers=(r"^utc timestamp \(interval ending", "lmp"),
        unit="USD/MWh",
    ),
    Layout(
        "gridstatus",
        "prices",
        "the gridstatus documentation",
        headers=("^interval start", "^(lmp|spp)$"),
        values="^(lmp|spp)$",
        unit="USD/MWh",
    ),
    Layout(
        "ENTSO-E",
        None,
        "the exports of the ENTSO-E Transparency Platform",
        headers=(r"^mtu\b",),
        date_order="day-first",
    ),
    Layout(
        "PJM Data Miner",
        "prices",
        "PJM, the Data Miner feed definitions",
        headers=("^datetime beginning (utc|ept)$", "^total lmp"),
        date_order="month-first",
        values="^total lmp",
        unit="USD/MWh",
        only={"row is current": "^true$"},
    ),
    Layout(
        "NYISO",
        "prices",
        "gridstatus, nyiso.py: real-time dispatch is stamped at its end, and hours at their start",
        headers=("^time stamp$", "^ptid$", "^lbmp"),
        zone=find_zone("America/New_York"),
        subhourly_marks="end",
        date_order="month-first",
    ),
    Layout(
        "ERCOT",
        "prices",
        "ERCOT, its reports of settlement point prices",
        headers=("^delivery ?date$", "^settlement ?point ?price$"),
        zone=find_zone("America/Chicago"),
        marks="end",
        date_order="month-first",
        unit="USD/MWh",
    ),
    Layout(
        "SPP",
        "prices",
        "SPP, the marketplace's LMP files",
        headers=("^gmt ?interval ?end$", "^lmp$"),
        local_zone=find_zone("America/Chicago"),
        date_order="month-first",
        values="^lmp$",
        unit="USD/MWh",
    ),
    Layout(
        "MISO",
        "prices",
        "MISO, its daily market reports, whose title rows give the date and the zone",
        headers=("^node$", "^value$", "^he ?24$"),
        date_order="month-first",
        unit="USD/MWh",
        only={"value": "^lmp$"},
    ),
    Layout(
        "IESO",
        "prices",
        "IESO, its public reports: hour ending, in Eastern Standard Time all year",
        headers=("^date$", "^hour$", "^hoep$"),
        zone=find_zone("UTC-05:00"),
        marks="end",
        values="^hoep$",
        unit="CAD/MWh",
    ),
    Layout(
        "AEMO",
        "prices",
        "AEMO, the MMS data model: market time, at the end of each interval",
        headers=("^settlementdate$", "^rrp$"),
        zone=_AEST,
        marks="end",
        values="^rrp$",
        unit="AUD/MWh",
    ),
    Layout(
        "OMIE",
        "prices",
        "OMIE, its daily price reports, in Spanish time",
        titles=("^omie? - mercado",),
        zone=find_zone("Europe/Madrid"),
        date_order="day-first",
    ),
    Layout(
        "OMIE marginalpdbc",
        "prices",
        "OMIE, the description of its public files",
        titles=("^marginalpdbc",),
        zone=find_zone("Europe/Madrid"),
        marks="end",
        columns=("year", "month", "day", "period", "Portugal", "Spain"),
        unit="EUR/MWh",
    ),
    Layout(
        "ResStock",
        "load",
        "NREL, the ResStock documentation: Eastern Standard Time for every state",
        headers=("^timestamp$", r"^out\.electricity\."),
        zone=find_zone("UTC-05:00"),
        one_zone_for_all=True,
        marks="end",
        values=r"^out\.electricity\.total\.energy consumption(\W+kwh)?$",
        unit="kWh",
        note="the total includes the dwelling's own heating, cooling and hot water",
    ),
    Layout(
        "CityLearn",
        "load",
        "the CityLearn documentation, building data files",
        headers=("^month$", "^hour$", "^non shiftable load$"),
        marks="end",
        values="^non shiftable load$",
        unit="kWh",
    ),
    Layout(
        "Green Button",
        "load",
        "PG&E's 'Download my data' export",
        headers=("^type$", "^date$", "^start time$", "^(usage|import)"),
        zone_from_address=True,
        values="^(usage|import)",
        only={"type": "^(?!.*gas)"},
    ),
    Layout(
        "Smart Meter Texas",
        "load",
        "Smart Meter Texas, its export of interval data",
        headers=("^esiid$", "^usage date$"),
        date_order="month-first",
    ),
    Layout(
        "Enedis",
        "load",
        "Enedis, its load curves: the mean power up to each time",
        headers=("^horodate$", "^valeur$"),
        marks="end",
    ),
    Layout(
        "NEM12",
        "load",
        "AEMO, 'Meter Data File Format Specification': market time; the E channels are consumption",
        headers=("^nmi$", "^nmi suffix$"),
        zone=_AEST,
        one_zone_for_all=True,
        only={"nmi suffix": "^e"},
        registers="nmi suffix",
    ),
    Layout(
        "Ausgrid",
        "load",
        "Ausgrid, the notes to its solar home data: GC and CL are consumption, GG is generation",
        headers=("^customer$", "^generator capacity$", "^consumption category$"),
        date_order="day-first",
        values="^value$",
        unit="kWh",
        only={"consumption category": "^(gc|cl)$"},
        registers="consumption category",
    ),
)
