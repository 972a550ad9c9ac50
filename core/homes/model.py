"""The one description of a device that the planners read, and the rules that follow from it.

A device in a step is a record of type `STEP`. With power P (net injection) its state moves as

    state' = keep · state + drift + gain · P

where the gain is `gain_in` while P < 0 and `gain_out` while P > 0. Both have the same sign, and
both are 0 for a device without a state. Under the paper's objective,
its equation (15) for a CMA, the step costs

    −hours · (δ + P) + target_weight · (state' − target)² + ideal_weight · (P − ideal_kw)²
    + cycling_weight · (P − previous P)²

and the devices whose `self_use_weight` is not 0 share one more term, `self_use_weight · (ΣP)²`.
`tariff.py` has the objective of a home that minimises its bill.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, record
from ..jit import view_formula, view_kernel

STEP = record(
    "hours",
    "floor_kw",
    "ceiling_kw",
    "flex_min",
    "flex_max",
    "keep",
    "drift",
    "gain_in",
    "gain_out",
    # Limits on the state at the end of the step. They also bind delivered flexibility.
    "low",
    "high",
    # What only a plan must meet, such as the midnight charge.
    "goal_low",
    "goal_high",
    # The least state for a rolling window that ends with this step.
    "pace_low",
    "target",
    "target_weight",
    "ideal_kw",
    "ideal_weight",
    "cycling_weight",
    "self_use_weight",
    # USD for each kWh injected, which only a home that minimises its bill counts.
    "wear_price",
    # kWh that make up one unit of state, signed so that being behind a plan is positive.
    "kwh_per_unit",
    # 1 where being behind at the end of the step is charged for.
    "due",
)

Steps = NDArray[Any]
"""An array of `STEP` records, with time as its last axis."""

Step = Any
"""One `STEP` record."""

ZERO_KW = 1e-6
"""A power this near zero is a solver's rounding, which must never decide a request."""


class DeviceBatch(NamedTuple):
    """The devices of some homes side by side, in rows that each live through one day."""

    days: Steps
    """Shape (distinct days, devices, steps)."""
    day_of: Ints
    """Each row's index into `days`."""
    edges: Ints
    """Home h has the devices from `edges[h]` up to `edges[h + 1]`."""


class Problem(NamedTuple):
    """Devices to plan over some steps."""

    steps: Steps
    """Shape (devices, steps)."""
    start: Floats
    """Each device's state before the first step."""
    previous_kw: Floats
    """Each device's power in the step before; NaN at midnight, where there is none."""


class Solution(NamedTuple):
    """A planner's answer. Flexibility and states follow from the powers."""

    power_kw: Floats
    status: str = "feasible"
    gap: float = np.nan


@view_formula
def next_state(step: Step, state: float, power_kw: float) -> float:
    """The state after a step at this power: the paper's (1) for storage, and its 2.3 for heat."""
    gain = step.gain_out if power_kw > 0 else step.gain_in
    return step.keep * state + step.drift + gain * power_kw


@view_formula
def power_between(step: Step, state: float, end_state: float) -> float:
    """The power that takes a device with a state from one state to another."""
    change = end_state - step.keep * state - step.drift
    return change / (step.gain_out if change * step.gain_in > 0 else step.gain_in)


@view_formula
def power_range(step: Step) -> tuple[float, float]:
    """The setpoints that leave room for the least flexibility: δ ≥ ε₁·|P| in the CMA's (15)."""
    return step.floor_kw / (1 + step.flex_min), step.ceiling_kw / (1 + step.flex_min)


@view_formula
def flex_kw(step: Step, power_kw: float) -> float:
    """The largest δ around a setpoint: δ ≤ ε₂·|P|, with P ± δ within the ratings.

    These are constraints of the CMA's (15). Its objective rewards δ, so every plan takes the most.
    """
    room_kw = min(step.ceiling_kw - power_kw, power_kw - step.floor_kw)
    return max(0.0, min(step.flex_max * abs(power_kw), room_kw))


@view_formula
def power_cost(step: Step, power_kw: float) -> float:
    """The terms of the CMA's (15) in one device's power alone: −δ, −P and curtailment (13)."""
    reward = step.hours * (flex_kw(step, power_kw) + power_kw)
    return step.ideal_weight * (power_kw - step.ideal_kw) ** 2 - reward


@view_kernel
def objective(steps: Steps, start: Floats, previous_kw: Floats, power_kw: Floats) -> float:
    """The CMA's objective (15) for a schedule of shape (devices, steps), without the fixed load.

    To `power_cost` it adds cycling (5), the EV's target (7), comfort (11) and self-use (14).
    """
    devices, count = steps.shape
    total = 0.0
    for d in range(devices):
        state, before_kw = start[d], previous_kw[d]
        for t in range(count):
            step, now_kw = steps[d, t], power_kw[d, t]
            state = next_state(step, state, now_kw)
            total += power_cost(step, now_kw) + step.target_weight * (state - step.target) ** 2
            if not np.isnan(before_kw):
                total += step.cycling_weight * (now_kw - before_kw) ** 2
            before_kw = now_kw
    for t in range(count):
        weight, shared_kw = 0.0, 0.0
        for d in range(devices):
            if steps[d, t].self_use_weight > 0:
                weight = steps[d, t].self_use_weight
                shared_kw += power_kw[d, t]
        total += weight * shared_kw**2
    return total


@view_kernel
def _fill_states(steps: Steps, start: Floats, power_kw: Floats, states: Floats) -> None:
    for row in range(steps.shape[0]):
        state = start[row]
        for t in range(steps.shape[1]):
            states[row, t] = state = next_state(steps[row, t], state, power_kw[row, t])


def states_after(steps: Steps, start: Floats, power_kw: Floats) -> Floats:
    """The state at the end of each step of schedules of shape (..., devices, steps)."""
    count, states = steps.shape[-1], np.empty(steps.shape)
    _fill_states(
        np.ascontiguousarray(steps).reshape(-1, count),
        np.broadcast_to(start, steps.shape[:-1]).flatten(),
        np.array(power_kw, order="C").reshape(-1, count),
        states.reshape(-1, count),
    )
    return states
