"""A scenario as the rest of the package sees it: settings, homes and whole days of data."""

import bisect
import dataclasses
import datetime as dt
import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, require_choice
from ..text import counted, listing
from .document import merge, plain, validate
from .settings import HomeSettings, Settings
from .sources import as_date
from .splits import SPLITS, split_labels

__all__ = ["Scenario"]

SERIES = (
    "lem_price",
    "outdoor_c",
    "pv_fraction",
    "load_profiles_kw",
    "load_profile",
    "load_scale",
)
_SHAPES_THE_DATA = ("data", "homes", "seed", "step_minutes")


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Settings and data on one grid of whole days in local standard time.

    Series are read-only arrays of shape (days, steps). `homes` has one entry a home, with `count`
    already expanded. `dates` ascend, and skip any day that was left out for a gap in the data.
    """

    name: str
    settings: Settings
    homes: tuple[HomeSettings, ...]
    dates: tuple[dt.date, ...]
    utc_offset: dt.timedelta
    lem_price: Floats
    outdoor_c: Floats
    pv_fraction: Floats
    load_profiles_kw: Floats
    """Shape (profiles, days, steps). Homes share profiles, so memory does not grow with homes."""
    load_profile: Ints
    load_scale: Floats
    notes: tuple[str, ...] = ()
    """What loading filled in or left out."""
    data_sha256: dict[str, str] = field(default_factory=dict)
    """The hash of the file behind each of "prices", "weather" and "load" that has one."""

    def __post_init__(self) -> None:
        for name in SERIES:
            kind = np.int64 if name == "load_profile" else np.float64
            series = np.ascontiguousarray(getattr(self, name), dtype=kind).view()
            series.flags.writeable = False
            object.__setattr__(self, name, series)

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor keeps a copy's series read-only.
        return type(self), tuple(getattr(self, f.name) for f in dataclasses.fields(self))

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.name!r}: {counted(len(self.homes), 'home')}, "
            f"{counted(len(self.dates), 'day')} from {self.dates[0]} to {self.dates[-1]}, "
            f"{self.settings.step_minutes}-minute steps>"
        )

    @property
    def steps_per_day(self) -> int:
        return 24 * 60 // self.settings.step_minutes

    @property
    def step_hours(self) -> float:
        return self.settings.step_minutes / 60

    @functools.cached_property
    def added_devices(self) -> tuple[str, ...]:
        """The names of the registered devices that any of its homes has, in order."""
        return tuple(sorted({name for home in self.homes for name in home.added_devices}))

    def load_kw(self, day: int) -> Floats:
        """Each home's fixed consumption on a day, positive, with shape (steps, homes)."""
        return self.load_profiles_kw[self.load_profile, day].T * self.load_scale

    def split_days(self, split: str) -> Ints:
        """The ascending day indices of "train", "validation", "test" or "all".

        A year holds out 4 whole weeks for validation and 8 for testing, spread over the seasons,
        whatever the seed. Data too short for that is dealt out by days.
        """
        require_choice("split", split, SPLITS)
        if split == "all":
            return np.arange(len(self.dates), dtype=np.int64)
        days = np.flatnonzero(split_labels(self.dates) == SPLITS.index(split)).astype(np.int64)
        if not days.size:
            raise InputError(
                f"the {split!r} split of scenario {self.name!r} is empty: three splits need at "
                f"least 3 days, and it has {len(self.dates)}. Give it more days, or use split 'all'"
            )
        return days

    def day_index(self, date: str | dt.date) -> int:
        """The index of a date, such as "2021-07-15"."""
        try:
            wanted = as_date(date)
        except ValueError as error:
            raise InputError(str(error)) from None
        index = bisect.bisect_left(self.dates, wanted)
        if index < len(self.dates) and self.dates[index] == wanted:
            return index
        if 0 < index < len(self.dates):
            raise InputError(f"{wanted} was left out of scenario {self.name!r}: its data has a gap")
        raise InputError(
            f"{wanted} is not in scenario {self.name!r}, which runs from {self.dates[0]} to "
            f"{self.dates[-1]}"
        )

    def home_index(self, home: int | str) -> int:
        """The index of a home, given by its name or else by its index from 0."""
        names = [one.name for one in self.homes]
        if isinstance(home, str) and home in names:
            return names.index(home)
        text = str(home) if isinstance(home, str | int | np.integer) else ""
        if text.isdecimal() and len(text) < 10 and int(text) < len(names):
            return int(text)
        raise InputError(
            f"home {home!r} is neither an index from 0 to {len(names) - 1} nor one of the names "
            f"in scenario {self.name!r}: {listing(names, 5)}"
        )

    def times(self, day: int) -> list[dt.datetime]:
        """The start of each step of a day, in local standard time with its offset."""
        midnight = dt.datetime.combine(self.dates[day], dt.time(), dt.timezone(self.utc_offset))
        step = dt.timedelta(minutes=self.settings.step_minutes)
        return [midnight + index * step for index in range(self.steps_per_day)]

    def with_settings(self, overrides: Mapping[str, Any]) -> "Scenario":
        """The same homes and data with another `planning`, `market` or `storage_model`.

        For example `scenario.with_settings({"market": {"mechanism": "vcg"}})`.
        """
        if not isinstance(overrides, Mapping):
            raise InputError(f"overrides must be a mapping, not {type(overrides).__name__}")
        current = self.settings.model_dump(exclude_unset=True, exclude={"homes"})
        current["homes"] = self.settings.homes
        settings = validate(Settings, merge(current, plain(overrides)), "overrides")
        for key in _SHAPES_THE_DATA:
            if key in overrides and getattr(settings, key) != getattr(self.settings, key):
                raise InputError(
                    f"{key} cannot change in a loaded scenario, whose homes and series depend on "
                    "it; give the override to load_scenario with the scenario's name or file"
                )
        return dataclasses.replace(self, settings=settings)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of all that decides results: settings, homes, dates and series, but no path."""
        facts = (
            self.settings.model_dump(exclude={"data", "homes", "version"}, exclude_defaults=True),
            [
                home.model_dump(exclude={"load_column"}, exclude_defaults=True)
                for home in self.homes
            ],
            self.dates,
            self.utc_offset.total_seconds(),
            self.series_sha256(),
        )
        return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()

    def series_sha256(self) -> str:
        """A hash of the series' shapes and values."""
        digest = hashlib.sha256()
        for name in SERIES:
            series = getattr(self, name)
            digest.update(f"{name}{series.shape}".encode())
            digest.update(series.astype(series.dtype.newbyteorder("<"), copy=False).data)
        return digest.hexdigest()
