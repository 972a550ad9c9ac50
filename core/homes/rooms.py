"""What homes offer in a step: a baseline, and how far they can move above it and below it.

Each `fill_…` kernel takes a `DeviceBatch`, the step, and the devices' states and planned powers.
It writes each device's rooms, and adds its power and rooms to its home's. Arrays by device have
shape (rows, devices), and arrays by home (rows, homes).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import formula, kernel, view_kernel
from .feasible import find_feasible_range, keep_later_limits_in_reach, narrow, read_limits
from .model import ZERO_KW, DeviceBatch, Steps, flex_kw, power_between
from .tariff import zeroed


class Offers(NamedTuple):
    """The CMA's P⁰ and its distances to P̄ and P̲, of the paper's section 3.1."""

    baseline_kw: Floats
    headroom_kw: Floats
    footroom_kw: Floats
    device_headroom_kw: Floats
    device_footroom_kw: Floats


@view_kernel
def _fill_planned_flex(steps: Steps, power_kw: Floats, room_kw: Floats) -> None:
    for i in range(len(steps)):
        room_kw[i] = flex_kw(steps[i], power_kw[i])


def planned_flex_kw(steps: Steps, power_kw: Floats) -> Floats:
    """The δ of each record, as the paper's CMA offers it: with no regard to the states."""
    room_kw = np.empty(steps.shape)
    _fill_planned_flex(steps.ravel(), power_kw.ravel(), room_kw.ravel())
    return room_kw


@formula
def _deliverable_flex_kw(
    rest: Steps, start: float, power_kw: float, powers_kw: Floats, limits: Floats
) -> float:
    """One device's δ in the first of its remaining steps, cut to what it can deliver either way.

    Delivery may not cross a state limit, put a later one out of reach, or add to a miss that
    cannot be avoided. It may cost a goal, which the home then owes. The last two arguments are
    scratch space of shape (steps, 2).
    """
    step = rest[0]
    room_kw = flex_kw(step, power_kw)
    if step.gain_in != 0 and room_kw > 0:
        read_limits(rest, powers_kw, limits)
        narrow(rest, start, powers_kw, limits)
        for t in range(len(rest)):
            limits[t, 0] = min(limits[t, 0], rest[t].low)
            limits[t, 1] = max(limits[t, 1], rest[t].high)
        keep_later_limits_in_reach(rest, powers_kw, limits)
        one_kw = power_between(step, start, limits[0, 0])
        other_kw = power_between(step, start, limits[0, 1])
        room_kw = min(room_kw, max(one_kw, other_kw) - power_kw, power_kw - min(one_kw, other_kw))
    return room_kw if room_kw > ZERO_KW else 0.0


@kernel
def _fill_flex_offers(
    days: Steps,
    day_of: Ints,
    edges: Ints,
    now: int,
    states: Floats,
    power_kw: Floats,
    baseline_kw: Floats,
    room_kw: Floats,
    device_room_kw: Floats,
) -> None:
    """Under the paper's objective both rooms are δ, as far as it can be delivered."""
    powers_kw, limits = np.empty((days.shape[2], 2)), np.empty((days.shape[2], 2))
    for row in range(len(day_of)):
        for home in range(len(edges) - 1):
            for d in range(edges[home], edges[home + 1]):
                rest, now_kw = days[day_of[row], d, now:], power_kw[row, d]
                own_kw = _deliverable_flex_kw(rest, states[row, d], now_kw, powers_kw, limits)
                device_room_kw[row, d] = own_kw
                baseline_kw[row, home] += now_kw
                room_kw[row, home] += own_kw


@kernel
def _fill_full_offers(
    days: Steps,
    day_of: Ints,
    edges: Ints,
    now: int,
    states: Floats,
    power_kw: Floats,
    baseline_kw: Floats,
    headroom_kw: Floats,
    footroom_kw: Floats,
    device_headroom_kw: Floats,
    device_footroom_kw: Floats,
) -> None:
    """On a bill a device offers every power, within its ratings, that keeps its state feasible."""
    powers_kw, limits = np.empty((days.shape[2], 2)), np.empty((days.shape[2], 2))
    for row in range(len(day_of)):
        for home in range(len(edges) - 1):
            for d in range(edges[home], edges[home + 1]):
                rest, now_kw = days[day_of[row], d, now:], power_kw[row, d]
                least_kw, most_kw = rest[0].floor_kw, rest[0].ceiling_kw
                if rest[0].gain_in != 0:
                    find_feasible_range(rest, states[row, d], powers_kw, limits)
                    one_kw = power_between(rest[0], states[row, d], limits[0, 0])
                    other_kw = power_between(rest[0], states[row, d], limits[0, 1])
                    least_kw = max(least_kw, min(one_kw, other_kw))
                    most_kw = min(most_kw, max(one_kw, other_kw))
                up_kw, down_kw = most_kw - now_kw, now_kw - least_kw
                device_headroom_kw[row, d] = up_kw if up_kw > ZERO_KW else 0.0
                device_footroom_kw[row, d] = down_kw if down_kw > ZERO_KW else 0.0
                baseline_kw[row, home] += now_kw
                headroom_kw[row, home] += device_headroom_kw[row, d]
                footroom_kw[row, home] += device_footroom_kw[row, d]


def deliverable_offers(
    batch: DeviceBatch, now: int, states: Floats, power_kw: Floats, load_kw: Floats, on_bill: bool
) -> Offers:
    """The offers of step `now`, from the states at its start. The load is by home."""
    baseline_kw = -load_kw
    headroom_kw, device_headroom_kw = np.zeros(load_kw.shape), np.empty(power_kw.shape)
    if not on_bill:
        _fill_flex_offers(
            *batch, now, states, power_kw, baseline_kw, headroom_kw, device_headroom_kw
        )
        return Offers(baseline_kw, headroom_kw, headroom_kw, device_headroom_kw, device_headroom_kw)
    rooms_kw = (headroom_kw, np.zeros(load_kw.shape), device_headroom_kw, np.empty(power_kw.shape))
    _fill_full_offers(*batch, now, states, power_kw, baseline_kw, *rooms_kw)
    return Offers(zeroed(baseline_kw), *rooms_kw)


def planned_rooms_kw(
    steps: Steps, start: Floats, power_kw: Floats, states: Floats
) -> tuple[Floats, Floats]:
    """Each device's headroom and footroom along a home's plans for the least bill.

    The arrays have shape (days, devices, steps), and the states are at the end of each step.
    """
    days, devices, count = steps.shape
    batch = DeviceBatch(steps, np.arange(days, dtype=np.int64), np.array([0, devices], np.int64))
    rooms_kw, no_load = np.empty((2, *steps.shape)), np.zeros((days, 1))
    before = np.tile(start, (days, 1))
    for t in range(count):
        offers = deliverable_offers(batch, t, before, power_kw[..., t].copy(), no_load, True)
        rooms_kw[..., t] = offers.device_headroom_kw, offers.device_footroom_kw
        before = states[..., t].copy()
    return rooms_kw[0], rooms_kw[1]
