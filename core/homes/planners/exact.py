"""The exact planner: the CMA's problem (15) as the paper's big-M MIQP (16), solved by SCIP."""

import cvxpy as cp
import numpy as np

from ..feasible import keep_inside
from ..model import Problem, Solution, Steps
from ..tariff import Tariff, curtail_least
from .scip import solve_with_scip


def _squares(weight: np.ndarray, error: cp.Expression) -> cp.Expression | float:
    """Σ weight·error², over the steps whose weight is not 0."""
    used = np.flatnonzero(weight)
    return cp.sum(cp.multiply(weight[used], cp.square(error[used]))) if used.size else 0.0


def _device(
    steps: Steps, start: float, previous_kw: float, on_bill: bool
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
    if on_bill:
        cost = (steps["hours"] * steps["wear_price"]) @ injected
    else:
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
            steps["low"] <= state[1:],  # The feasible range, which ends at the midnight charge.
            state[1:] <= steps["high"],
        ]
        cost += _squares(steps["target_weight"], state[1:] - steps["target"])  # Comfort, the EV.
    return power, cost, constraints


def _bill(tariff: Tariff, power: cp.Expression) -> cp.Expression:
    """What the home pays for its imports less what its exports earn."""
    net = power - tariff["load_kw"]
    return (tariff["import_usd"] - tariff["export_usd"]) @ cp.neg(net) - tariff["export_usd"] @ net


def solve_exact(problem: Problem, time_limit_s: float, tariff: Tariff | None = None) -> Solution:
    """Plan a window, for the least bill if there is a tariff.

    The gap is the objective less SCIP's lower bound on it.
    """
    devices = [_device(*own, tariff is not None) for own in zip(*problem, strict=True)]
    powers, costs, constraints = zip(*devices, strict=True)
    if tariff is None:
        weight = problem.steps["self_use_weight"]
        shared = sum(cp.multiply(1.0 * (row > 0), p) for row, p in zip(weight, powers, strict=True))
        together = _squares(weight.max(axis=0), shared)
    else:
        together = _bill(tariff, sum(powers))
    program = cp.Problem(
        cp.Minimize(sum(costs) + together),
        [constraint for own in constraints for constraint in own],
    )
    status, gap = solve_with_scip(program, time_limit_s)
    power_kw = np.array([power.value for power in powers])
    power_kw[np.abs(power_kw) < 1e-7] = 0.0
    keep_inside(problem.steps, problem.start, power_kw)  # SCIP's tolerance adds up over the steps.
    if tariff is not None:
        curtail_least(problem.steps, tariff, power_kw)
    return Solution(power_kw, status, gap)
