"""Playing a batch of rounds: reports go to a mechanism, homes bid, and the truth is settled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..errors import InputError, require_choice
from . import rules
from .mechanism import Clearing, Mechanism
from .pricing import CAPPED, INTERIOR, SATURATED
from .rounds import Rounds, Terms, over_homes

CHANNELS = ("gamma", "baseline", "range")
BIDDING = ("consistent", "free")
# A home may report from γ divided by this to γ multiplied by it.
GAMMA_REPORT_FACTOR = 10.0
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Settlement:
    """What a batch of rounds came to. Money is a rate in USD/h."""

    reports: Rounds
    clearing: Clearing
    bids_kw: Floats
    payment: Floats
    utility: Floats
    """Each home's payment less its true disutility."""

    @property
    def flexibility_kw(self) -> Floats:
        """Each home's bid above its reported baseline."""
        return self.bids_kw - self.reports.baseline_kw

    @property
    def income(self) -> Floats:
        """Each home's flexibility income: s·x and any transfer."""
        clearing = self.clearing
        return (
            clearing.energy_price + clearing.flex_price
        ) * self.flexibility_kw + clearing.transfer

    @property
    def imbalance(self) -> Floats:
        """What the operator pays out less what it takes in."""
        return rules.imbalance(
            over_homes(self.payment), self.reports.lem_price, over_homes(self.bids_kw)
        )

    @property
    def regime(self) -> Ints:
        """The mechanism's own account, or else what its allocation shows."""
        if self.clearing.regime is not None:
            return self.clearing.regime
        moved_kw, reports = self.clearing.flexibility_kw, self.reports
        cleared_kw = moved_kw.sum(axis=1)
        at_limit = (moved_kw >= reports.headroom_kw * (1 - _TOLERANCE)).any(axis=1)
        missed = np.abs(cleared_kw - reports.request_kw) > _TOLERANCE * (1 + reports.request_kw)
        return np.where(missed, CAPPED, np.where(at_limit & (cleared_kw > 0), SATURATED, INTERIOR))

    def mean_prices(self) -> tuple[Floats, Floats]:
        """One μ and one μ̃ a round.

        Where homes are paid differently, μ is their mean weighted by |P⁰|, and μ + μ̃ is the
        flexibility income for each kWh cleared.
        """
        clearing = self.clearing
        shape = self.bids_kw.shape
        energy, flex = clearing.energy_price, clearing.flex_price
        posted = np.shape(energy) == np.shape(flex) == (shape[0], 1)
        if posted and not np.count_nonzero(clearing.transfer):
            return energy[:, 0].copy(), flex[:, 0].copy()
        energy, flex = np.broadcast_to(energy, shape), np.broadcast_to(flex, shape)
        weight_kw = np.abs(self.reports.baseline_kw)
        mean_energy = _ratio((energy * weight_kw).sum(axis=1), weight_kw.sum(axis=1), energy[:, 0])
        cleared_kw = self.flexibility_kw.sum(axis=1)
        price_sum = _ratio(self.income.sum(axis=1), cleared_kw, energy[:, 0] + flex[:, 0])
        return mean_energy, price_sum - mean_energy


def _ratio(top: Floats, bottom: Floats, otherwise: Floats) -> Floats:
    return np.divide(top, bottom, out=np.array(otherwise, dtype=np.float64), where=bottom > 0)


def misreported(
    truth: Rounds,
    gamma_factor: ArrayLike = 1.0,
    baseline_shift: ArrayLike = 0.0,
    range_share: ArrayLike = 1.0,
) -> Rounds:
    """The rounds as reported. Each lie broadcasts to (rounds, homes), and defaults to the truth.

    The reported γ is `gamma_factor` times the true one. The baseline moves by `baseline_shift`, in
    [−1, 1], times the headroom, under the same upper limit. Of the headroom then left,
    `range_share`, in [0, 1], is offered.
    """
    shift_kw = truth.headroom_kw * np.asarray(baseline_shift)
    headroom_kw = (truth.headroom_kw - shift_kw) * np.asarray(range_share)
    gamma = truth.gamma * np.asarray(gamma_factor)
    return as_reported(truth, truth.baseline_kw + shift_kw, headroom_kw, gamma)


def as_reported(truth: Rounds, baseline_kw: Floats, headroom_kw: Floats, gamma: Floats) -> Rounds:
    """The rounds with these reports. The request stays, cut to the reported headroom."""
    request_kw = np.minimum(truth.request_kw, over_homes(headroom_kw))
    return Rounds(baseline_kw, headroom_kw, gamma, request_kw, truth.lem_price)


def check_bidding(bidding: str, mechanism: Mechanism) -> None:
    """Refuse a kind of bidding that is unknown, or that the mechanism does not allow."""
    require_choice("bidding", bidding, BIDDING)
    if bidding == "free" and not mechanism.allows_free_bidding:
        raise InputError(
            f"the {mechanism.name} mechanism posts no prices to answer, "
            'so it allows only bidding="consistent"'
        )


def settle(
    truth: Rounds, reports: Rounds, mechanism: Mechanism, terms: Terms, bidding: str = "consistent"
) -> Settlement:
    """Clear the reports, take the homes' bids, and compute utility from the truth.

    A consistent bid is the allocation. A free bid is the home's true best response to the prices,
    within the range that it reported.
    """
    check_bidding(bidding, mechanism)
    clearing = _checked(mechanism.clear(reports, terms), reports, mechanism)
    energy_price, flex_price = clearing.energy_price, clearing.flex_price
    if bidding == "free":
        least_kw = reports.baseline_kw - truth.baseline_kw
        bids_kw = truth.baseline_kw + rules.best_response(
            energy_price + flex_price, truth.gamma, least_kw, least_kw + reports.headroom_kw
        )
    else:
        bids_kw = reports.baseline_kw + clearing.flexibility_kw
    paid = rules.payment(energy_price, flex_price, reports.baseline_kw, bids_kw) + clearing.transfer
    if paid.shape != bids_kw.shape or not np.isfinite(paid).all():
        raise InputError(f"the {mechanism.name} mechanism gave no finite payment for each home")
    utility = paid - rules.disutility(truth.gamma, bids_kw - truth.baseline_kw)
    return Settlement(reports, clearing, bids_kw, paid, utility)


def _checked(clearing: Clearing, reports: Rounds, mechanism: Mechanism) -> Clearing:
    whose = f"the {mechanism.name} mechanism"
    if not isinstance(clearing, Clearing):
        raise InputError(f"{whose} returned {type(clearing).__name__}, not a Clearing")
    shape, moved_kw = reports.gamma.shape, clearing.flexibility_kw
    if np.shape(moved_kw) != shape:
        raise InputError(f"{whose} allocated shape {np.shape(moved_kw)}, not {shape}")
    for name in ("energy_price", "flex_price", "transfer"):
        given = np.shape(getattr(clearing, name))
        if given not in ((), shape, (shape[0], 1)):
            raise InputError(
                f"{whose} gave {name} the shape {given}, not {shape} or {(shape[0], 1)}"
            )
    if not ((moved_kw >= -_TOLERANCE) & (moved_kw <= reports.headroom_kw + _TOLERANCE)).all():
        raise InputError(f"{whose} allocated a move outside a home's reported range")
    return clearing
