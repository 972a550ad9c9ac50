"""From a file's intervals to whole days of a scenario's steps."""

import math

import numpy as np

from ..arrays import Floats
from ..limits import require_intervals, require_values
from ..readers.clock import DAY_S


def whole_days(values: Floats, start_s: int, step_s: int, new_step_s: int) -> tuple[int, Floats]:
    """Resample to days of equal steps. Returns the first day since 1970 and (columns, days, steps).

    `start_s` is on the local clock. A value holds throughout its interval and a step takes the
    mean over its own, so energy is conserved. A step that is not wholly covered is NaN.
    """
    first_day = start_s // DAY_S
    lead_s = start_s - first_day * DAY_S
    tick_s = math.gcd(step_s, new_step_s, lead_s)
    days = -(-(lead_s + values.shape[1] * step_s) // DAY_S)
    require_values(len(values) * days * DAY_S // new_step_s)
    require_intervals(days * DAY_S // tick_s)
    resampled = np.empty((len(values), days, DAY_S // new_step_s))
    ticks = np.full(days * DAY_S // tick_s, np.nan)
    for column, result in zip(values, resampled, strict=True):
        held = np.repeat(column, step_s // tick_s)
        ticks[lead_s // tick_s : lead_s // tick_s + len(held)] = held
        result[:] = ticks.reshape(days, -1, new_step_s // tick_s).mean(axis=2)
    return first_day, resampled
