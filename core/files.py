"""Writing files: atomically, and so that users' text stays text in a spreadsheet."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

if TYPE_CHECKING:
    import pandas as pd


_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def cache_dir() -> Path:
    """Where plans and compiled kernels are kept. The folder may be absent or read-only."""
    return Path(os.environ.get("FLEXMARKET_CACHE_DIR") or platformdirs.user_cache_dir("flexmarket"))


def _replace(temporary: Path, path: Path) -> None:
    """Windows will not replace a file while a program reads it, so wait out a short read."""
    for wait_s in (0.01, 0.05, 0.2):
        try:
            temporary.replace(path)
            return
        except PermissionError:
            time.sleep(wait_s)
    temporary.replace(path)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    try:
        yield temporary
        _replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def as_spreadsheet_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table atomically, without its index, with 12 significant digits and no formulas."""
    safe = table.rename(columns=as_spreadsheet_text)
    for name in safe.columns:
        if safe[name].dtype.kind == "O":
            safe[name] = safe[name].map(as_spreadsheet_text)
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, float_format="%.12g", lineterminator="\n")
