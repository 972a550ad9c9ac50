"""Fetching the real-data scenario's files. No other part of flexmarket uses the network."""

import csv
import datetime as dt
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import pooch  # type: ignore[import-untyped]

from ..errors import InputError
from ..files import atomic_path, write_text
from .real_data import DWELLINGS, HOMES, REAL_SCENARIO_FILE, PinnedFile

_TIMEOUT_S = 30
_MOST_BYTES = 20_000_000
"""Ten times the largest file, so that a server that never stops cannot fill the disk."""
_FIRST_HOUR = dt.datetime(2018, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=-8)))

Watcher = Callable[[int, int], None]
"""Is told the bytes received so far, and how many to expect, or 0 if the server does not say."""


class _TooLargeError(Exception):
    """An answer that cannot be the file."""


class _Transfer:
    """Counts the bytes of one attempt. It has the methods that pooch calls on a progress bar."""

    def __init__(self, watch: Watcher) -> None:
        self.watch, self.received, self.total = watch, 0, 0

    def update(self, count: int) -> None:
        self.received += count
        if self.received > _MOST_BYTES:
            raise _TooLargeError
        self.watch(self.received, self.total)

    def reset(self) -> None:
        self.received = 0

    def close(self) -> None:
        """There is nothing to release."""


def addresses(file: PinnedFile, mirror: str | None) -> Sequence[str]:
    """Where to look for a file. A mirror has it at its top, or else in the file's subfolder."""
    if mirror is None:
        return file.urls
    if not mirror.lower().startswith(("http://", "https://")):
        raise InputError(f"a mirror's address starts with http:// or https://, unlike {mirror!r}")
    return [f"{mirror.rstrip('/')}/{folder}{file.name}" for folder in ("", f"{file.subfolder}/")]


def _cause(error: Exception) -> str:
    """Why an attempt failed, without the layers of wrapping that the libraries add."""
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code} {response.reason}"
    if isinstance(error, _TooLargeError) or "hash of downloaded file" in str(error):
        return "it sent another file, or only a part: the checksum differs"
    while inner := error.__cause__ or error.__context__:
        error = inner  # type: ignore[assignment]
    return f"the transfer failed: {error}"


def fetch(file: PinnedFile, urls: Sequence[str], folder: Path, watch: Watcher) -> str:
    """Put a file in a folder from the first address that gives its checksum, and return that.

    A file takes its name only once it is whole and checked.
    """
    pooch.get_logger().setLevel(logging.WARNING)
    failures = []
    for url in urls:
        downloader = pooch.HTTPDownloader(progressbar=_Transfer(watch), timeout=_TIMEOUT_S)
        try:
            pooch.retrieve(url, f"sha256:{file.sha256}", file.name, folder, downloader=downloader)
        except (OSError, ValueError, _TooLargeError) as error:
            failures.append(f"\n  {url}: {_cause(error)}")
        else:
            return url
    raise InputError(
        f"could not download {file.name}:{''.join(failures)}\n"
        f"To place it by hand, get it from {' or '.join(file.urls)}, save it as "
        f"{folder / file.name}, and run this command again. Its SHA-256 is {file.sha256}."
    )


def _write_homes(folder: Path) -> None:
    """Give CityLearn's undated hours their dates, and round the loads to whole watts."""
    loads_kw = []
    for dwelling in DWELLINGS:
        with (folder / dwelling.name).open(encoding="utf-8", newline="") as file:
            loads_kw.append([float(row["non_shiftable_load"]) for row in csv.DictReader(file)])
    lines = ["time," + ",".join(f"home_{number + 1}" for number in range(len(DWELLINGS)))]
    for hour, row in enumerate(zip(*loads_kw, strict=True)):
        start = _FIRST_HOUR + dt.timedelta(hours=hour)
        lines.append(",".join([start.isoformat(), *(f"{kw:.3f}" for kw in row)]))
    with atomic_path(folder / HOMES.name) as temporary:  # The same bytes on every system.
        temporary.write_bytes("\n".join([*lines, ""]).encode())


def write_scenario(folder: Path) -> bool:
    """Complete a folder of fetched files. False means that it keeps another `scenario.toml`."""
    if not HOMES.is_in(folder):
        _write_homes(folder)
    path, text = folder / "scenario.toml", REAL_SCENARIO_FILE.read_text(encoding="utf-8")
    if not path.exists():
        write_text(path, text)
    return path.read_text(encoding="utf-8", errors="replace") == text
