"""The exact planner: the paper's big-M MIQP, in cvxpy, solved by SCIP."""

import warnings

import cvxpy as cp
import numpy as np

from ..errors import SolverError
from .corridor import keep_inside
from .model import Problem, Solution, Steps


def _squares(weight: np.ndarray, error: cp.Expression) -> cp.Expression | float:
    """Σ weight·error², over the steps whose weight is not 0."""
    used = np.flatnonzero(weight)
    return cp.sum(cp.multiply(weight[used], cp.square(error[used]))) if used.size else 0.0


def _device(
    steps: Steps, start: float, previous_kw: float
) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
    """One device's power P, its part of the objective, and its constraints."""
    count, floor, ceiling = len(steps), steps["floor_kw"], steps["ceiling_kw"]
    injected, drawn = cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)  # P⁺, P⁻
    flex = cp.Variable(count, nonneg=True)  # δ
    power, magnitude = injected - drawn, injected + drawn

    # z: only a device that can run both ways needs a binary for |P|.
    injecting = cp.Variable(count, boolean=True) if (floor * ceiling).any() else 1.0 * (ceiling > 0)
    constraints = [
        injected <= cp.multiply(injecting, ceiling),
        drawn <= cp.multiply(1 - injecting, -floor),
        floor <= power - flex,
        power + flex <= ceiling,
        cp.multiply(steps["flex_min"], magnitude) <= flex,
        flex <= cp.multiply(steps["flex_max"], magnitude),
    ]
    cost = -steps["hours"] @ (flex + power)
    cost += _squares(steps["ideal_weight"], steps["ideal_kw"] - power)  # Curtailment.
    if count > 1:
        cost += _squares(steps["cycling_weight"][1:], cp.diff(power))
    if not np.isnan(previous_kw):
        cost += _squares(steps["cycling_weight"][:1], power[:1] - previous_kw)

    if steps["gain_in"].any():
        state = cp.Variable(count + 1)
        flow = cp.multiply(steps["gain_out"], injected) - cp.multiply(steps["gain_in"], drawn)
        constraints += [
            state[0] == start,
            state[1:] == cp.multiply(steps["keep"], state[:-1]) + steps["drift"] + flow,
            steps["low"] <= state[1:],  # The corridor, which ends at the midnight charge.
            state[1:] <= steps["high"],
        ]
        cost += _squares(steps["target_weight"], state[1:] - steps["target"])  # Comfort, the EV.
    return power, cost, constraints


def solve_exact(problem: Problem, time_limit_s: float) -> Solution:
    """Plan a window. The gap is the objective less SCIP's lower bound on it."""
    powers, costs, constraints = zip(*map(_device, *problem), strict=True)
    weight = problem.steps["self_use_weight"]
    shared = sum(cp.multiply(1.0 * (row > 0), p) for row, p in zip(weight, powers, strict=True))
    program = cp.Problem(
        cp.Minimize(sum(costs) + _squares(weight.max(axis=0), shared)),
        [constraint for own in constraints for constraint in own],
    )
    # Processor time, so that a busy machine gives the same plans as an idle one, or nearly.
    limits = {"limits/time": min(time_limit_s, 1e20), "timing/clocktype": 1}
    try:
        with warnings.catch_warnings():
            # cvxpy warns at any limit. The status and the gap say more.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=cp.SCIP, scip_params=limits)
    except (cp.SolverError, KeyError) as error:
        raise SolverError(
            f"SCIP found no plan in {time_limit_s:g} s; raise time_limit_s or use the fast planner"
        ) from error
    if powers[0].value is None:
        raise SolverError(f"SCIP found no plan: it ended as {program.status}")

    scip = program.solver_stats.extra_stats["model"]
    bounded = not scip.isInfinity(-scip.getDualbound())
    gap = max(0.0, scip.getPrimalbound() - scip.getDualbound()) if bounded else np.inf
    power_kw = np.array([power.value for power in powers])
    power_kw[np.abs(power_kw) < 1e-7] = 0.0
    keep_inside(problem.steps, problem.start, power_kw)  # SCIP's tolerance adds up over the steps.
    return Solution(power_kw, scip.getStatus(), gap)
