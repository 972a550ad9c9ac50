"""What headers and cells look like, whatever their letter case and spacing."""

import re

from ..text import folded

TIME_WORD = re.compile(
    r"(?<!real.)time|date|datum|stamp|zeit|heure|fecha|\b(mtu|year|month|day(?!.ahead)|hours?|"
    r"hr|mo|dy|he|hora|ora|stunde|period|interval|start|end|begin|from|utc|gmt|epoch|unix|ts|dt|data|tijd"
    r"|fra|til|yyyymmdd\w*|aaaammjj\w*)\b"
)

# Python and Arrow both run these patterns, so they keep to the syntax that the two share.
MONTHS = (
    *("jan|ene|gen|jän", "f[eé][bv]", "m[aä]r|mrz|mrt|maa", "a[pvb]r", "ma[yigj]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)
_MONTH = rf"(?i:({'|'.join(MONTHS)})[a-zà-ÿ]{{0,7}})\.?"
DATE = (
    r"^([A-Za-z]{2,9}\.?,? +)?("
    r"\d{2,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}|\d ?[-/.] ?\d{1,2} ?[-/.] ?\d{2,4}"
    rf"|\d{{1,4}}(st|nd|rd|th|\.)?[-/ ]?{_MONTH},?[-/ ]?\d{{1,4}}"
    rf"|{_MONTH}[- ]\d{{1,2}}(st|nd|rd|th)?,?[- ]\d{{1,4}}"
    r"|\d{1,2}/\d{1,2} +\d{1,2}:"
    r"|(19|20)\d{6}[Tt: ]\d\d)[^;\t|]*$"
)
CLOCK = r"^\d{1,2}(:\d\d| ?[AaPp]\.?[Mm]| ?[-–] ?\d\d?$)"
NUMBER = (
    r"^[-+−–(' ]*([$€£¥]|[A-Z]{3} )?[-+−( ]*[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?[-) ]*"
    r"([^\d;\t|]{1,12}2?)?$"
)
FRACTION = r"^-?\d*[.,]\d*[1-9]\d*$"
OBIS_CODE = r"^\d\.\d\.\d( |$)"
"""The name of a meter's register, such as 1.8.0."""
SERIAL_DAY = r"^(\d{5}([.,]\d+)?|\d[.,]\d+[eE]\+?0?4)$"
"""A time as a spreadsheet counts it."""
NODE = (
    r"^(p?node|location|loc|zone|hub|area|region|bidding zone|price ?area|"
    r"settlement ?(point|location)|station|site|home|house|household|building|bldg|meter|customer|"
    r"dwelling|data|lcl|pt) ?(id|name|code)?$|^(name|nmi|mprn|mpan|esiid|cups)$"
)
"""The header of a long file's column of places or meters."""
NOT_THE_INTERVAL = (
    r"publish|creat|updat|modif|retriev|download|export|issue|revis|version|insert|generated|"
    r"printed|changed|emisi|erstellt|sunrise|sunset"
)
"""Marks a time that says when something was done, and not what a value is for."""
REPEATED = re.compile(r" \(\d+ of \d+\)$")
"""What is put after headers that are the same, to tell them apart."""
MISSING = (
    *("", "-", "--", "---", "–", "—", ".", "?", "m", "na", "n/a", "n/e", "n.a.", "nan", "<na>"),
    *("null", "none", "nil", "missing", "no data", "\\n", "#n/a", "#nv", "#value!", "#div/0!"),
    *("#ref!", "#num!", "#name?", "#null!"),
)


def is_date(cell: str) -> bool:
    """Whether a cell starts with a date."""
    return len(cell) < 100 and bool(re.match(DATE, cell))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a currency or a unit."""
    shaped = len(cell) < 50 and bool(re.match(NUMBER, cell))
    return shaped and not is_date(cell) and not re.match(OBIS_CODE, cell)


def dates_in(text: str) -> list[str]:
    """The dates within a title, as they are written."""
    written = (
        r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
        rf"|\d\d?\.?[- ]{_MONTH}[- ]\d{{4}}|{_MONTH} \d\d?, ?\d{{4}}"
    )
    return [found[0] for found in re.finditer(rf"(?<!\w)({written})(?!\d)", text[:300])]


def spaced(header: str) -> str:
    """A folded header, with a space between words that only their capitals told apart."""
    return folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header))
