"""What homes report. Reporters and probes both describe it as a lie.

A lie is three numbers, one for each of `CHANNELS`:

- the exponent of the factor on γ, in [−1, 1];
- the shift of the baseline, in [−1, 1], as a share of the room in that direction. The home's two
  limits stay where they are;
- the share that is offered of the rooms around that baseline, in [0, 1].
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Records
from ..jit import formula, pinned, view_kernel
from .opening import add_up, enter_request, solve
from .rounds import Rounds, over_homes
from .state import OpenRound

CHANNELS = ("gamma", "baseline", "range")
GAMMA_CHANNEL, BASELINE_CHANNEL, RANGE_CHANNEL = range(3)
TRUTH = np.array([0.0, 0.0, 1.0])
LOWEST = np.array([-1.0, -1.0, 0.0])
HIGHEST = np.ones(3)
# A home may report from γ divided by this to γ multiplied by it.
GAMMA_REPORT_FACTOR = 10.0
NO_LIES = np.empty((0, 0, len(CHANNELS)))
_LOG_FACTOR = math.log(GAMMA_REPORT_FACTOR)


@formula
def reported_gamma(gamma: Any, exponent: Any) -> Any:
    """γ·10ᵃ."""
    return gamma * np.exp(_LOG_FACTOR * exponent)


@formula
def reported_range(
    baseline_kw: Any, headroom_kw: Any, footroom_kw: Any, shift: Any, share: Any
) -> tuple[Any, Any, Any]:
    """The baseline, headroom and footroom that a lie reports."""
    shift_kw = np.maximum(shift, 0.0) * headroom_kw + np.minimum(shift, 0.0) * footroom_kw
    return (
        baseline_kw + shift_kw,
        (headroom_kw - shift_kw) * share,
        (footroom_kw + shift_kw) * share,
    )


def misreported(truth: Rounds, lies: Floats) -> Rounds:
    """The rounds as reported. `lies` broadcasts to (rounds, homes, 3)."""
    exponent, shift, share = np.moveaxis(lies, -1, 0)
    gamma = reported_gamma(truth.gamma, exponent) if exponent.any() else truth.gamma
    rooms = truth.baseline_kw, truth.headroom_kw, truth.room_below_kw
    if shift.any() or (share != 1.0).any():
        rooms = reported_range(*rooms, shift, share)
    return as_reported(truth, rooms[0], rooms[1], gamma, rooms[2])


def as_reported(
    truth: Rounds,
    baseline_kw: Floats,
    headroom_kw: Floats,
    gamma: Floats,
    footroom_kw: Floats | None = None,
) -> Rounds:
    """The rounds with these reports. The request stays, cut to the reported rooms."""
    below_kw = truth.room_below_kw if footroom_kw is None else footroom_kw
    return replace(
        truth,
        baseline_kw=baseline_kw,
        headroom_kw=headroom_kw,
        footroom_kw=below_kw,
        gamma=gamma,
        request_kw=np.clip(truth.request_kw, -over_homes(below_kw), over_homes(headroom_kw)),
    )


def with_truth_of(homes: Ints, truth: Rounds, reports: Rounds) -> Rounds:
    """The reports with one home's put right in each round."""
    own = np.arange(truth.gamma.shape[1]) == homes[:, None]
    return as_reported(
        truth,
        np.where(own, truth.baseline_kw, reports.baseline_kw),
        np.where(own, truth.headroom_kw, reports.headroom_kw),
        np.where(own, truth.gamma, reports.gamma),
        np.where(own, truth.room_below_kw, reports.room_below_kw),
    )


@pinned
@view_kernel
def _tell(
    lies: Floats,
    first: int,
    true_homes: Records,
    true_totals: Records,
    settings: Records,
    homes: Records,
    totals: Records,
    equilibrium: Records,
) -> None:
    for n in range(totals.size):
        for i in range(homes.shape[1]):
            homes[n, i] = true_homes[n, i]
        for liar in range(lies.shape[1]):
            lie, home = lies[n, liar], homes[n, first + liar]
            home.gamma = reported_gamma(home.gamma, lie[GAMMA_CHANNEL])
            home.baseline_kw, home.headroom_kw, home.footroom_kw = reported_range(
                home.baseline_kw,
                home.headroom_kw,
                home.footroom_kw,
                lie[BASELINE_CHANNEL],
                lie[RANGE_CHANNEL],
            )
    for n in range(totals.size):
        totals[n] = true_totals[n]
        add_up(homes[n], totals[n])
        enter_request(totals[n].request_kw, totals[n])
    for n in range(totals.size):
        solve(homes[n], settings[0], totals[n], equilibrium[n])


def reported_round(truth: OpenRound, lies: Floats, first: int, settings: Records) -> OpenRound:
    """As `misreported`, for an open round. `lies` are those of the homes from `first` on."""
    told = OpenRound.empty(truth.homes.shape)
    _tell(
        lies, first, truth.homes, truth.totals, settings, told.homes, told.totals, told.equilibrium
    )
    return told
