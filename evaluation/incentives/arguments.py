"""A user's own numbers and options, checked and made into rounds and the rules that settle them."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError, require_choice
from ...core.market import Mechanism, Rounds, Terms
from ...core.market.mechanism import find_mechanism
from ...core.market.rounds import checked_rounds
from .deviation import SettlementRules

# A share of a round's size by which rounding may carry a value past its limit.
SLACK = 1e-9


def is_two_way(footroom: ArrayLike | None, two_way: bool | None) -> bool:
    """Whether homes may be asked to move down: by default, if they are given a footroom."""
    if two_way is None:
        return footroom is not None
    require_choice("two_way", two_way, (False, True))
    if two_way and footroom is None:
        raise InputError("two_way=True needs a footroom: how far below its baseline each home goes")
    return bool(two_way)


def true_rounds(
    baseline: ArrayLike,
    headroom: ArrayLike,
    gamma: ArrayLike,
    setpoint: ArrayLike,
    lem_price: ArrayLike,
    footroom: ArrayLike | None,
    two_way: bool,
) -> tuple[Rounds, tuple[int, ...]]:
    """The rounds as one batch, and that batch's shape."""
    truth, shape = checked_rounds(baseline, headroom, gamma, setpoint, lem_price, footroom=footroom)
    if two_way or footroom is None:
        return truth, shape
    if (truth.request_kw < -SLACK * (1.0 + np.abs(truth.baseline_kw).sum(axis=1))).any():
        raise InputError(
            "a setpoint is below the total baseline, but with two_way=False homes only move upward"
        )
    return replace(truth, request_kw=np.maximum(truth.request_kw, 0.0)), shape


def rules_of(
    mechanism: str | Mechanism,
    bidding: str,
    max_markup: float | None,
    margin: float,
    backstop_price: float,
    two_way: bool,
) -> SettlementRules:
    terms = Terms(math.inf if max_markup is None else max_markup, margin, backstop_price, two_way)
    return SettlementRules(find_mechanism(mechanism), terms, bidding)


def span_of(gamma_report: str, shape: tuple[int, ...]) -> int:
    """The rounds over which one γ is held: for "day", those on the batch's last axis."""
    require_choice("gamma_report", gamma_report, ("round", "day"))
    if 0 in shape:
        raise InputError("there are no rounds to search")
    return shape[-1] if gamma_report == "day" and shape else 1
