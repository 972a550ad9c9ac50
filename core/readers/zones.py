"""Time zones as files name them, and wall-clock times around a change of the clocks."""

import contextlib
import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Ints
from .clock import DAY_S, find_zone, moment
from .words import spaced

_FIXED_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1},
    **{"mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7},
    **{"mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "jst": 9, "aest": 10},
    **{"aedt": 11, "nzst": 12, "nzdt": 13, "acst": 9.5, "acdt": 10.5, "awst": 8, "sgt": 8},
    **{"hkt": 8, "kst": 9, "msk": 3, "sast": 2, "brt": -3},
}
# In a header, these mean the clock on the wall. "CET" nearly always includes summer time.
_WALL_CLOCKS = {
    r"ce?s?t/cest|cet|cest|mes?z|central europe(an)?": "Europe/Brussels",
    r"eet|eest|eastern europe(an)?": "Europe/Athens",
    r"wet|gmt/bst|bst|uk time": "Europe/London",
    r"pacific standard": "UTC-08:00",
    r"mountain standard": "UTC-07:00",
    r"central standard": "UTC-06:00",
    r"eastern standard": "UTC-05:00",
    r"pacific|pst/pdt|ppt": "America/Los_Angeles",
    r"mountain|mst/mdt|mpt": "America/Denver",
    r"central|cst/cdt|cpt": "America/Chicago",
    r"eastern|est/edt|ept": "America/New_York",
}
_EPOCH = dt.datetime(1970, 1, 1)


def fixed_zone(seconds: float) -> dt.tzinfo:
    """The zone that is always this far ahead of UTC."""
    return dt.timezone(dt.timedelta(seconds=seconds))


def offset_of(text: str, zone: dt.tzinfo | None) -> float | None:
    """The seconds ahead of UTC that "+01:00" or "PDT" stands for. The user's zone has first say."""
    text = re.sub(r"\[.*\]", "", text.lower().replace("−", "-")).strip("() ")
    if match := re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?( \(?[a-z ]+)?", text):
        seconds = 3600 * int(match[2]) + 60 * int(match[3] or 0)
        return None if seconds > 14 * 3600 else float(-seconds if match[1] == "-" else seconds)
    for month in (1, 7):
        when = dt.datetime(2021, month, 15, tzinfo=zone)
        if zone and (when.tzname() or "").lower() == text:
            return (when.utcoffset() or dt.timedelta()).total_seconds()
    return 3600.0 * _FIXED_HOURS[text] if text in _FIXED_HOURS else None


def zone_named_in(text: str, home: dt.tzinfo | None = None) -> dt.tzinfo | None:
    """The zone that a header or a title names."""
    for name in re.findall(r"(?i)etc/gmt[+-]\d+|[a-z]{2,}/[a-z_/-]{4,}", text[:300]):
        with contextlib.suppress(ValueError):
            return find_zone(name)
    key = spaced(text[:300]).replace("−", "-")
    key = re.sub(r"(australian?|africa|brazil) \w+|\w+ (australia|africa|indonesia)", "", key)
    key = re.sub(r"(?<=[( ])([pmce])t(?=[)\]]|$)", r"\1pt", key)  # "(ET)", but not "date et heure".
    for pattern, name in _WALL_CLOCKS.items():
        if re.search(rf"\b({pattern})\b", key):
            return find_zone(name)
    key = re.sub(r"universal time|\bzulu\b|greenwich mean|[(\[](ut|z)[)\]]", " utc ", key)
    key = re.sub(r"(utc|gmt)(?=interval|time|date|hour|start|end|begin|period)", r"\1 ", key)
    names = "|".join(name for name in _FIXED_HOURS if name not in ("z", "west"))
    found = re.search(rf"(utc|gmt) ?[+-]\d\d?(:?\d\d)?|(utc|gmt)\b|\b({names})\b", key)
    offset = offset_of(found[0], home) if found else None
    return None if offset is None else fixed_zone(offset)


def is_utc(zone: dt.tzinfo) -> bool:
    """Whether a zone is UTC all year, and so says nothing of where the homes are."""
    return not any(zone.utcoffset(dt.datetime(2021, month, 15)) for month in (1, 7))


def _offset_s(zone: dt.tzinfo, wall_s: int, fold: int) -> int:
    when = (_EPOCH + dt.timedelta(seconds=wall_s)).replace(fold=fold)
    return int((zone.utcoffset(when) or dt.timedelta()).total_seconds())


def wall_offsets(wall_s: Ints, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """Each time's offset before and after a change of the clocks.

    The first is larger in an hour that happens twice, and smaller in one that is skipped.
    """
    if isinstance(zone, dt.timezone):
        offsets = np.full(len(wall_s), _offset_s(zone, 0, 0))
        return offsets, offsets.copy()
    days, index = np.unique(wall_s // DAY_S, return_inverse=True)
    eve, morrow = (
        np.array([_offset_s(zone, (day + shift) * DAY_S, 0) for day in days.tolist()])[index]
        for shift in (-1, 2)
    )
    near = np.flatnonzero(eve != morrow)
    for fold, offsets in enumerate((eve, morrow)):
        offsets[near] = [_offset_s(zone, when, fold) for when in wall_s[near].tolist()]
    return eve, morrow


def _utc_offsets(instants_s: Ints, zone: dt.tzinfo) -> Ints:
    """The zone's offset at each instant."""
    offsets, later = (wall_offsets(instants_s + shift, zone)[0] for shift in (-DAY_S, DAY_S))
    for index in np.flatnonzero(offsets != later).tolist():
        instant = _EPOCH.replace(tzinfo=dt.UTC) + dt.timedelta(seconds=int(instants_s[index]))
        offsets[index] = (instant.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds()
    return offsets


def iso_times(instants_s: Ints, zone: dt.tzinfo) -> pa.Array:
    """Instants as text on a zone's clock, each with its offset."""
    offsets = _utc_offsets(instants_s.clip(-3e9, 8e9).astype(np.int64), zone)
    sizes, index = np.unique(offsets, return_inverse=True)
    suffixes = pa.array([moment(0, fixed_zone(size))[19:] for size in sizes.tolist()], pa.string())
    clocks = pa.array(instants_s + offsets, pa.timestamp("s")).cast(pa.string())
    clocks = pc.replace_substring(clocks, " ", "T")
    return pc.binary_join_element_wise(clocks, suffixes.take(index), "")


def stored_zone(cells: pa.Array) -> dt.tzinfo | None:
    """The zone of a DataFrame's or a Parquet file's column of times."""
    if name := getattr(cells.type, "tz", None):
        with contextlib.suppress(ValueError):
            return find_zone(name)
    return None
