"""The market's state, as named fields.

Several markets run side by side, so every array has a row a market. Nothing here is ever changed
once it is made: a step gives a new `State`, and an old one can be kept, shown and stepped again.
A `Struct` is like a dataclass, and is made in under half the time. `structs.replace` copies one.
"""

import numpy as np
from msgspec import Struct, field

from ..arrays import Floats, Records, Stock, record
from ..homes import LiveHomes
from .rounds import Rounds

HOME = record("baseline_kw", "headroom_kw", "footroom_kw", "gamma")
"""What a home (CMA) knows, or reports: P⁰, how far it can move up and down from there, and γ."""

TOTALS = record(
    "hour",
    "lem_price",  # π
    "baseline_kw",  # B
    "headroom_kw",
    "footroom_kw",
    "request_kw",  # R, the setpoint less B
    "equilibrium_kw",  # X*, which is R unless the round is capped
    regime=np.int64,
)

UNSOLVED = -1
"""The regime of a round whose equilibrium nobody has asked for. Its X* and prices are NaN."""

PRICES = record("price_sum", "energy_price")
"""s and μ. The price of flexibility is μ̃ = s − μ."""

AGENDA = record("lem_price", "request_quantile", day=np.int64, step=np.int64)
"""What is fixed about a round in advance. `day` and `step` index the scenario's series."""

SETTINGS = record(
    "step_hours",
    "margin",
    "max_markup",
    "request_min",
    "request_max",
    "request_kw_per_home",
    interior=np.int64,
    two_way=np.int64,
    feedback=np.int64,
    solves_ahead=np.int64,
)
"""A market's constants, as kernels read them."""

HOME_STOCK, TOTALS_STOCK = Stock(HOME), Stock(TOTALS)
PRICES_STOCK, AGENDA_STOCK = Stock(PRICES), Stock(AGENDA)


class OpenRound(Struct, eq=False):
    """A round that is not yet settled, as it truly is or as the homes report it."""

    homes: Records
    """`HOME`, of shape (markets, homes)."""
    totals: Records
    """`TOTALS`, of shape (markets,)."""
    equilibrium: Records
    """The equilibrium's `PRICES`. Those that an operator posts are another value, in `Action`."""

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "OpenRound":
        """Room for a kernel to fill. The last axis of `shape` is the homes."""
        markets = shape[:-1]
        return cls(
            next(HOME_STOCK[shape]), next(TOTALS_STOCK[markets]), next(PRICES_STOCK[markets])
        )

    @classmethod
    def of(cls, rounds: Rounds) -> "OpenRound":
        """Plain arrays as records, a market a round. Sums and the equilibrium are left at zero."""
        homes, totals = np.empty(rounds.gamma.shape, HOME), np.zeros(len(rounds), TOTALS)
        homes["baseline_kw"], homes["gamma"] = rounds.baseline_kw, rounds.gamma
        homes["headroom_kw"], homes["footroom_kw"] = rounds.headroom_kw, rounds.room_below_kw
        totals["lem_price"], totals["request_kw"] = rounds.lem_price, rounds.request_kw
        return cls(homes, totals, np.zeros(len(rounds), PRICES))

    def as_rounds(self, memory: Floats | None = None) -> Rounds:
        """A copy as plain arrays, which is how a mechanism or a probe takes it."""
        return Rounds(
            baseline_kw=self.homes["baseline_kw"].copy(),
            headroom_kw=self.homes["headroom_kw"].copy(),
            gamma=self.homes["gamma"].copy(),
            request_kw=self.totals["request_kw"].copy(),
            lem_price=self.totals["lem_price"].copy(),
            footroom_kw=self.homes["footroom_kw"].copy(),
            memory=None if memory is None else memory.copy(),
        )


class State(Struct, eq=False):
    """All that decides what happens next."""

    agenda: Records
    """`AGENDA`, of shape (markets, rounds): the rounds to be played, in order."""
    cleared: int
    """How many of them have been played."""
    round: OpenRound
    """The next round. When all are played it repeats the last, an instant after its end."""
    devices: LiveHomes | None
    """With feedback, the homes' devices as they stand."""
    memory: Floats | None
    """What the mechanism remembers, if anything."""
    done: bool = False
    """Whether the whole agenda has been played."""
    opened: dict[int, OpenRound] = field(default_factory=dict)
    """Rounds that are opened ahead, by their place in the agenda. It may be emptied at any time."""

    def __repr__(self) -> str:
        shown = (name for name in self.__struct_fields__ if name != "opened")
        return f"State({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


class Action(Struct, eq=False):
    """What the players do in a round. Whatever is left out is played as in the equilibrium."""

    prices: Records | None = None
    """The `PRICES` that the operator (CMO) posts, in place of the mechanism's."""
    moves_kw: Floats | None = None
    """Each home's move from its true baseline, or NaN for a home that does as it is asked."""
    reports: OpenRound | None = None
    """What the homes say of themselves."""
    free_bids: bool = False
    """Whether homes give their true best response to the prices, whatever they reported."""
