"""A scenario as the rest of the package sees it: settings, homes and whole days of data."""

import datetime as dt
from dataclasses import dataclass

from ..arrays import Floats, Ints
from .settings import HomeSettings, Settings

__all__ = ["Scenario"]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Settings and data on one grid of whole days in local standard time.

    Series are read-only arrays of shape (days, steps). `homes` has one entry a home, with `count`
    already expanded.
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

    @property
    def steps_per_day(self) -> int:
        return 24 * 60 // self.settings.step_minutes

    @property
    def step_hours(self) -> float:
        return self.settings.step_minutes / 60

    def load_kw(self, day: int) -> Floats:
        """Each home's fixed consumption on a day, positive, with shape (steps, homes)."""
        return self.load_profiles_kw[self.load_profile, day].T * self.load_scale
