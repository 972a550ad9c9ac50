"""How long data takes to load, and how the synthetic year compares with a real one.

python benchmarks/reading.py                     # the timings
python benchmarks/reading.py san-francisco-real  # the table of statistics in docs/scenarios.md
"""

import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from timing import Row, at_most, time_ratio

from flexmarket.core.scenario import Scenario, load_scenario

ZONE = "America/Los_Angeles"
NODES = ("NP-15", "SP-15", "ZP-26")


def write_prices(path: Path, years: int, layout: str) -> None:
    """Invented 5-minute prices, as a plain file in wall-clock time or with the EIA's 17 columns."""
    starts = pd.date_range("2012", str(2012 + years), freq="5min", tz=ZONE, inclusive="left")
    prices = pa.array(np.random.default_rng(0).normal(50, 20, len(starts)).round(5))

    def clock(times: pd.DatetimeIndex) -> pa.Array:
        return pa.array(times.tz_localize(None).as_unit("s"))

    columns = {"time": clock(starts), "price_usd_per_mwh": prices}
    with path.open("wb") as file:
        if layout == "EIA":
            file.write(b"Locational Marginal Prices ($/megawatt)\nInvented values\n")
            ends = starts + pd.Timedelta(minutes=5)
            parts = ("LMP", "(Congestion)", "(Energy)", "(Loss)")
            columns = {
                "UTC Timestamp (Interval Ending)": clock(ends.tz_convert("UTC")),
                "Local Timestamp Pacific Time (Interval Beginning)": clock(starts),
                "Local Timestamp Pacific Time (Interval Ending)": clock(ends),
                "Local Date": clock(starts).cast(pa.date32()),
                "Hour Number": pa.array(starts.hour + 1),
                **{f"{node} {part}": prices for part in parts for node in NODES},
            }
        pyarrow.csv.write_csv(pa.table(columns), file)


def load_prices(path: Path, column: str | None = None) -> Scenario:
    prices = {"file": path, "column": column}
    return load_scenario({"step_minutes": 5, "data": {"timezone": ZONE, "prices": prices}})


def seconds(work: Callable[[], object]) -> float:
    """The median processor time of three runs."""
    return float(np.median(timeit.repeat(work, number=1, repeat=3, timer=time.process_time)))


def peak_bytes(work: Callable[[], object]) -> int:
    """The peak of Python's and NumPy's memory, plus the peak of Arrow's."""
    usual = pa.default_memory_pool()
    pool = pa.proxy_memory_pool(usual)
    pa.set_memory_pool(pool)
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] + pool.max_memory()
    finally:
        tracemalloc.stop()
        pa.set_memory_pool(usual)
        _POOLS.append(pool)


_POOLS: list[pa.MemoryPool] = []
"""A pool must outlive any buffer that came from it."""


def measure() -> list[Row]:
    """For each figure: what it is, its value, its target, and whether that is met."""
    with tempfile.TemporaryDirectory() as folder:
        year, decade, wide = (Path(folder) / f"{name}.csv" for name in ("year", "decade", "wide"))
        write_prices(year, 1, "plain")
        write_prices(decade, 10, "plain")
        write_prices(wide, 10, "EIA")
        load_prices(year)
        growth = time_ratio(lambda: load_prices(decade), lambda: load_prices(year))
        decade_s = seconds(lambda: load_prices(decade))
        wide_s = seconds(lambda: load_prices(wide, "NP-15 LMP"))
        memory = peak_bytes(lambda: load_prices(decade)) / peak_bytes(lambda: load_prices(year))
    figures = (
        ("loading the built-in scenario, CPU s", seconds(load_scenario), 0.15),
        ("loading ten years of 5-minute prices, plain file, CPU s", decade_s, 10),
        ("the same with the EIA's 17 columns, CPU s", wide_s, 10),
        ("ten years of prices against one, time", growth, 12),
        ("ten years of prices against one, peak memory", memory, 12),
    )
    return [at_most(*figure) for figure in figures]


def _persistence(series: np.ndarray) -> float:
    return float(np.corrcoef(series[1:], series[:-1])[0, 1])


def statistics(scenario: Scenario) -> dict[str, str]:
    """Summary statistics of an hourly scenario's series."""
    price, outdoor, pv = 1000 * scenario.lem_price, scenario.outdoor_c, scenario.pv_fraction
    load = np.stack([scenario.load_kw(day) for day in range(len(scenario.dates))])
    months = np.array([date.month for date in scenario.dates])
    winter, summer = np.isin(months, (12, 1, 2)), np.isin(months, (6, 7, 8))

    def show(digits: int, *values: float) -> str:
        return ", ".join(f"{value:,.{digits}f}" for value in values)

    hourly = price.mean(axis=0)
    return {
        "Price: mean, standard deviation, USD/MWh": show(1, price.mean(), price.std()),
        "Price: 1st, 50th, 99th percentile": show(0, *np.percentile(price, (1, 50, 99))),
        "Price: lowest, highest": show(0, price.min(), price.max()),
        "Price: hours below 0, above 200": show(0, (price < 0).sum(), (price > 200).sum()),
        "Price: winter, summer mean": show(0, price[winter].mean(), price[summer].mean()),
        "Price: cheapest, dearest hour of the day": show(0, hourly.argmin(), hourly.argmax()),
        "Price: correlation from hour to hour, day to day": show(
            2, _persistence(price.ravel()), _persistence(price.mean(axis=1))
        ),
        "Outdoor: mean, standard deviation, °C": show(1, outdoor.mean(), outdoor.std()),
        "Outdoor: lowest, highest": show(0, outdoor.min(), outdoor.max()),
        "Outdoor: winter, summer mean": show(1, outdoor[winter].mean(), outdoor[summer].mean()),
        "PV: kWh a year for each kW": show(0, pv.mean() * 8760),
        "PV: winter, summer kWh a day": show(1, 24 * pv[winter].mean(), 24 * pv[summer].mean()),
        "PV: highest share of the rating": show(2, pv.max()),
        "Load: each home's mean, kW": show(2, *load.mean(axis=(0, 1))),
        "Load: each home's standard deviation": show(2, *load.std(axis=(0, 1))),
        "Load: busiest hour of the day": show(0, load.mean(axis=(0, 2)).argmax()),
    }


if __name__ == "__main__":
    if sys.argv[1:]:
        synthetic, real = statistics(load_scenario()), statistics(load_scenario(sys.argv[1]))
        print("| statistic | synthetic | real |\n|---|---|---|")
        for name in synthetic:
            print(f"| {name} | {synthetic[name]} | {real[name]} |")
    else:
        for what, value, target, met in measure():
            print(f"{what}: {value:.3g} ({target}: {'met' if met else 'MISSED'})")
