"""The interface of a mechanism, which turns reports into an allocation and payments."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from ..arrays import Floats, Ints
from ..errors import InputError, require_choice
from .rounds import Rounds, Terms
from .settlement import Settlement

__all__ = ["Clearing", "Mechanism", "register_mechanism"]


@dataclass(frozen=True, eq=False)
class Clearing:
    """An allocation and how it is paid. Prices and transfers broadcast to (rounds, homes).

    A home that bids P is paid `flex_price·(P − reported baseline) + energy_price·P + transfer`
    USD an hour.
    """

    flexibility_kw: Floats
    """Shape (rounds, homes): each home's move above its reported baseline."""
    energy_price: Floats
    flex_price: Floats
    transfer: Floats | float = 0.0
    regime: Ints | None = None
    """Each round's 0 (interior), 1 (saturated) or 2 (capped). If None, the allocation shows it."""

    @classmethod
    def from_payments(cls, reports: Rounds, flexibility_kw: Floats, payments: Floats) -> Self:
        """Settle baselines at the upper market's price, and pay each home a sum for its move."""
        lem_price = reports.lem_price[:, None]
        return cls(flexibility_kw, lem_price, -lem_price, payments)


class Mechanism(ABC):
    """Subclass this and implement `clear`. Pass an instance, or register it under a name."""

    name = "custom"
    allows_free_bidding = False
    """True if the mechanism posts prices to which a home may answer with any bid in its range."""

    @abstractmethod
    def clear(self, reports: Rounds, terms: Terms) -> Clearing:
        """Say how a batch of independent rounds would clear. Every request is upward.

        This is a what-if, which scores and probes ask many times a round, so it must change neither
        `reports` nor the mechanism. What is remembered of earlier rounds is in `reports.memory`.
        """

    def initial_memory(self, markets: int, homes: int) -> Floats | None:
        """What the mechanism remembers at midnight, with a row a market; by default nothing."""
        return None

    def remember(self, memory: Floats, settlement: Settlement) -> Floats:
        """The memory after a round that was really played. This is called once for each."""
        return memory


_REGISTERED: dict[str, Mechanism] = {}


def register_mechanism(mechanism: Mechanism) -> None:
    """Make a mechanism known by its `name`, to scenario files among others."""
    if not isinstance(mechanism, Mechanism):
        raise InputError(f"expected an instance of a Mechanism subclass, not {mechanism!r}")
    known = _REGISTERED.get(mechanism.name)
    if known is not None and type(known).__qualname__ != type(mechanism).__qualname__:
        raise InputError(f"the name {mechanism.name!r} already belongs to {type(known).__name__}")
    _REGISTERED[mechanism.name] = mechanism


def mechanism_names() -> tuple[str, ...]:
    """The built-in names, then those that were registered."""
    return tuple(_REGISTERED)


def find_mechanism(mechanism: str | Mechanism) -> Mechanism:
    """The mechanism of a name, or the instance given."""
    if isinstance(mechanism, Mechanism):
        return mechanism
    require_choice("mechanism", mechanism, _REGISTERED)
    return _REGISTERED[mechanism]
