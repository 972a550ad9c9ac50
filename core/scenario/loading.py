"""`load_scenario`: from a name, a file or a mapping to homes and whole days of data."""

import datetime as dt
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_DAYS, require_values
from ..readers.clock import DEFAULT_YEAR
from .document import merge, plain, read_document, validate
from .inputs import Inputs
from .population import assign_load, expand_homes
from .real_data import REAL_SCENARIO, REAL_SCENARIO_FILE, downloaded_folder
from .scenario import Scenario
from .settings import Settings
from .sources import KINDS, DataSettings
from .synthetic import (
    LOAD_COLUMNS,
    synthetic_load,
    synthetic_prices,
    synthetic_weather,
)

__all__ = ["load_scenario"]

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario

DEFAULT_SCENARIO = "san-francisco"
BUILTIN_FOLDER = Path(__file__).parent / "builtin"

logger = logging.getLogger("flexmarket.scenario")


def builtin_names() -> list[str]:
    """The names of the scenarios that come with the package. One needs a download."""
    return sorted([REAL_SCENARIO, *(path.stem for path in BUILTIN_FOLDER.glob("*.toml"))])


def load_scenario(
    source: ScenarioSource = DEFAULT_SCENARIO, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Load and check a scenario.

    Args:
        source: A built-in name ("san-francisco", "paper", "neighbourhood", or after
            `flexmarket download`, "san-francisco-real"), the path of a TOML file, a mapping with
            a file's structure, or a `Scenario`. In a mapping, a pandas DataFrame may
            stand in for a data file.
        overrides: Settings that replace the source's, table by table, such as
            `{"market": {"max_markup": 1.0}}`. Paths in it are relative to the working folder.

    Whatever was filled in or left out is in the result's `notes`, and is logged as a warning to
    the logger "flexmarket.scenario".

    Raises:
        InputError: naming the setting, or the file and row, that cannot be used.
    """
    if isinstance(source, Scenario):
        return source.with_settings(overrides) if overrides else source
    scenario = load_quietly(source, overrides)
    for note in scenario.notes:
        logger.warning("%s: %s", scenario.name, note)
    return scenario


def default_homes() -> list[dict[str, Any]]:
    """The `[[homes]]` of a scenario that lists none."""
    return read_document(_find(DEFAULT_SCENARIO))["homes"]


def load_quietly(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> Scenario:
    """As `load_scenario`, for a caller that shows the notes itself."""
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides must be a mapping, not {type(overrides).__name__}")
    if isinstance(source, Mapping):
        name, origin, folder, document = "custom", "scenario", Path(), plain(source)
    else:
        path = _find(source)
        name, origin = path.stem, os.fspath(source)
        folder = downloaded_folder() if path == REAL_SCENARIO_FILE else path.parent
        document = read_document(path)
    changes = plain(overrides or {})
    contents = _take_files(document, folder) | _take_files(changes, Path())
    document = merge(document, changes)
    if "homes" not in document:
        document["homes"] = default_homes()
    settings = validate(Settings, document, origin)
    try:
        return _assemble(name, settings, contents)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _find(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "a scenario is a built-in name, a TOML path, a mapping or a Scenario, "
            f"not {type(source).__name__}"
        )
    if isinstance(source, str):
        name = source.lower().replace("_", "-").replace("neighborhood", "neighbourhood")
        if source in builtin_names() or (name in builtin_names() and not Path(source).is_file()):
            return REAL_SCENARIO_FILE if name == REAL_SCENARIO else BUILTIN_FOLDER / f"{name}.toml"
    if not os.path.exists(path := os.path.expanduser(source)):  # noqa: PTH110, PTH111 (never raise)
        raise InputError(
            f"scenario {os.fspath(source)!r} is neither a file nor a built-in name "
            f"({', '.join(builtin_names())})"
        )
    return Path(path)


def _take_files(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Each input's DataFrame, which leaves a label in the document, or its paths' folder."""
    contents: dict[str, Any] = {}
    data = document.get("data")
    if not isinstance(data, dict):
        return contents
    for kind in KINDS:
        if isinstance(data.get(kind), str | list) or hasattr(data.get(kind), "to_csv"):
            data[kind] = {"file": data[kind]}
        file = data[kind].get("file") if isinstance(data.get(kind), dict) else None
        if hasattr(file, "to_csv"):
            contents[kind], data[kind]["file"] = file, "<DataFrame>"
        elif file is not None:
            contents[kind] = folder
    return contents


def _synthetic_dates(data: DataSettings) -> list[dt.date]:
    start = data.start or dt.date(data.end.year if data.end else DEFAULT_YEAR, 1, 1)
    end = data.end or dt.date(start.year, 12, 31)
    return [start + dt.timedelta(days=day) for day in range((end - start).days + 1)]


def _assemble(name: str, settings: Settings, contents: Mapping[str, Any]) -> Scenario:
    if not settings.homes:
        raise InputError("homes: the list is empty; leave it out for the three built-in homes")
    homes = expand_homes(settings.homes, settings.seed)
    inputs = Inputs(settings, homes, contents)
    dates = inputs.common_dates(_synthetic_dates(settings.data))
    if len(dates) > MAX_DAYS:
        raise InputError(f"{len(dates):,} days are more than the limit of {MAX_DAYS:,}")

    def series(kind: str, generate: Any, columns: Any = slice(None)) -> Any:
        if kind in inputs.days:
            return inputs.on_dates(kind, dates)
        hourly = generate(settings.seed, dates)[columns]
        return np.repeat(hourly, 60 // settings.step_minutes, axis=-1)

    used, profile = inputs.load_columns or assign_load(
        homes, [[column] for column in LOAD_COLUMNS], "the built-in load", notes=[]
    )
    require_values(len(used) * len(dates) * 1440 // settings.step_minutes)
    outdoor_c, pv_fraction = series("weather", synthetic_weather)
    return Scenario(
        name=name,
        settings=settings,
        homes=homes,
        dates=tuple(dates),
        utc_offset=inputs.utc_offset,
        lem_price=series("prices", synthetic_prices)[0],
        outdoor_c=outdoor_c,
        pv_fraction=pv_fraction,
        load_profiles_kw=series("load", synthetic_load, used),
        load_profile=profile,
        load_scale=np.array([home.load_scale for home in homes]),
        notes=tuple(inputs.notes),
        data_sha256=inputs.sha256,
    )
