"""Turning a file's bytes into text, comparing names, and naming things in a message."""

import codecs
import itertools
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. A file above the limit is refused without being read."""
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file")
        size = path.stat().st_size
        if size and not path.is_file():
            raise InputError("this is not an ordinary file")
        if size <= limit:
            with path.open("rb") as file:
                # A pipe has no size, and asking for the limit at once would allocate it.
                pieces = iter(lambda: file.read(1 << 20), b"")
                content = file.read(size) or b"".join(itertools.islice(pieces, (limit >> 20) + 1))
            if len(content) <= limit:
                return content
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    raise InputError(f"the file is larger than the limit of {limit / 1e6:,.0f} MB")


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:4096]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: ASCII has a zero in each pair.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that are not UTF-8 as Windows-1252, since an edited file may mix the two."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("flexmarket-cp1252", _as_windows_1252)


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends from UTF-8, UTF-16, UTF-32, Windows-1252 or a named encoding."""
    name = _marked_encoding(content) or encoding
    try:
        if name in (None, "utf-8-sig"):
            text = content.decode("utf-8", "flexmarket-cp1252")
        else:
            text = content.decode(str(name))
    except LookupError:
        raise InputError(f"`encoding` {name!r} is not known") from None
    except ValueError:
        raise InputError(f"this is not text in {name}; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"line {line} has a zero byte, so this is not a text file, or is damaged")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def folded(text: str) -> str:
    """Text in lower case, with single spaces in place of underscores and any other spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    names = list(names)
    shown = ", ".join(repr(str(name)[:80]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    """A number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
