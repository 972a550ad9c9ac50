"""The planners' speed, quality and scaling. It takes about five minutes."""

import os
import statistics
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import psutil
from planning_bills import compare_all
from planning_cases import (
    CASES,
    TIME_LIMIT_S,
    excess_over_best_known,
    read_references,
    varied_case,
    varied_scenario,
)
from timing import Row, at_least, at_most, seconds

from flexmarket.core.files import cache_dir
from flexmarket.core.homes import plan_days
from flexmarket.core.homes.planners.fast import solve_fast
from flexmarket.core.scenario import Scenario, load_scenario


@contextmanager
def _no_cached_plans() -> Iterator[None]:
    """An empty cache of plans. Worker processes still find the compiled kernels."""
    kernels = os.environ.get("NUMBA_CACHE_DIR") or str(cache_dir() / "kernels")
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, FLEXMARKET_CACHE_DIR=folder, NUMBA_CACHE_DIR=kernels),
    ):
        yield


def _seconds(scenario: Scenario, days: int, workers: int = 1) -> float:
    return seconds(lambda: plan_days(scenario, range(days), workers=workers))


def _cold_seconds(scenario: Scenario, days: int, workers: int = 1) -> float:
    with _no_cached_plans():
        return _seconds(scenario, days, workers)


def _against_exact() -> list[Row]:
    """SCIP runs once, on the case whose stored time is the median."""
    from flexmarket.core.homes.planners.exact import solve_exact

    excess = excess_over_best_known()
    median_s = statistics.median(seconds(partial(solve_fast, varied_case(n))) for n in range(CASES))
    median_case = np.argsort([case["scip_seconds"] for case in read_references()])[CASES // 2]
    exact_s = seconds(partial(solve_exact, varied_case(int(median_case)), TIME_LIMIT_S))
    return [
        at_most("fast planner, median home-day (ms)", 1000 * median_s, 20),
        at_least("fast planner, times faster than exact", exact_s / median_s, 1000),
        at_least("fast plans within 0.25 of the best known (%)", 100 * (excess <= 0.25).mean(), 90),
        at_most("fast plans, worst excess over the best known", excess.max(), 1.0),
    ]


def _bills() -> list[Row]:
    found, times_s = compare_all()
    worst = max(abs(case.excess) for case in found if not case.solved_twice)
    return [
        at_most("bill planner, furthest from an independent model (millionths)", 1e6 * worst, 1000),
        at_most("bill planner, median home-day (ms)", 1000 * statistics.median(times_s), 10),
        at_most("bill planner, slowest home-day (ms)", 1000 * max(times_s), 10),
    ]


def _short_steps_and_cache() -> list[Row]:
    quarters = varied_scenario(np.random.default_rng(0), step_minutes=15)
    rolling = load_scenario(overrides={"step_minutes": 5, "planning": {"horizon_steps": 12}})
    _cold_seconds(rolling, 1)  # The rolling horizon has a kernel of its own to load.
    year = load_scenario()
    with _no_cached_plans():
        _seconds(year, 365)
        cached_s = _seconds(year, 365)
    return [
        at_most("a home-day of 15-minute steps (s)", _cold_seconds(quarters, 1), 1),
        at_most(
            "a 5-minute day of three homes, 12-step horizon (s)", _cold_seconds(rolling, 1), 10
        ),
        at_most("a cached year of three homes (s)", cached_s, 0.3),
    ]


@contextmanager
def _memory_samples_gb() -> Iterator[list[float]]:
    """The resident memory of this process and its workers together, four times a second."""
    samples: list[float] = []
    process, done = psutil.Process(), threading.Event()

    def sample() -> None:
        while not done.wait(0.25):
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                samples.append(sum(member.memory_info().rss for member in family) / 1e9)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield samples
    finally:
        done.set()
        sampler.join()


def _month(count: int) -> Scenario:
    """Homes with PV, a battery and a heat pump, of which no two are alike and half have an EV."""
    scenario = varied_scenario(np.random.default_rng(0), count, 30)
    homes = [
        h.model_copy(update={"ev": None}) if n % 2 else h for n, h in enumerate(scenario.homes)
    ]
    return replace(scenario, homes=tuple(homes))


def _scaling(homes: int = 1000) -> list[Row]:
    town, tenth = _month(homes), _month(homes // 10)
    with _memory_samples_gb() as samples:
        two_s = _cold_seconds(town, 30, workers=2)
    one_s, what = _cold_seconds(town, 30), f"planning a month of {homes:,} homes"
    return [
        at_least(f"{what}, times faster on two cores", one_s / two_s, 1.7),
        at_most(f"{what}, memory on two cores (GB)", max(samples), 2),
        at_most(
            "planning ten times the homes, times as long", one_s / _cold_seconds(tenth, 30), 12
        ),
        at_most("planning ten times the days, times as long", one_s / _cold_seconds(town, 3), 12),
    ]


def measure() -> list[Row]:
    """Every figure, after a warm-up."""
    _cold_seconds(load_scenario(), 1)
    return _scaling() + _against_exact() + _bills() + _short_steps_and_cache()
