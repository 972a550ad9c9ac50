"""The same result however a file was saved, and a message where that cannot be known."""

import csv
import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from flexmarket.core.errors import InputError

TIMES = pd.date_range("2021-01-12 20:00", periods=30, freq="h")
VALUES = np.arange(30) * 101.25 - 500.5
HEADER = "time,price_usd_per_mwh"
LINES = [HEADER, *(f"{time},{value}" for time, value in zip(TIMES, VALUES, strict=True))]
FORMATS = (
    *("%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%m/%d/%Y %I:%M %p"),
    *("%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M", "%d.%m.%y %H.%M", "%m/%d/%y %I %p", "%d-%b-%y %H:%M"),
    *("%b %d, %Y %I:%M:%S %p", "%a, %d %B %Y %H:%M", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y%m%d:%H%M"),
    *("%Y-%m-%d %H:%M +0000", "%Y-%m-%d %H:%M UTC", "%Y-%m-%dT%H", "%d-%m-%Y, %H:%M"),
)


def with_values(*cells, delimiter=",", header="price_usd_per_mwh"):
    rows = zip(TIMES, cells, strict=False)
    return [f"time{delimiter}{header}", *(f"{time}{delimiter}{cell}" for time, cell in rows)]


@settings(max_examples=120)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]
    ),
    time_format=st.sampled_from(FORMATS),
    case=st.sampled_from([str, str.upper, str.lower, " {} ".format]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(30)),
    extras=st.sets(st.sampled_from(["titles", "empty", "index", "total", "trailing", "reverse"])),
)
def test_any_way_of_saving(
    read, check, encoding, delimiter, marks, time_format, case, line_end, quoting, order, extras
):
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [[case("Time"), case("Price (€/MWh)")]]
    rows += [
        [TIMES[i].strftime(time_format), f"{VALUES[i]:,.2f}".translate(spelling)] for i in order
    ]
    if "total" in extras:
        rows.append(["Total", "9"])
    if "reverse" in extras:
        rows = [row[::-1] for row in rows]
    if "index" in extras:
        rows = [[str(index - 1) if index else "", *row] for index, row in enumerate(rows)]
    if "trailing" in extras:
        rows = [[*row, ""] for row in rows]
    if "empty" in extras:
        rows[5:5] = [[], ["", ""]]
    if "titles" in extras:
        rows[:0] = [["Prix, Europe; 100 percent invented"], ["Exported", "2024-05-06"], []]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(rows)
    series = read(text.getvalue().encode(encoding), zone="UTC")
    check(series, TIMES[0], VALUES)
    assert series.currency == "EUR"


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 900), st.integers(0, 9), st.binary(max_size=3)), max_size=3)
)
@example(edits=[(0, 7, b""), (482, 0, b"\x80")])
def test_damage_gives_a_series_or_a_message(read, edits):
    content = bytearray("\n".join(LINES).encode())
    for position, length, replacement in edits:
        content[position : position + length] = replacement
    try:
        series = read(bytes(content), zone="UTC")
    except InputError:
        return
    assert np.isfinite(series.values).sum() >= 20


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(
            ("(12.5)", -12.5),
            ("−12.5", -12.5),
            ("12.5-", -12.5),
            ("-$12.5", -12.5),
            ("$-3.5", -3.5),
        ),
        *(("+1.25E+01", 12.5), ("1e-2", 0.01), ("１２.５", 12.5), (".5", 0.5), ("2.5 $/MWh", 2.5)),
    ],
)
def test_spellings_of_a_number(read, cell, value):
    assert read(with_values(cell, "1.5"), zone="UTC").values[0].tolist() == [value, 1.5]


@pytest.mark.parametrize("cell", ["", "n/a", "NaN", "-", "#DIV/0!", "-9999", "NULL"])
def test_spellings_of_a_gap(read, check, cell):
    check(read(with_values(1, cell, 3), zone="UTC"), TIMES[0], [1, np.nan, 3])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            with_values(1, "about 2", 3),
            r"row 3, column 'price_usd_per_mwh': 'about 2' is not a num",
        ),
        (with_values(1, "inf", 3), "row 3.*not a number"),
        (with_values(1, "1e99", 3), "row 3.*not a usable number"),
        (with_values(1, "2k", 3), "'k' beside a number"),
        (with_values("1.5", "2,5", "3.5", delimiter=";"), "row 3.*decimal mark"),
        (with_values('"1,234"', 987), "row 2.*thousands separator; set `decimal = "),
        (with_values("1.234", 987, delimiter=";"), "set `decimal = "),
        (with_values("1,5", "2,5", "3,5"), "row 2 has more cells than the header"),
        (with_values(1, "1,234.5", 3, 4), "row 3 has more cells than the header"),
        (with_values(1, 2, '"3', 4, 5), "quotation mark"),
        ([*LINES[:5], "2021-01-1x 00:00,4", *LINES[6:]], "row 6"),
        ([*LINES[:5], ",4", *LINES[6:]], "row 6.*not a date"),
        ([*LINES[:5], "2021-02-29 00:00,4", *LINES[6:]], "row 6.*not a date"),
        ([HEADER], "no rows"),
        ([" "], "empty"),
        (["<!DOCTYPE html>", "<p>Sign in</p>"], "web page"),
    ],
)
def test_bad_cells_are_named(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(lines, zone="UTC")


def test_decimal_setting_resolves_doubt(read):
    lines = with_values('"1,234"', 987)
    assert read(lines, zone="UTC", decimal=".").values[0, 0] == 1234
    assert read(lines, zone="UTC", decimal=",").values[0, 0] == 1.234


def test_headers_of_two_rows_none_or_repeated(read, check):
    check(read(["time,price", ",USD/MWh", *LINES[1:]], zone="UTC"), TIMES[0], VALUES)
    check(read(LINES[1:], zone="UTC", unit="USD/MWh"), TIMES[0], VALUES)
    check(read(["Title", *LINES[:25], "Title", HEADER, *LINES[20:]], zone="UTC"), TIMES[0], VALUES)
    series = read([*LINES, "", "time,daily_max", "2021-01-12,5"], zone="UTC")
    check(series, TIMES[0], VALUES)
    assert "another table starts in row 33" in series.notes[0]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the data"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks(read, check):
    rows = [["Prices"], [], ["Date", "Time", "USD/MWh"]]
    rows += [[t.date(), t.time(), v] for t, v in zip(TIMES, VALUES, strict=True)]
    check(read(workbook(A=rows), zone="UTC"), TIMES[0], VALUES)
    with pytest.raises(InputError, match=r"'A', 'B'.*`sheet = "):
        read(workbook(A=rows, B=rows), zone="UTC")
    check(read(workbook(A=rows[:9], B=rows), zone="UTC", sheet="a"), TIMES[0], VALUES[:6])
    ends = [[dt.date(2021, 1, 12), dt.timedelta(hours=hour), hour] for hour in range(1, 25)]
    check(read(workbook(A=[rows[2], *ends]), zone="UTC"), "2021-01-12", range(1, 25))
    with pytest.raises(InputError, match="damaged"):
        read(workbook(A=rows)[:2000])


@pytest.mark.parametrize("zone", [None, "UTC", "Asia/Kolkata"])
def test_frames_and_parquet(read, check, zone):
    index = TIMES.tz_localize("UTC").tz_convert(zone)
    frame = pd.DataFrame({"price_usd_per_kwh": VALUES / 1000}, index)
    before = frame.copy()
    objects = frame.rename_axis("time").reset_index().astype(object)
    for content in (frame, frame.iloc[:, 0], objects, frame.to_parquet(), frame[::-1].to_csv()):
        check(read(content, zone="UTC"), TIMES[0], VALUES)
    pd.testing.assert_frame_equal(frame, before)


def test_archives(read, check):
    text, packed = "\n".join(LINES).encode(), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("prices.csv", text)
    check(read(packed.getvalue(), zone="UTC"), TIMES[0], VALUES)
    check(read(gzip.compress(text), zone="UTC"), TIMES[0], VALUES)
    for damaged in (gzip.compress(text)[:50], b"PAR1" + text):
        with pytest.raises(InputError, match="damaged"):
            read(damaged)
