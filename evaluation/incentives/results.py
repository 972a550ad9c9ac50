"""What an audit finds. Money is in USD, and a share is a ratio of sums."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...core.market import Mechanism, Terms
from .misreport import Misreport, best_misreport
from .outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd


PAYS, UNBOUNDED, NOT_FOUND = "lying pays", "unbounded", "no profitable lie found"


@dataclass(frozen=True)
class Probe:
    """One kind of lie: a channel or "joint", how long a γ is held, and how many homes tell it."""

    channel: str
    gamma_report: str = "round"
    liars: int = 1


PROBES = {
    "gamma": Probe("gamma"),
    "gamma-day": Probe("gamma", "day"),
    "baseline": Probe("baseline"),
    "range": Probe("range"),
    "joint": Probe("joint"),
    "gamma-pair": Probe("gamma", liars=2),
}


@dataclass(frozen=True)
class WorstRound:
    """The round in which lying gains most, or the day for a γ that is held."""

    time: str
    homes: list[str]
    report: Any
    gain_usd_per_hour: float
    arguments: dict[str, Any]
    """`best_misreport(**arguments)` finds that report and that gain again."""


@dataclass(frozen=True)
class LieFinding:
    """One kind of lie under one mechanism. Figures are for one liar, or pair, among the truthful.

    Means and worst cases are over home-days. What the liar gains comes from the other homes, from
    the operator and from welfare: gain = −others + operator's deficit + welfare.
    """

    mechanism: str
    channel: str
    bidding: str
    verdict: str
    gain_usd_per_day: float
    standard_error: float | None
    worst_gain_usd_per_day: float
    income_share: float | None
    worst_income_share: float | None
    profitable_round_share: float
    unbounded_rounds: int
    others_usd_per_day: float | None
    operator_deficit_usd_per_day: float | None
    welfare_usd_per_day: float | None
    delivered_kwh_per_day: float | None
    """These four are changes from truth-telling, and None if the gain is unbounded. What is
    delivered is the real net injection, counted in the direction of each round's request."""
    worst_round: WorstRound | None


@dataclass(frozen=True)
class Truthful:
    """A mechanism when every home tells the truth."""

    mechanism: str
    income_usd_per_day: float
    """Flexibility income, for the mean home."""
    operator_deficit_usd_per_day: float
    participation_gain_usd_per_day: float
    """Individual rationality: utility less π·P⁰, for the mean home."""
    worst_participation_gain_usd_per_day: float
    losing_round_share: float
    losing_day_share: float
    """The shares of home-rounds and of home-days in which staying out would have been better."""


@dataclass(frozen=True)
class Equilibria:
    """The game in which all homes report γ strategically and bid consistently."""

    mechanism: str
    gamma_report: str
    games: int
    methods: dict[str, int]
    largest_nash_conv: float | None
    """In USD/h, among the equilibria found."""
    unsolved_nash_conv: float | None
    """In USD/h: the median of the nearest reports, in the games where none was found."""
    nash: Outcome
    truthful: Outcome
    """These two are taken over the games in which an equilibrium was found."""


@dataclass(frozen=True)
class Scaling:
    """A liar's mean gain in markets of other sizes, made by repeating the scenario's homes."""

    mechanism: str
    channel: str
    rounds: int
    homes: list[int]
    gain_usd_per_day: list[float]


@dataclass(frozen=True, eq=False)
class AuditResults:
    """The numbers of an audit. Every gain was found by search, so it is a lower bound."""

    scenario: str
    scenario_fingerprint: str
    split: str
    days: int
    homes: int
    home_days: int
    sampled: bool
    terms: Terms
    findings: list[LieFinding]
    truthful: list[Truthful]
    equilibria: list[Equilibria]
    scaling: list[Scaling]
    mechanisms: dict[str, Mechanism] = field(repr=False)

    def finding(
        self, mechanism: str, channel: str = "gamma", bidding: str = "consistent"
    ) -> LieFinding:
        """One finding. Raises KeyError for one that was not probed."""
        by_key = {(each.mechanism, each.channel, each.bidding): each for each in self.findings}
        return by_key[mechanism, channel, bidding]

    def replay(self, finding: LieFinding) -> Misreport | None:
        """Search a finding's worst round again, if it has one."""
        if finding.worst_round is None:
            return None
        arguments = dict(finding.worst_round.arguments)
        arguments["mechanism"] = self.mechanisms[finding.mechanism]
        return best_misreport(**arguments)

    def to_frame(self) -> pd.DataFrame:
        """A row for each finding."""
        import pandas as pd

        return pd.DataFrame([vars(each) for each in self.findings]).drop(columns="worst_round")
