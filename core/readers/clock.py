"""Zones, instants and intervals. Scenarios use these too, so nothing here imports Arrow."""

import datetime as dt
import functools
import re
import zoneinfo

DAY_S = 86_400
DEFAULT_TIMEZONE = "America/Los_Angeles"
DEFAULT_YEAR = 2021
"""The year of data that has none of its own."""

_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


@functools.cache
def _zones_in_lower_case() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def find_zone(name: str) -> dt.tzinfo:
    """The zone with an IANA name in any letter case, or a fixed offset such as `UTC-08:00`."""
    name = name.strip()
    if (match := _FIXED_OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(-offset if match[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if known := _zones_in_lower_case().get(name.lower().replace(" ", "_")):
            return zoneinfo.ZoneInfo(known)
    raise ValueError(
        f"{name!r} is not a time zone; use a name such as 'Europe/Paris', "
        "or an offset such as 'UTC-08:00'"
    )


def standard_offset(zone: dt.tzinfo, year: int) -> dt.timedelta:
    """A zone's offset from UTC without daylight saving."""
    return min(zone.utcoffset(dt.datetime(year, month, 15)) or dt.timedelta() for month in (1, 7))


def moment(seconds: int, zone: dt.tzinfo | None) -> str:
    """An instant in ISO form, on a zone's clock or else in UTC."""
    instant = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=int(seconds))
    return instant.astimezone(zone or dt.UTC).isoformat()


def describe_interval(seconds: int) -> str:
    """An interval in words, such as "15 minutes"."""
    if seconds >= DAY_S - 3600:
        return "daily" if seconds <= DAY_S + 3600 else f"{round(seconds / DAY_S)} days"
    size, name = next(
        u for u in ((3600, "hour"), (60, "minute"), (1, "second")) if not seconds % u[0]
    )
    return f"{seconds // size} {name}{'' if seconds == size else 's'}"
