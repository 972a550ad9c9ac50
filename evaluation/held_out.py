"""Which inputs of the scored days a policy has already met in training.

Dates do not tell. A typical year lends one day's loads to other dates in other years, and the same
file can be read at another step size. So days are matched by their hourly means.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.scenario import Scenario

# In USD/kWh, °C or kW: above the rounding of a mean or a float32, and below any real difference.
_SAME = 1e-5


def days_seen(
    trained: Scenario | Sequence[Scenario], scored: Scenario, split: str
) -> dict[str, int]:
    """How many days of a split have the "prices", "weather" or "loads" of a day of training.

    The validation days count as training, since they chose the checkpoint. One series is enough:
    one home's load, or the sunshine without the temperature.
    """
    days = scored.split_days(split)
    given = {name: _hourly(series, days) for name, series in _inputs(scored).items()}
    seen = {name: np.zeros(len(days), bool) for name in given}
    for scenario in [trained] if isinstance(trained, Scenario) else trained:
        used = np.union1d(scenario.split_days("train"), scenario.split_days("validation"))
        used_dates = {scenario.dates[day] for day in used}
        same_date = np.array([scored.dates[day] in used_dates for day in days])
        for name, series in _inputs(scenario).items():
            seen[name] |= _seen(_hourly(series, used), given[name], same_date)
    return {name: int(mask.sum()) for name, mask in seen.items()}


def _inputs(scenario: Scenario) -> dict[str, Iterable[Floats]]:
    return {
        "prices": [scenario.lem_price],
        "weather": [scenario.outdoor_c, scenario.pv_fraction],
        "loads": scenario.load_profiles_kw,
    }


def _hourly(series: Iterable[Floats], days: Ints) -> Floats:
    """Shape (series, days, 24)."""
    return np.stack([each[days].reshape(len(days), 24, -1).mean(axis=2) for each in series])


def _seen(known: Floats, given: Floats, same_date: Bools) -> Bools:
    """For each given day, whether any of its series is among the known ones."""
    from scipy.spatial import KDTree

    tree = KDTree(np.unique(known.reshape(-1, 24), axis=0))
    distance, _ = tree.query(given, p=np.inf, distance_upper_bound=_SAME)
    # A flat tariff or a day with no sun is the same on any date, and gives nothing away.
    varies = np.ptp(given, axis=2) > _SAME
    return (np.isfinite(distance) & (varies | same_date)).any(axis=0)
