"""What `flexmarket inspect` shows of a series, and the series as a plain data file."""

import datetime as dt
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import write_csv
from .clock import DEFAULT_YEAR, describe_interval, moment, standard_offset
from .series import IntervalSeries, misplaced_noon, runs
from .zones import is_utc, iso_times

_MOST_GAPS = 100


def _noon_notes(series: IntervalSeries, zone: dt.tzinfo | None) -> list[str]:
    """With no place to put the sun, its clock can still be held against a zone's noon."""
    if series.place or not zone or is_utc(zone) or "pv_fraction" not in series.columns:
        return []
    offset, output = (
        standard_offset(zone, DEFAULT_YEAR),
        series.values[series.columns.index("pv_fraction")],
    )
    return misplaced_noon(
        output, series.start_s + int(offset.total_seconds()), series.step_s, offset
    )


def summarise(series: IntervalSeries, zone: dt.tzinfo | None) -> dict[str, Any]:
    """How a file was understood, fit for JSON, with times shown in a zone."""
    missing = np.isnan(series.values.sum(axis=0))
    firsts, lengths = runs(missing)
    columns = []
    for name, header, unit, values in zip(
        series.columns, series.headers, series.units, series.values, strict=True
    ):
        known = values[~np.isnan(values)]
        figures = {
            key: float(reduce(known)) if known.size else None
            for key, reduce in (("min", np.min), ("mean", np.mean), ("max", np.max))
        }
        columns.append({"name": name, "header": header, "unit_in_file": unit, **figures})
    return {
        "layout": series.layout,
        "time": series.time_reading,
        "zone": str(zone or dt.UTC),
        "interval": describe_interval(series.step_s),
        "interval_seconds": series.step_s,
        "start": moment(series.start_s, zone),
        "end": moment(series.end_s, zone),
        "rows": int((~np.isnan(series.values).all(axis=0)).sum()),
        "typical_year": series.typical_year,
        "place": series.place and vars(series.place),
        "missing_intervals": int(missing.sum()),
        "gap_count": len(firsts),
        "gaps": [
            {"start": moment(series.start_s + first * series.step_s, zone), "intervals": length}
            for first, length in zip(firsts.tolist()[:_MOST_GAPS], lengths.tolist(), strict=False)
        ],
        "columns": columns,
        "notes": series.notes + _noon_notes(series, zone),
        "sha256": series.sha256,
    }


def write_plain(series: IntervalSeries, zone: dt.tzinfo | None, path: Path) -> None:
    """Write the intervals that have values, each under its start with the zone's offset."""
    import pandas as pd

    if "time" in series.columns:
        raise InputError("a home is called 'time', as a plain file's first column is; rename it")
    known = ~np.isnan(series.values).all(axis=0)
    table = pd.DataFrame(series.values[:, known].T, columns=series.columns)
    table.insert(0, "time", iso_times(series.starts_s[known], zone or dt.UTC).to_pylist())
    write_csv(path, table)
