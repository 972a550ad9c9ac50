"""Which days are for training, validation and testing."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from ..arrays import Ints

SPLITS = ("train", "validation", "test", "all")
_TRAIN, _VALIDATION, _TEST = range(3)

# Weeks count from 1 January. Each season has one validation week and two test weeks.
_VALIDATION_WEEKS = (6, 19, 32, 45)
_TEST_WEEKS = (3, 10, 16, 23, 29, 36, 42, 49)
# The cycle for short data is six days long, so that each split meets every weekday.
_DAY_CYCLE = (_TRAIN, _TEST, _VALIDATION, _TRAIN, _TRAIN, _TRAIN)
_DAYS_BEFORE_MONTH = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)


def day_of_typical_year(date: dt.date) -> int:
    """A date's place in a year of 365 days, from 0. 29 February shares the 28th's."""
    return _DAYS_BEFORE_MONTH[date.month - 1] + date.day - 1 - ((date.month, date.day) == (2, 29))


def split_labels(dates: Sequence[dt.date]) -> Ints:
    """Each date's split, as an index into `SPLITS`.

    A week's place in the calendar decides, so a held-out day is held out in every year and never
    shares its typical-year weather with a training day. Data too short to give each split a week
    is dealt out by days.
    """
    weeks = np.array([day_of_typical_year(date) // 7 for date in dates])
    labels = np.full(len(dates), _TRAIN, dtype=np.int64)
    labels[np.isin(weeks, _VALIDATION_WEEKS)] = _VALIDATION
    labels[np.isin(weeks, _TEST_WEEKS)] = _TEST
    if np.bincount(labels, minlength=3).min() >= 7:
        return labels
    return np.resize(np.array(_DAY_CYCLE, dtype=np.int64), len(dates))
