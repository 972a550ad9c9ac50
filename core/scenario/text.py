"""Turning a file's bytes into text, however it was saved."""

import codecs
from pathlib import Path

from ..errors import InputError

__all__: list[str] = []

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
                content = file.read(size or limit + 1)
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


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends from UTF-8, UTF-16, UTF-32, Windows-1252 or a named encoding."""
    named = _marked_encoding(content) or encoding
    for candidate in [named] if named else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except LookupError:
            raise InputError(f"encoding {candidate!r} is not known") from None
        except UnicodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x00\x1a")
        if "\x00" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    raise InputError(
        f"this is not text in {named or 'UTF-8, UTF-16 or Windows-1252'}; save it as UTF-8"
    )
