"""What `flexmarket inspect` shows of a loaded scenario."""

import datetime as dt
from typing import Any

import numpy as np

from .scenario import Scenario
from .sources import KINDS
from .splits import SPLITS, split_labels


def summarise(scenario: Scenario) -> dict[str, Any]:
    """Its days, splits, inputs, ranges and homes, fit for JSON."""
    sources = {kind: getattr(scenario.settings.data, kind) for kind in KINDS}
    series = {
        "price_usd_per_kwh": scenario.lem_price,
        "temperature_c": scenario.outdoor_c,
        "pv_fraction": scenario.pv_fraction,
        "load_column_kw": scenario.load_profiles_kw,
    }
    days = np.bincount(split_labels(scenario.dates), minlength=3).tolist()
    return {
        "name": scenario.name,
        "fingerprint": scenario.fingerprint,
        "days": len(scenario.dates),
        "start": str(scenario.dates[0]),
        "end": str(scenario.dates[-1]),
        "zone": str(dt.timezone(scenario.utc_offset)),
        "splits": dict(zip(SPLITS, days, strict=False)),
        "step_minutes": scenario.settings.step_minutes,
        "data": {kind: one.label if one else "synthetic" for kind, one in sources.items()},
        "series": {
            name: {"min": values.min(), "mean": values.mean(), "max": values.max()}
            for name, values in series.items()
        },
        "homes": [{"name": home.name, "devices": list(home.devices)} for home in scenario.homes],
        "notes": list(scenario.notes),
    }
