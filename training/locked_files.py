"""Results whose file another program holds open. On Windows, Excel's cannot be replaced."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

logger = logging.getLogger("flexmarket.training")


def stand_in(path: Path) -> Path:
    """Where the newer contents of a file go while it is held: `learning.new.csv`."""
    return path.with_suffix(f".new{path.suffix}")


def latest(path: Path) -> Path:
    """The file, or its stand-in if that is newer."""
    both = [each for each in (stand_in(path), path) if each.exists()]
    return max(both, key=lambda each: each.stat().st_mtime_ns, default=path)


def write_or_stand_in(path: Path, write: Callable[[Path], None]) -> None:
    """Write a file. If it is held, write its stand-in and say so."""
    other = stand_in(path)
    try:
        write(path)
    except PermissionError:
        if not path.exists():
            raise
        if not other.exists():
            logger.warning("%s is open in another program, so it goes on in %s", path, other.name)
        try:
            write(other)
        except PermissionError:
            logger.warning("%s is open too, and falls behind until one of them is closed", other)
    else:
        with suppress(PermissionError):
            other.unlink(missing_ok=True)


def put_in_place(path: Path) -> None:
    """Let a newer stand-in replace its file, if that is free by now."""
    with suppress(PermissionError):
        if (newer := latest(path)) != path:
            newer.replace(path)
