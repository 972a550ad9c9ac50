"""Recognising a table's layout, and adding what its title rows state."""

import datetime as dt
import re
from dataclasses import replace

from ..errors import InputError
from ..text import folded
from .clock import find_zone
from .layouts import LAYOUTS, PLAIN, TABLE, Layout
from .numbers import title_number
from .series import Place
from .table import Table
from .words import DATE, SERIAL_DAY, is_number
from .zones import fixed_zone, zone_named_in

# A title with a time of day beside its "(UTC)" tells when the file was made.
_ABOUT_TIME = (
    r"(?i)time.?zone|\b(times|hours|dates|timestamps)\b|zeitzone"
    r"|^(?!.*\d:\d\d[ :]).*(\b(utc|gmt|universal time)\b|([(\[]|\bin )local standard)"
)
_INTERVAL = (
    r"\b(hour|interval|period)s?[ -]{0}\b(?!:? (\w+ )?\d| date)"
    r"|\b{0} of (the |each |its )?(\S+ ){{0,2}}(hour|interval|period)\b(?!:? \d)"
)
_STANDARD = (
    r"(?<!and )(?<!or )(?<!/)standard time"
    r"|(time|date|hour|timestamp)s?\W+lst\b|\bin lst\b"
)
_STATES = {
    "CA|WA|NV": "America/Los_Angeles",
    "IL|WI|MN|OK": "America/Chicago",
    "NY|NJ|PA|MD|DE|DC|MA|CT|RI|OH|VA": "America/New_York",
}
_UNIT = r"temperature units|unit[sé]?|unite|uom|unit of measure|einheit"
_LATITUDE, _LONGITUDE = r"lat(itude)?\b", r"lon(g|gitude)?\b"


def _station_facts(table: Table, layout: Layout) -> dict[str, str]:
    """What a layout's station row gives, or nothing if the table has no such row."""
    for row in reversed(table.titles if layout.station else []):
        if len(row) >= len(layout.station) and re.search(layout.station[0], folded(row[0])):
            return {n: cell for n, cell in zip(layout.station[1:], row[1:], strict=False) if n}
    return {}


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
        if len(cells) in (1, 2) and ":" in cells[-1]:
            name, value = cells[-1].split(":", 1)
            facts.setdefault(folded(name).strip("# "), value.strip())
    return facts


def _number(facts: dict[str, str], pattern: str) -> float | None:
    """A number from the title rows, negative if its name says west or south."""
    for name, value in facts.items():
        if re.match(pattern, name) and is_number(value):
            return title_number(value) * (-1 if re.search(r"deg [ws]\b", name) else 1)
    return None


def _coordinate(table: Table, facts: dict[str, str], pattern: str) -> float | None:
    """A coordinate from a fact, from within a title's words, or from a column of one value."""
    if (stated := _number(facts, pattern)) is not None:
        return stated
    text = folded(" ".join(cell for row in table.titles for cell in row))
    if found := re.search(
        rf'\b{pattern}[":= ]+(?P<degrees>-?\d\d?\d?\.\d+)(?![\d °]*[sw]\b)', text
    ):
        return float(found["degrees"])
    for column in table.matching(f"^{pattern}$"):
        values = set(table.sample(column))
        if len(values) == 1 and re.fullmatch(r"-?\d\d?\d?[.,]\d+", value := values.pop()):
            return title_number(value)
    return None


def _place(table: Table, facts: dict[str, str]) -> Place | None:
    latitude, longitude = (_coordinate(table, facts, name) for name in (_LATITUDE, _LONGITUDE))
    if latitude is None or longitude is None:
        return None
    altitude_m = _number(facts, "elev|altitude") or 0.0
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude_m) < 10_000):
        raise InputError(f"the file gives no place on earth: {latitude:g}, {longitude:g}")
    return Place(latitude, longitude, altitude_m)


def _offset_zone(hours: float | None) -> dt.tzinfo | None:
    if hours is not None and not abs(hours) <= 14:
        raise InputError(f"the title rows give a zone {hours:g} hours from UTC")
    return None if hours is None else fixed_zone(3600 * hours)


def _stated_offset(facts: dict[str, str], layout: Layout) -> dt.tzinfo | None:
    """One offset for the whole file, which holds even where a named zone changes its clocks."""
    seconds = _number(facts, "utc offset seconds")
    hours = _number(facts, "(time ?zone|utc offset)$") if seconds is None else seconds / 3600
    return _offset_zone(hours) if layout.source or abs(hours or 0) <= 14 else None


def _likely_zone(layout: Layout, facts: dict[str, str]) -> dt.tzinfo | None:
    if layout.standard_time and layout.place:
        return _offset_zone(round(layout.place.longitude / 15))
    address = facts.get("address", "").upper() if layout.zone_from_address else ""
    zones = (
        zone for states, zone in _STATES.items() if re.search(rf"\b({states}),? \d{{5}}", address)
    )
    return next(map(find_zone, zones), None)


def _with_stated_clock(layout: Layout, table: Table, facts: dict[str, str]) -> Layout:
    """The layout with what the title rows say of the zone and the intervals."""
    lines = [" ".join(row) for row in table.titles if sum(map(bool, row)) < 4]
    lines += [cell for row in table.titles if sum(map(bool, row)) >= 4 for cell in row]
    about_time = [line for line in lines if re.search(_ABOUT_TIME, line)]
    said = folded(" ".join(lines))
    ends = re.search(_INTERVAL.format("end(ing|s)?"), said)
    starts = re.search(_INTERVAL.format("(start|begin)(n?ing|s)?"), said)
    standard = re.search(_STANDARD, folded(" ".join(about_time))) or table.matching(_STANDARD)
    layout = replace(layout, standard_time=layout.standard_time or bool(standard))
    likely, offset = _likely_zone(layout, facts), _stated_offset(facts, layout)
    local = _offset_zone(_number(facts, "local time zone"))
    if offset and not local:
        local = zone_named_in(facts.get("timezone", "")) or offset
    zone = layout.zone or offset or (likely if layout.solar_time else None)
    return replace(
        layout,
        zone=zone or next(filter(None, map(zone_named_in, about_time)), None),
        local_zone=layout.local_zone or local,
        likely_zone=likely,
        title_marks="end" if ends and not starts else None,
    )


def _with_stated_weather(layout: Layout, table: Table, facts: dict[str, str]) -> Layout:
    peak_kw = _number(facts, "dc system size|nominal power of the pv") if layout.pv_output else None
    offset_h = _number(facts, "irradiance time offset")
    if offset_h is not None and not abs(offset_h) <= 1:
        raise InputError(f"the title rows offset the irradiance by {offset_h:g} hours")
    return replace(
        layout,
        place=_place(table, facts),
        peak_w=1000 * peak_kw if peak_kw else None,
        flat=bool(re.match(r"0([.,]0*)?( |$)", facts.get("slope", ""))),
        irradiance_offset_s=None if offset_h is None else round(3600 * offset_h),
    )


def _find_layout(table: Table) -> Layout:
    lines = [folded(" ".join(row)) for row in table.titles]
    for layout in LAYOUTS:
        if (
            all(any(re.search(title, line) for line in lines) for title in layout.titles)
            and all(map(table.matching, layout.headers))
            and (not layout.station or _station_facts(table, layout))
        ):
            return layout
    timed = (table.mostly(column, f"{DATE}|{SERIAL_DAY}") for column in table.matching("^time$"))
    return PLAIN if any(timed) else TABLE


def recognise(table: Table, kind: str) -> tuple[Table, Layout]:
    """The table with any headers from its layout, and the layout with what the titles add."""
    layout = _find_layout(table)
    for pattern, reason in layout.unreadable.items():
        if table.matching(pattern):
            raise InputError(f"this {layout.name} file cannot be read: {reason}")
    if layout.columns:
        names = [*layout.columns, *table.headers[len(layout.columns) :]]
        table = replace(table, headers=names[: len(table.columns)])
    station = _station_facts(table, layout)
    if damaged := [name for name, cell in station.items() if not is_number(cell)]:
        raise InputError(f"the station's row of this {layout.name} file has no {damaged[0]}")
    facts = station | {name: fact for name, fact in _facts(table).items() if name not in station}
    units = (fact for name, fact in facts.items() if re.fullmatch(_UNIT, name) and fact)
    layout = replace(layout, unit=next(units, layout.unit))
    if kind == "weather":
        layout = _with_stated_weather(layout, table, facts)
    return table, _with_stated_clock(layout, table, facts)
