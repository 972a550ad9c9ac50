"""What headers and cells look like, whatever their letter case and spacing."""

import re

TIME_WORD = re.compile(
    r"(?<!real.)time|date|datum|stamp|zeit|heure|fecha|\b(mtu|year|month|day(?!.ahead)|hours?|"
    r"hr|mo|dy|he|hora|ora|stunde|period|interval|start|end|begin|from|utc|gmt|epoch|unix|ts|dt|data|tijd)\b"
)

# Python and Arrow both run these patterns, so they keep to the syntax that the two share.
MONTHS = (
    *("jan|ene|gen|jän", "f[eé][bv]", "m[aä]r|mrz|mrt|maa", "a[pvb]r", "ma[yigj]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)
_MONTH = rf"(?i:({'|'.join(MONTHS)})[a-zà-ÿ]{{0,7}})\.?"
DATE = (
    r"^([A-Za-z]{2,9}\.?,? +)?("
    r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}"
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
    return len(cell) < 50 and bool(re.match(NUMBER, cell)) and not is_date(cell)
