"""A resolved scenario in a folder, which opens anywhere without the files that it was made from."""

import datetime as dt
import hashlib
import io
import json
import logging
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import atomic_path, write_text
from ..limits import MAX_FILE_BYTES
from ..text import decode, read_bytes
from .devices import ADDED_DEVICES
from .document import validate
from .scenario import SERIES, Scenario
from .settings import HomeSettings, Settings

__all__ = ["open_saved_scenario", "save_scenario"]

SAVED_FORMAT = 1
FACTS_FILE = "scenario.json"
SERIES_FILE = "scenario.npz"

logger = logging.getLogger("flexmarket.scenario")


def _checksum(facts: dict[str, Any]) -> str:
    """A hash of what the JSON says, whatever its spacing and line ends."""
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_jsonable(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()
    return "inf" if value == float("inf") else value


def save_scenario(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    """Write `scenario.json` and `scenario.npz` in a folder, replacing any that are there.

    They hold every setting, defaults included, each home, the series, and the SHA-256 of each
    data file.
    """
    facts = {
        "format": SAVED_FORMAT,
        "name": scenario.name,
        "fingerprint": scenario.fingerprint,
        "data_sha256": scenario.data_sha256,
        "series_sha256": scenario.series_sha256(),
        "notes": list(scenario.notes),
        "utc_offset_s": int(scenario.utc_offset.total_seconds()),
        "settings": _jsonable(scenario.settings.model_dump()),
        "homes": [home.model_dump(exclude_none=True) for home in scenario.homes],
        "dates": _jsonable(list(scenario.dates)),
    }
    if scenario.added_devices:
        facts["added_devices"] = {
            name: ADDED_DEVICES[name].code_sha256 if name in ADDED_DEVICES else None
            for name in scenario.added_devices
        }
    with atomic_path(Path(folder) / SERIES_FILE) as temporary:
        np.savez_compressed(temporary, **{name: getattr(scenario, name) for name in SERIES})
    text = json.dumps(facts | {"checksum": _checksum(facts)}, indent=1, allow_nan=False)
    write_text(Path(folder) / FACTS_FILE, text + "\n")


def _read_facts(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_FILE_BYTES))
    try:
        facts = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is damaged: {error}") from None
    if not isinstance(facts, dict) or not isinstance(facts.get("format"), int):
        raise InputError("it is damaged, or not a saved scenario: it has no format version")
    if facts["format"] > SAVED_FORMAT:
        raise InputError(
            f"format {facts['format']} is newer than this flexmarket reads ({SAVED_FORMAT}); "
            "upgrade flexmarket"
        )
    if facts.pop("checksum", None) != _checksum(facts):
        raise InputError("it is damaged or was edited: its checksum does not match")
    return facts


def _require_devices(code_sha256: dict[str, str | None], path: Path) -> None:
    """A saved scenario holds a user's device's settings, but its code must be registered."""
    for name, saved in code_sha256.items():
        if name not in ADDED_DEVICES:
            raise InputError(
                f"its homes have a {name!r}, which is not built in. Import the code that calls "
                "register_device for it first"
            )
        if saved and ADDED_DEVICES[name].code_sha256 not in (saved, None):
            logger.warning("%s was saved with other code for %r; results may differ", path, name)


def _read_series(path: Path) -> dict[str, Any]:
    content = io.BytesIO(read_bytes(path, 2 * MAX_FILE_BYTES))
    try:
        with np.load(content, allow_pickle=False) as arrays:
            return {name: arrays[name].astype(np.float64) for name in SERIES}
    except (
        *(ValueError, KeyError, TypeError, OSError, EOFError, MemoryError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error),
    ):
        raise InputError("it is damaged: its series cannot be read") from None


def open_saved_scenario(folder: str | os.PathLike[str]) -> Scenario:
    """Open what `save_scenario` wrote. It has the fingerprint of the scenario that was saved.

    Raises:
        InputError: if a file is missing, damaged, edited, or from a newer version.
    """
    path = Path(folder) / FACTS_FILE
    try:
        facts = _read_facts(path)
        _require_devices(facts.get("added_devices", {}), path)
        if facts["settings"]["market"]["max_markup"] == "inf":
            facts["settings"]["market"]["max_markup"] = float("inf")
        settings = validate(Settings, facts["settings"], "settings")
        homes = tuple(validate(HomeSettings, home, "homes") for home in facts["homes"])
        path = Path(folder) / SERIES_FILE
        scenario = Scenario(
            name=facts["name"],
            settings=settings,
            homes=homes,
            dates=tuple(map(dt.date.fromisoformat, facts["dates"])),
            utc_offset=dt.timedelta(seconds=facts["utc_offset_s"]),
            notes=tuple(facts["notes"]),
            data_sha256=facts["data_sha256"],
            **_read_series(path),
        )
        if scenario.series_sha256() != facts["series_sha256"]:
            raise InputError(f"it is damaged, or belongs to another scenario than {FACTS_FILE}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return scenario
