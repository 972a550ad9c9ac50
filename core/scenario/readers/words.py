"""What headers and cells look like, whatever their letter case and spacing."""

import re
import unicodedata

__all__: list[str] = []

TIME_WORD = re.compile(
    r"time|date|datum|stamp|zeit|heure|fecha|\b(mtu|year|month|day|hours?|hr|mo|dy|he|hora|ora|"
    r"stunde|period|interval|start|end|begin|from|utc|gmt|epoch|unix|ts|dt|data|tijd)\b"
)

# Python and Arrow both run these patterns, so they keep to the syntax that the two share.
_MONTH = r"[A-Za-zÀ-ÿ]{3,10}\.?"
DATE = (
    r"^([A-Za-z]{2,9}\.?,? +)?("
    r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}"
    rf"|\d{{1,4}}(st|nd|rd|th|\.)?[-/ ]?{_MONTH},?[-/ ]?\d{{1,4}}"
    rf"|{_MONTH}[- ]\d{{1,2}}(st|nd|rd|th)?,?[- ]\d{{1,4}}"
    r"|\d{1,2}/\d{1,2} +\d{1,2}:"
    r"|(19|20)\d{6}[Tt: ]\d\d)[^;\t|]*$"
)
CLOCK = r"^\d{1,2}(:\d\d| ?[AaPp]\.?[Mm])"
NUMBER = (
    r"^[-+−–(' ]*([$€£¥]|[A-Z]{3} )?[-+−( ]*[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?[-) ]*"
    r"([^\d;\t|]{1,12}2?)?$"
)
MISSING = (
    *("", "-", "--", "---", "–", "—", ".", "?", "m", "na", "n/a", "n/e", "n.a.", "nan", "<na>"),
    *("null", "none", "nil", "missing", "no data", "\\n", "#n/a", "#nv", "#value!", "#div/0!"),
    *("#ref!", "#num!", "#name?", "#null!"),
)


def folded(text: str) -> str:
    """Text in lower case, with single spaces in place of underscores and any other spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def is_date(cell: str) -> bool:
    """Whether a cell starts with a date."""
    return len(cell) < 100 and bool(re.match(DATE, cell))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a currency or a unit."""
    return len(cell) < 50 and bool(re.match(NUMBER, cell)) and not is_date(cell)
