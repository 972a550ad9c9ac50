"""What delivering a cleared move does to the devices, in one step with feedback."""

from ..arrays import Floats, Ints
from ..jit import view_kernel
from .feasible import clip
from .model import Steps, next_state

_ROUNDING_KWH = 1e-9


@view_kernel
def run_step(
    days: Steps,
    day_of: Ints,
    edges: Ints,
    now: int,
    planned_states: Floats,
    power_kw: Floats,
    delivered_kw: Floats,
    states: Floats,
    paid_kwh: Floats,
    owed_kwh: Floats,
) -> None:
    """Move the states through a step, and add to each home what falls due in it.

    The first three arguments are a `DeviceBatch`. `owed_kwh` has shape (rows, homes), and the
    other arrays (rows, devices).

    `planned_states` are those of the plan without feedback, shaped like `days`. `paid_kwh` is the
    part of a device's lag behind them that has been charged for. It shrinks as the device's own
    plan makes the lag up, so that one lag is charged once and a new one in full.
    """
    for row in range(len(day_of)):
        for home in range(len(edges) - 1):
            for d in range(edges[home], edges[home + 1]):
                step, planned = days[day_of[row], d, now], planned_states[day_of[row], d, now]
                lag = planned - next_state(step, states[row, d], power_kw[row, d])
                paid_kwh[row, d] = clip(lag * step.kwh_per_unit, 0.0, paid_kwh[row, d])
                states[row, d] = next_state(step, states[row, d], delivered_kw[row, d])
                unpaid_kwh = (planned - states[row, d]) * step.kwh_per_unit - paid_kwh[row, d]
                if step.due > 0 and unpaid_kwh > _ROUNDING_KWH:
                    owed_kwh[row, home] += unpaid_kwh
                    paid_kwh[row, d] += unpaid_kwh
