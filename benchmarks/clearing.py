"""The equilibrium of a million homes, against sorting a million numbers."""

import numpy as np
from timing import Row, at_most, time_ratio

import flexmarket

HOMES = 1_000_000


def measure() -> list[Row]:
    generator = np.random.default_rng(0)
    floats, rows = generator.random(HOMES), []
    baseline = generator.normal(-2, 2, HOMES)
    headroom, gamma = generator.uniform(0, 3, HOMES), generator.lognormal(-1, 0.7, HOMES)
    for share, cap in ((0.7, None), (0.99, None), (0.99, 1.0)):
        setpoint = baseline.sum() + share * headroom.sum()

        def solve(setpoint: float = setpoint, cap: float | None = cap) -> object:
            return flexmarket.equilibrium(baseline, headroom, gamma, setpoint, 0.05, cap)

        outcome = solve()
        full = np.mean(outcome.bids == baseline + headroom)
        what = f"a million homes, {outcome.regime}, {full:.0%} at their limit: time over numpy.sort"
        rows.append(at_most(what, time_ratio(solve, lambda: np.sort(floats), 15), 5))
    return rows
