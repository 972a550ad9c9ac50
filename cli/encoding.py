"""Printing on a stream that lacks some letters, as a redirected Windows console does."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "flexmarket.spell_out"
_SYMBOLS = {
    "−": "-",
    "≤": "<=",
    "≥": ">=",
    "…": "...",
    "·": "*",
    "²": "^2",
    "±": "+/-",
    "°": "deg ",
}


def spell_out_missing_letters() -> None:
    """Make standard output and error write "gamma" for a γ that they cannot encode.

    They keep their encoding, since that is what the program at the other end expects.
    """
    codecs.register_error(_HANDLER, _replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _replacement(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(letter: str) -> str:
    match unicodedata.name(letter, "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.lower() if case == "SMALL" else name.capitalize()
    return _SYMBOLS.get(letter) or letter.encode("ascii", "backslashreplace").decode()
