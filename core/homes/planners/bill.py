"""The planner of homes that minimise their bill: a convex QP, solved by Clarabel.

Each device-step has three variables: the power injected, the power drawn, and the state. The home
has its exports and its imports. All lie between bounds, and the equations are the dynamics and the
home's balance of power.

The QP lets storage charge and discharge at once, which pays when wasting energy does. A step that
does so gets one direction, and the QP is solved again.
"""

from typing import NamedTuple

import clarabel  # type: ignore[import-untyped]
import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...errors import SolverError
from ..feasible import keep_inside
from ..model import ZERO_KW, Problem, Solution, Steps
from ..tariff import Tariff, curtail_least, free_generators

_FIXED = 1e-9  # A variable with a narrower range is a constant.
_TIE_BREAK = 1e-6  # USD for each kWh curtailed, where plans can be equally good.
_PROVEN = 1e-6  # A smaller gap is the solver's tolerance.
_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


class _Program(NamedTuple):
    """Minimise Σ linear·x + square·x² for low ≤ x ≤ high, where a sparse matrix · x = totals.

    The first four have shape (3, devices + 1, steps): injected, drawn and the state, of each device
    and then of the grid, which injects what the home imports.
    """

    low: Floats
    high: Floats
    linear: Floats
    square: Floats
    rows: Ints
    columns: Ints
    entries: Floats
    totals: Floats


def _power_for(steps: Steps, change: Floats) -> Floats:
    """The power that adds this much to a state. The steps are those of devices that have one."""
    return change / np.where(change * steps["gain_in"] > 0, steps["gain_out"], steps["gain_in"])


def _after(first: Floats, values: Floats) -> Floats:
    """Each step's value from the step before."""
    return np.concatenate((first[:, None], values[:, :-1]), axis=1)


def _power_range(steps: Steps, start: Floats) -> tuple[Floats, Floats]:
    """The ratings, cut to what the feasible range allows, so that a forced power is a constant."""
    least_kw, most_kw = steps["floor_kw"].copy(), steps["ceiling_kw"].copy()
    has_state = steps["gain_in"][:, 0] != 0
    own, start = steps[has_state], start[has_state]
    ends_kw = [
        _power_for(own, own[end] - own["keep"] * _after(start, own[before]) - own["drift"])
        for before, end in (("low", "high"), ("high", "low"))
    ]
    least_kw[has_state] = np.minimum(*ends_kw).clip(own["floor_kw"], own["ceiling_kw"])
    most_kw[has_state] = np.maximum(*ends_kw).clip(own["floor_kw"], own["ceiling_kw"])
    return least_kw, most_kw


def _write_program(steps: Steps, start: Floats, tariff: Tariff) -> _Program:
    devices, count = steps.shape
    low, high, linear, square = np.zeros((4, 3, devices + 1, count))
    least_kw, most_kw = _power_range(steps, start)
    least_kw = np.vstack((least_kw, tariff["load_kw"] - most_kw.sum(axis=0) - 1.0))
    most_kw = np.vstack((most_kw, tariff["load_kw"] - least_kw[:-1].sum(axis=0) + 1.0))
    low[:2], high[:2] = np.maximum((least_kw, -most_kw), 0.0), np.maximum((most_kw, -least_kw), 0.0)
    pull = 2 * steps["ideal_weight"] * steps["ideal_kw"]
    linear[:2, :-1] = steps["hours"] * steps["wear_price"] - pull, pull
    linear[:2, -1] = tariff["import_usd"], -tariff["export_usd"]
    square[:2, :-1] = steps["ideal_weight"]
    generators = free_generators(steps)
    unique = generators | steps["ideal_weight"].all(axis=1) | steps["target_weight"].all(axis=1)
    if not unique.all():
        linear[0, :-1][generators] -= _TIE_BREAK * steps["hours"][generators]

    # A state is counted from the nearest feasible one to its target, in kW for one step.
    gain = np.abs(steps["gain_in"][:, :1])
    unit = np.where(gain > 0, gain, 1.0)
    origin = steps["target"].clip(steps["low"], steps["high"])
    low[2, :-1], high[2, :-1] = (steps["low"] - origin) / unit, (steps["high"] - origin) / unit
    linear[2, :-1] = 2 * steps["target_weight"] * unit * (origin - steps["target"])
    square[2, :-1] = steps["target_weight"] * unit**2

    # An equation for each device-step, of its dynamics, and one for each step, of the balance.
    injected, drawn, state = np.arange(low.size).reshape(low.shape)
    dynamics, balance = injected[:-1], np.broadcast_to(injected[-1], injected.shape)
    ones = np.ones(injected.shape)
    terms = (
        (dynamics, state[:-1], ones[:-1]),
        (dynamics[:, 1:], state[:-1, :-1], -steps["keep"][:, 1:]),
        (dynamics, injected[:-1], -steps["gain_out"] / unit),
        (dynamics, drawn[:-1], steps["gain_in"] / unit),
        (balance, injected, ones),
        (balance, drawn, -ones),
    )
    rows, columns, entries = (np.concatenate(part, axis=None) for part in zip(*terms, strict=True))
    drift = (steps["keep"] * _after(start, origin) + steps["drift"] - origin) / unit
    return _Program(
        low, high, linear, square, rows, columns, entries, np.append(drift, tariff["load_kw"])
    )


def _settings() -> clarabel.DefaultSettings:
    """Tolerances far below the defaults, so that a power that should be 0 is within `ZERO_KW`."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.presolve_enable, settings.max_threads = False, False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    settings.tol_feas = 1e-10
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-7
    return settings


def _minimise(program: _Program) -> Floats | None:
    """The variables at the optimum, shaped like their bounds; None if the solver found none."""
    low, high = program.low.ravel(), program.high.ravel()
    free = high - low > _FIXED
    values, size = np.where(free, 0.0, low), int(free.sum())
    constants = program.entries * values[program.columns]
    totals = program.totals - np.bincount(program.rows, constants, len(program.totals))
    used = free[program.columns] & (program.entries != 0)
    equations, rows = np.unique(program.rows[used], return_inverse=True)
    columns, each = (free.cumsum() - 1)[program.columns[used]], np.arange(size)

    # Below the equations stand the rows x ≤ high and −x ≤ −low.
    rows = np.concatenate((rows, len(equations) + np.arange(2 * size)))
    columns = np.concatenate((columns, each, each))
    entries = np.concatenate((program.entries[used], np.repeat((1.0, -1.0), size)))
    order = np.lexsort((rows, columns))
    starts = np.searchsorted(columns[order], np.arange(size + 1))
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((2 * program.square.ravel()[free], each, np.arange(size + 1))),
        program.linear.ravel()[free],
        sparse.csc_matrix((entries[order], rows[order], starts)),
        np.concatenate((totals[equations], high[free], -low[free])),
        [clarabel.ZeroConeT(len(equations)), clarabel.NonnegativeConeT(2 * size)],
        _settings(),
    ).solve()
    if solution.status not in _SOLVED:
        return None
    values[free] = solution.x
    return values.reshape(program.low.shape)


def _with_directions(program: _Program, directions: Floats) -> _Program:
    """The program in which a device-step only injects where it has +1, and only draws at −1."""
    high = program.high.copy()
    high[0, :-1][directions < 0] = high[1, :-1][directions > 0] = 0.0
    return program._replace(high=high)


def _cost(program: _Program, values: Floats) -> float:
    return float(((program.linear + program.square * values) * values).sum())


def solve_bill(problem: Problem, tariff: Tariff) -> Solution:
    """Plan a window for the least bill.

    The plan is "optimal", unless directions had to be fixed at some cost. It is then "feasible",
    and the gap is that cost.
    """
    steps, start, _ = problem
    program = _write_program(steps, start, tariff)
    lossy = steps["gain_in"] != steps["gain_out"]
    values = relaxed = _minimise(program)
    while values is not None and (both := lossy & (values[:2, :-1].min(axis=0) > ZERO_KW)).any():
        injected, drawn, _ = values[:, :-1]
        # The net power's direction can leave no plan. That of the change in charge never does.
        for kept in (
            1.0,
            np.divide(steps["gain_in"], steps["gain_out"], where=both, out=0 * drawn),
        ):
            fixed = _with_directions(program, both * np.where(injected > kept * drawn, 1.0, -1.0))
            if (values := _minimise(fixed)) is not None:
                break
        program = fixed
    if values is None or relaxed is None:
        raise SolverError("the bill planner's QP broke down; are the settings far out of scale?")

    power_kw = values[0, :-1] - values[1, :-1]
    power_kw[np.abs(power_kw) < 1e-8] = 0.0
    keep_inside(steps, start, power_kw)
    curtail_least(steps, tariff, power_kw)
    gap = _cost(program, values) - _cost(program, relaxed)
    return Solution(power_kw, *(("feasible", gap) if gap > _PROVEN else ("optimal", 0.0)))
