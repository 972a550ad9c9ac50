"""Asking a mechanism what it would do, and checking its answer. Nothing here changes anything."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, require_choice
from .mechanism import Clearing, Mechanism
from .pricing import CAPPED, INTERIOR, SATURATED
from .rounds import Rounds, Terms, over_homes
from .settlement import OFFER, Settlement, settle_round
from .state import Action, OpenRound

BIDDING = ("consistent", "free")
_TOLERANCE = 1e-9
_LARGEST_WATCHED = 10_000


def check_bidding(bidding: str, mechanism: Mechanism) -> None:
    """Refuse a kind of bidding that is unknown, or that the mechanism does not allow."""
    require_choice("bidding", bidding, BIDDING)
    if bidding == "free" and not mechanism.allows_free_bidding:
        raise InputError(
            f"the {mechanism.name} mechanism posts no prices to answer, "
            'so it allows only bidding="consistent"'
        )


def checked_memory(memory: Any, markets: int, mechanism: Mechanism) -> Floats:
    """A copy of what a mechanism wants to remember, or an error that names the mechanism."""
    try:
        array = np.array(memory, np.float64)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.shape[:1] != (markets,) or not np.isfinite(array).all():
        raise InputError(
            f"the memory of the {mechanism.name} mechanism must be finite numbers with a row for "
            f"each of {markets} markets, not {memory!r}"
        )
    return array


def first_memory(mechanism: Mechanism, markets: int, homes: int) -> Floats | None:
    """What a mechanism remembers at midnight."""
    memory = mechanism.initial_memory(markets, homes)
    return None if memory is None else checked_memory(memory, markets, mechanism)


def clear_either_way(mechanism: Mechanism, reports: Rounds, terms: Terms) -> Clearing:
    """A mechanism's clearing. It meets a downward round as its upward mirror image."""
    downward = reports.request_kw < 0
    if not downward.any():
        return _clear_upward(mechanism, reports, terms)
    clearing = _clear_upward(mechanism, reports.mirrored(downward), terms)
    sign = np.where(downward, -1.0, 1.0)[:, None]
    return replace(
        clearing,
        flexibility_kw=sign * clearing.flexibility_kw,
        energy_price=sign * clearing.energy_price,
        flex_price=sign * clearing.flex_price,
    )


def _clear_upward(mechanism: Mechanism, reports: Rounds, terms: Terms) -> Clearing:
    before = _attributes(mechanism)
    clearing = mechanism.clear(reports, terms)
    if _attributes(mechanism) != before:
        warnings.warn(
            f"the {mechanism.name} mechanism changed itself in clear(), which scores and probes "
            "call many times a round. If it remembers earlier rounds, its results are wrong: "
            "implement initial_memory and remember instead",
            stacklevel=2,
        )
    _check(clearing, reports, f"the {mechanism.name} mechanism")
    if clearing.regime is None:
        return replace(clearing, regime=_regime_shown(clearing.flexibility_kw, reports))
    return clearing


def _attributes(mechanism: Mechanism) -> dict[str, Any]:
    """Enough of a mechanism's attributes to notice a change, at little cost."""

    def summary(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.size <= _LARGEST_WATCHED:
            return value.tobytes()
        if isinstance(value, list | dict | set):
            return len(value)
        return repr(value) if isinstance(value, int | float | np.number) else id(value)

    return {name: summary(value) for name, value in getattr(mechanism, "__dict__", {}).items()}


def _check(clearing: Clearing, reports: Rounds, whose: str) -> None:
    if not isinstance(clearing, Clearing):
        raise InputError(f"{whose} returned {type(clearing).__name__}, not a Clearing")
    shape, moved_kw = reports.gamma.shape, clearing.flexibility_kw
    if np.shape(moved_kw) != shape:
        raise InputError(f"{whose} allocated shape {np.shape(moved_kw)}, not {shape}")
    for name in ("energy_price", "flex_price", "transfer"):
        values = getattr(clearing, name)
        if np.shape(values) not in ((), shape, (shape[0], 1)):
            raise InputError(
                f"{whose} gave {name} the shape {np.shape(values)}, not {shape} or {(shape[0], 1)}"
            )
        if not np.isfinite(values).all():
            raise InputError(f"{whose} gave no finite payment for each home")
    if not ((moved_kw >= -_TOLERANCE) & (moved_kw <= reports.headroom_kw + _TOLERANCE)).all():
        raise InputError(f"{whose} allocated a move outside a home's reported range")


def _regime_shown(moved_kw: Floats, reports: Rounds) -> Ints:
    cleared_kw = over_homes(moved_kw)
    at_limit = (moved_kw >= reports.headroom_kw * (1 - _TOLERANCE)).any(axis=1)
    missed = np.abs(cleared_kw - reports.request_kw) > _TOLERANCE * (1 + reports.request_kw)
    return np.where(missed, CAPPED, np.where(at_limit & (cleared_kw > 0), SATURATED, INTERIOR))


def settle_by_mechanism(
    truth: OpenRound,
    action: Action,
    reports: Rounds,
    mechanism: Mechanism,
    terms: Terms,
    step_hours: float,
) -> Settlement:
    """Settle a round on what a mechanism offers for `reports`, which are the action's."""
    clearing = clear_either_way(mechanism, reports, terms)
    offers = np.empty(reports.gamma.shape, OFFER)
    offers["move_kw"], offers["transfer"] = clearing.flexibility_kw, clearing.transfer
    offers["energy_price"], offers["flex_price"] = clearing.energy_price, clearing.flex_price
    settlement = settle_round(truth, action, offers, step_hours, terms.two_way, reports.memory)
    settlement.results["regime"] = clearing.regime
    return settlement


def settle(
    truth: Rounds,
    reports: Rounds,
    mechanism: Mechanism,
    terms: Terms,
    bidding: str = "consistent",
    step_hours: float = 1.0,
) -> Settlement:
    """What would come of these reports in any batch of rounds, each lasting `step_hours`.

    A consistent bid is the allocation. A free bid is the home's true best response to the prices,
    within the range that it reported. Rounds that carry no memory are each a day's first.
    """
    check_bidding(bidding, mechanism)
    opened = OpenRound.of(truth)
    reported = None if reports is truth else OpenRound.of(reports)
    if reports.memory is None:
        reports = replace(reports, memory=first_memory(mechanism, *reports.gamma.shape))
    action = Action(reports=reported, free_bids=bidding == "free")
    return settle_by_mechanism(opened, action, reports, mechanism, terms, float(step_hours))
