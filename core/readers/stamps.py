"""Dates and times of day as people write them. Each different text is parsed only once."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats, Ints
from ..errors import InputError
from ..text import folded
from .advice import suggest
from .clock import DAY_S
from .table import Table, distinct, flags
from .words import MONTHS
from .zones import offset_of

_CLOCK = re.compile(
    r"[t ,]*(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\b\.?)? ?(?:uhr|h$)?(.*)"
)
# Times of day that have no colon, and their usual spelling.
_RESPELLINGS = (
    (r"^(\d{8})[Tt: ]?(\d\d)(\d\d)(\d\d)?(\D.*)?$", r"\1 \2:\3\5"),
    (r"^(\d{8})[Tt ]?(\d\d)$", r"\1 \2:00"),
    (r"^([^:]*[ T])?(\d{1,2}) ?([AaPp]\.?[Mm]\.?)$", r"\1\2:00 \3"),
    (r"^([^:]*\d[ T])(\d{1,2})[.h](\d\d)(\.\d\d)?$", r"\1\2:\3"),
    (r"^([\d./-]{8,10}[ T])(\d\d?)(Z?)$", r"\1\2:00\3"),
)
_SPREADSHEET_EPOCH_DAYS = 25_569


@dataclass
class Stamps:
    """A date and a time of day for each row, before any zone is applied."""

    dates: Ints
    """Year, month and day, with shape (3, rows). The year is 0 where the file gives none."""
    clock_s: Ints
    offset_s: Floats
    """The offset from UTC, or NaN where a cell states none."""
    marks: str | None = None
    """Which end of its interval a time marks, where the way of writing it decides that."""


def _date_fields(text: str) -> tuple[int, int, int, bool] | None:
    """The year, the month and the day, and whether the last two may be the other way round."""
    numbers = re.findall(r"[0-9]+", text)
    if not numbers or max(map(len, numbers)) > 8:
        return None
    if re.search(r"(?i)\d(?!t[ ,]*$|st|nd|rd|th|er|[a-z]{3})[a-z]", text):
        return None
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    words = re.findall(r"[^\W\d]{3,}", folded(text))
    named = [n for word in words for n, name in enumerate(MONTHS, 1) if re.match(name, word)]
    if named and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _full_year(year), named[-1], int(day), False
    if len(numbers) == 3 and len(numbers[0]) == 4:
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), False
    if len(numbers) in (2, 3):
        return _full_year(numbers[2]) if numbers[2:] else 0, int(numbers[0]), int(numbers[1]), True
    return None


def _full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 70 else 1900)


def _day_first(texts: Sequence[str], fields: Ints, order: str | None, place: str) -> bool:
    """Whether dates such as 01/02/2024 start with the day. Only proof or a setting decides."""
    if order:
        return order == "day-first"
    days, months = (fields[1] > 12).sum(), (fields[2] > 12).sum()
    if days or months:
        return bool(days >= months)
    if (fields[1] == fields[2]).all() or all("." in text for text in texts):
        return True
    example = texts[int((fields[1] != fields[2]).argmax())].strip()
    raise InputError(
        f"{place}: {example!r} reads either way, and no date in the file has a day above 12; "
        f"set {suggest('date_order', 'day-first', 'month-first')}"
    )


def _year_first(texts: Sequence[str], fields: Ints, order: str | None, place: str) -> bool:
    """Whether dates such as 21-07-15 start with the year. Only a setting decides that they do."""
    if order:
        return order == "year-first"
    days = fields[0] % 100
    possible = fields[2].max() <= 12 and days.min() >= 1 and days.max() <= 31
    short = not any(re.search(r"\d{4}", text) for text in texts)
    if possible and short and len(np.unique(days)) > len(np.unique(fields[1])):
        raise InputError(
            f"{place}: {texts[0].strip()!r} may start with its year, since its last number changes "
            f"the most; set {suggest('date_order', 'year-first', 'day-first', 'month-first')}"
        )
    return False


def _read_dates(table: Table, column: int, cells: pa.Array, order: str | None) -> Ints:
    texts, index = distinct(cells)
    parsed = [_date_fields(text[:100]) for text in texts]
    if None in parsed:
        row = int((index == parsed.index(None)).argmax())
        raise InputError(f"{table.cell(row, column)} is not a date")
    fields = np.array(parsed, dtype=np.int64).T
    either = fields[3] == 1
    if either.any():
        place = f"column {table.headers[column]!r}"
        if (~either).sum() > 1 and fields[2, ~either].max() <= 12 < fields[1:3, either].max():
            raise InputError(
                f"{place} mixes dates such as {texts[either.argmax()].strip()!r} and "
                f"{texts[either.argmin()].strip()!r}: a spreadsheet has probably swapped day and "
                "month in some of them. Use the file as it was downloaded"
            )
        unclear = [text for text, flag in zip(texts, either, strict=True) if flag]
        if _year_first(unclear, fields[:, either], order, place):
            last, first, month = fields[:3, either]
            fields[:3, either] = [_full_year(str(year)) for year in first], month, last % 100
        elif _day_first(unclear, fields[:, either], order, place):
            fields[1:3, either] = fields[2:0:-1, either]
    return fields[:3, index]


def _clock_fields(text: str, zone: dt.tzinfo | None) -> tuple[float, float] | None:
    """Seconds since midnight and the offset, if any, of a time of day or of a range's start."""
    if not text:
        return 0.0, np.nan
    match = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[4] == "p")
    seconds = round(3600 * hour + 60 * minute + second)
    seconds = min(seconds, DAY_S - 1) if hour < 24 else seconds  # Only an interval's end is 24:00.
    offset = offset_of(match[5], zone) if match[5].strip() else np.nan
    return None if offset is None or minute > 59 or seconds > DAY_S else (seconds, offset)


def read_clocks(
    table: Table, column: int, zone: dt.tzinfo | None, cells: pa.Array | None = None
) -> tuple[Ints, Floats]:
    """Seconds since midnight and offsets, from a column of times of day or from `cells` of it."""
    if cells is None:  # With no date beside it, 00:00-01:00 is a range and not an offset.
        cells = pc.replace_substring_regex(respelled(table.text(column)), r" ?[-–] ?\d.*$", "")
        cells = pc.replace_substring_regex(cells, r"^(\d\d?)$", r"\1:00")
        cells = pc.if_else(pc.equal(cells, ""), "missing", cells)
    texts, index = distinct(cells)
    parsed = [_clock_fields(text, zone) for text in texts]
    if None in parsed:
        row = int((index == parsed.index(None)).argmax())
        raise InputError(f"{table.cell(row, column)} has no time of day and zone that can be read")
    seconds, offsets = np.array(parsed).T
    return seconds.astype(np.int64)[index], offsets[index]


def respelled(cells: pa.Array) -> pa.Array:
    """Cells with a colon in each time of day, and only the start of each range."""
    if pc.any(pc.match_substring_regex(cells, " (-|–|to|bis) ")).as_py():
        cells = pc.list_element(pc.split_pattern_regex(cells, " (-|–|to|bis) ", max_splits=1), 0)
    if not pc.all(pc.match_substring_regex(cells, r"(^|\D)\d\d?:\d\d")).as_py():
        for pattern, replacement in _RESPELLINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _split_at_clock(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Each cell's date and time of day. The time starts two places before the first colon."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():  # Places are bytes: never cut a character.
        cells = pc.replace_substring_regex(cells, r"([^\x00-\x7f])([\x00-\x7f]?:)", r"\1  \2")
    colons = np.asarray(pc.find_substring(cells, ":"))
    dates, clocks = cells, pa.repeat("", len(cells))
    raw = cells.cast(pa.binary())
    for colon in np.unique(colons[colons > 2]).tolist():
        here = colons == colon
        parts = (pc.binary_slice(raw, 0, colon - 2), pc.binary_slice(raw, colon - 2, 200))
        dates, clocks = (
            pc.if_else(here, part, whole.cast(pa.binary()))
            for part, whole in zip(parts, (dates, clocks), strict=True)
        )
    return dates.cast(pa.string()), clocks.cast(pa.string())


def _from_count(table: Table, column: int, cells: pa.Array) -> Stamps:
    """Unix time in any precision, which is UTC, or a spreadsheet's count of days."""
    counts = np.array(pc.replace_substring(cells, ",", ".").cast(pa.float64()))
    size = np.median(counts)
    if size < 80_000:
        seconds, offset = (counts - _SPREADSHEET_EPOCH_DAYS) * DAY_S, np.nan
    else:
        seconds, offset = counts / 1000 ** np.floor(np.log10(size / 1e7) / 3), 0.0
    if (wrong := ~((seconds > 0) & (seconds < 7e9))).any():
        raise InputError(f"{table.cell(int(wrong.argmax()), column)} is not a time")
    days, clock_s = np.divmod(np.round(seconds).astype(np.int64), DAY_S)
    months = days.astype("M8[D]").astype("M8[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    dates = np.stack([year + 1970, month + 1, days - months.astype("M8[D]").astype(np.int64) + 1])
    return Stamps(dates, clock_s, np.full(len(days), offset))


def read_stamps(table: Table, column: int, order: str | None, zone: dt.tzinfo | None) -> Stamps:
    """A column of dates, with or without times of day. Of a range, only the start is read."""
    cells = table.text(column)
    counts = flags(pc.match_substring_regex(cells, r"^\d+([.,]\d+)?([eE]\+?\d+)?$"))
    packed = r"^(19[5-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}$"
    if counts.all() and not pc.all(pc.match_substring_regex(cells, packed)).as_py():
        return _from_count(table, column, cells)
    dates, clocks = _split_at_clock(respelled(cells))
    clock_s, offset_s = read_clocks(table, column, zone, clocks)
    return Stamps(_read_dates(table, column, dates, order), clock_s, offset_s)
