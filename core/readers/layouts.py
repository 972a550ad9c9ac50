"""What publishers' files leave unsaid: the conventions of each known layout, and of title rows."""

import csv
import datetime as dt
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError
from ..text import folded
from .clock import find_zone
from .numbers import title_number
from .series import Place
from .table import Table
from .words import DATE, is_number
from .zones import fixed_zone, zone_named_in


@dataclass(frozen=True)
class Layout:
    """A file's conventions. Its own headers and the user's settings come before them."""

    name: str = "table"
    kind: str | None = None
    """The one kind of input that it is published for."""
    zone: dt.tzinfo | None = None
    """The zone of its wall-clock times."""
    local_zone: dt.tzinfo | None = None
    """The zone of the place that it describes."""
    likely_zone: dt.tzinfo | None = None
    """A zone to read it in when the user gives none."""
    standard_time: bool = False
    marks: str | None = None
    title_marks: str | None = None
    """Which end of its interval a time marks by a title row, where the header does not say."""
    date_order: str | None = None
    unit: str | None = None
    values: str | None = None
    """A pattern for the header of the values."""
    only: dict[str, str] = field(default_factory=dict)
    """For a header, a pattern that the rows of interest have in that column."""
    typical_year: bool = False
    place: Place | None = None
    sampled: bool = False
    """Whether a row is a sample from somewhere within its interval, not a mean over it."""
    irradiance_marks_end: bool = False
    peak_w: float | None = None
    missing: tuple[float, ...] = ()
    note: str | None = None


_CENTRAL, _EASTERN = find_zone("America/Chicago"), find_zone("America/New_York")

# A layout is known by patterns that each match one of its folded headers.
_BY_HEADERS = (
    (
        ("^intervalstarttime gmt$", "^(lmp type|xml data item)$"),
        Layout(
            "CAISO OASIS",
            kind="prices",
            local_zone=find_zone("America/Los_Angeles"),
            unit="USD/MWh",
            values="^(mw|prc|value)$",
            only={"lmp type": "^lmp$", "xml data item": "^lmp prc$"},
        ),
    ),
    ((r"^utc timestamp \(interval ending", "lmp"), Layout("EIA", "prices", unit="USD/MWh")),
    (
        ("^interval start", "^(lmp|spp)$"),
        Layout("gridstatus", "prices", unit="USD/MWh", values="^(lmp|spp)$"),
    ),
    (
        (r"^date \(mm/dd/yyyy\)$", r"^time \(hh:mm\)$", "^ghi source$"),
        Layout("TMY3 without its station", "weather", marks="end", typical_year=True),
    ),
    ((r"^mtu\b",), Layout("ENTSO-E", date_order="day-first")),
    (
        ("^datetime beginning (utc|ept)$", "^total lmp"),
        Layout(
            "PJM Data Miner",
            kind="prices",
            date_order="month-first",
            unit="USD/MWh",
            values="^total lmp",
            only={"row is current": "^true$"},
        ),
    ),
    (
        ("^time stamp$", "^ptid$", "^lbmp"),
        Layout("NYISO", "prices", _EASTERN, date_order="month-first"),
    ),
    (
        ("^delivery ?date$", "^settlement ?point ?price$"),
        Layout("ERCOT", "prices", _CENTRAL, marks="end", date_order="month-first", unit="USD/MWh"),
    ),
    (
        ("^settlementdate$", "^rrp$"),
        Layout("AEMO", "prices", fixed_zone(36_000), marks="end", unit="AUD/MWh", values="^rrp$"),
    ),
    (
        ("^timestamp$", r"^out\.electricity\."),
        Layout(
            "ResStock",
            "load",
            fixed_zone(-18_000),
            marks="end",
            unit="kWh",
            values=r"^out\.electricity\.total\.energy consumption(\W+kwh)?$",
            note="the total includes the dwelling's own heating, cooling and hot water",
        ),
    ),
    (
        ("^type$", "^date$", "^start time$", "^(usage|import)"),
        Layout("Green Button", "load", values="^(usage|import)", only={"type": "^(?!.*gas)"}),
    ),
    (
        (r"^time ?\(utc\)$", "^t2m$"),
        Layout("PVGIS", "weather", marks="start", unit="°C", typical_year=True, sampled=True),
    ),
)
# A title with a time of day beside its "(UTC)" tells when the file was made.
_ABOUT_TIME = (
    r"(?i)time.?zone|\b(times|hours|dates|timestamps)\b|zeitzone"
    r"|^(?!.*\d:\d\d[ :]).*([(\[]|\bin )(utc|gmt|local standard)"
)
_INTERVAL = (
    r"\b(hour|interval|period)[ -]{0}\b(?!:? (\w+ )?\d| date)"
    r"|\b{0} of (the |each |its )?(hour|interval)"
)
_STANDARD = (
    r"(?<!and )(?<!or )(?<!/)standard time|\b(time|date|hour|timestamp|datetime)s?\W+(in )?lst\b"
)
_STATES = {
    "CA|WA|NV": "America/Los_Angeles",
    "IL|WI|MN|OK": "America/Chicago",
    "NY|NJ|PA|MD|DE|DC|MA|CT|RI|OH|VA": "America/New_York",
}


def _facts(table: Table) -> dict[str, str]:
    """What the title rows state, as "name: value" or as a row of names above a row of values."""
    facts: dict[str, str] = {}
    for index, row in enumerate(table.titles):
        below = next((row for row in table.titles[index + 1 :][:2] if any(map(is_number, row))), [])
        cells = [cell for cell in row if cell]
        if len(cells) > 2 and not any(map(is_number, cells)) and below:
            facts |= {folded(name): value for name, value in zip(row, below, strict=False)}
        elif len(cells) == 2:
            facts.setdefault(folded(cells[0]).strip("#: "), cells[1])
        elif len(cells) == 1 and ":" in cells[0]:
            name, value = cells[0].split(":", 1)
            facts.setdefault(folded(name).strip("# "), value.strip())
    return facts


def _fact(facts: dict[str, str], pattern: str) -> float | None:
    """A number from the title rows, negative if its name says west or south."""
    for name, value in facts.items():
        if re.match(pattern, name) and is_number(value):
            return title_number(value) * (-1 if re.search(r"deg [ws]\b", name) else 1)
    return None


def _checked_place(latitude: float, longitude: float, altitude_m: float) -> Place:
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude_m) < 10_000):
        raise InputError(f"the title rows give no place on earth: {latitude:g}, {longitude:g}")
    return Place(latitude, longitude, altitude_m)


def _offset_zone(hours: float) -> dt.tzinfo:
    if not abs(hours) <= 14:
        raise InputError(f"the title rows give a zone {hours:g} hours from UTC")
    return fixed_zone(3600 * hours)


def _station(name: str, reader: Callable[..., Any], rows: list[list[str]]) -> tuple[Layout, Any]:
    """Have one of pvlib's readers interpret a typical year's station row and name its columns.

    The readings take the common path, which also reads a file that a spreadsheet has saved
    again, and which can name a bad row.
    """
    text = io.StringIO()
    cleaned = [
        re.sub(r"[^\w.-]", " ", re.sub(r"(?<=\d),", ".", c.replace("−", "-"))) for c in rows[0]
    ]
    csv.writer(text, lineterminator="\n").writerows([cleaned, *rows[1:]])
    try:
        frame, facts = reader(io.StringIO(text.getvalue()))
    except (ValueError, KeyError, OverflowError) as error:
        raise InputError(f"the station's row of this {name} file is damaged ({error})") from None
    place = _checked_place(facts["latitude"], facts["longitude"], facts["altitude"])
    zone = _offset_zone(facts["TZ"])
    layout = Layout(name, "weather", zone, marks="end", unit="°C", typical_year=True, place=place)
    return layout, frame


def _typical_year(table: Table) -> Layout | None:
    firsts = {folded(row[0]): list(row) for row in table.titles}
    if "location" in firsts and "data periods" in firsts:
        from pvlib.iotools import read_epw

        stub = [["2001", "1", "1", "1"] + ["0"] * 31] * 8
        layout, frame = _station("EPW", read_epw, [firsts["location"], *stub])
        table.headers[: len(frame.columns)] = list(frame.columns)[: len(table.headers)]
        return replace(layout, missing=(99.9, 9999.0))
    stations = [row for row in firsts.values() if len(row) > 6 and row[0].isdigit()]
    if stations and table.matching("^dry.?bulb") and table.matching("^ghi"):
        from pvlib.iotools import read_tmy3

        stub = [["Date (MM/DD/YYYY)", "Time (HH:MM)"], ["01/01/2001", "01:00"]]
        return _station("TMY3", read_tmy3, [stations[-1], *stub])[0]
    return None


def _by_titles(table: Table, facts: dict[str, str]) -> Layout | None:
    if "local time zone" in facts and (hours := _fact(facts, "time zone$")) is not None:
        local = _offset_zone(_fact(facts, "local time zone") or 0)
        unit = facts.get("temperature units") or "°C"
        zone = _offset_zone(hours)
        return Layout("NSRDB", "weather", zone, local, marks="start", unit=unit, sampled=True)
    if (seconds := _fact(facts, "utc offset seconds")) is not None:
        if table.matching("^location id$"):
            raise InputError("this Open-Meteo file has several locations; download one at a time")
        # One offset holds for the whole file, even where the named zone changes its clocks.
        zone, named = _offset_zone(seconds / 3600), zone_named_in(facts.get("timezone", ""))
        return Layout(
            "Open-Meteo", "weather", zone, named, marks="start", irradiance_marks_end=True
        )
    if table.matching("^ac system output") and (peak_kw := _fact(facts, "dc system size")):
        return Layout(
            "PVWatts", "weather", standard_time=True, typical_year=True, peak_w=1000 * peak_kw
        )
    return None


def _with_stated_clock(layout: Layout, table: Table) -> Layout:
    """The layout with what its title rows say of the zone and the intervals."""
    lines = [" ".join(row) for row in table.titles if sum(map(bool, row)) < 4]
    about_time = [line for line in lines if re.search(_ABOUT_TIME, line)]
    said = folded(" ".join(lines))
    ends = re.search(_INTERVAL.format("end(ing|s)?"), said)
    starts = re.search(_INTERVAL.format("(start|begin)(n?ing|s)?"), said)
    standard = re.search(_STANDARD, folded(" ".join(about_time))) or table.matching(_STANDARD)
    return replace(
        layout,
        zone=layout.zone or next(filter(None, map(zone_named_in, about_time)), None),
        standard_time=layout.standard_time or bool(standard),
        title_marks="end" if ends and not starts else None,
    )


def recognise(table: Table) -> Layout:
    """The layout of a table, with whatever its title rows add."""
    if layout := _typical_year(table):
        return layout
    facts = _facts(table)
    plain = any(table.mostly(column, DATE) for column in table.matching("^time$"))
    layout = _by_titles(table, facts) or next(
        (known for patterns, known in _BY_HEADERS if all(map(table.matching, patterns))),
        Layout("plain" if plain else "table"),
    )
    latitude, longitude = _fact(facts, r"lat(itude)?\b"), _fact(facts, r"lon(g|gitude)?\b")
    if latitude is not None and longitude is not None:
        place = _checked_place(latitude, longitude, _fact(facts, "elev|altitude") or 0.0)
        likely = _offset_zone(round(longitude / 15)) if layout.standard_time else None
        layout = replace(layout, place=place, likely_zone=likely)
    for states, zone in _STATES.items():
        if layout.name == "Green Button" and re.search(
            rf"\b({states}),? \d{{5}}", facts.get("address", "").upper()
        ):
            layout = replace(layout, likely_zone=find_zone(zone))
    return _with_stated_clock(layout, table)
