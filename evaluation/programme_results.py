"""The rules that a programme is probed under, and what each home makes of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..core.scenario import Scenario
from .metered import MeteredEvaluation

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


def programme_rules(baseline_days: int) -> dict[str, dict[str, Any]]:
    """The options of each rule that is probed: the three linear ones, then real programmes'."""
    highest = max(baseline_days // 2, 1)
    return {
        "mean": {"rule": "mean"},
        "adjusted": {"rule": "adjusted"},
        "control group": {"rule": "control_group"},
        "adjusted, 20% cap": {"rule": "adjusted", "adjustment_cap": 0.2},
        f"highest {highest} of {baseline_days}": {"rule": "mean", "highest_days": highest},
        "mean, no penalty": {"rule": "mean", "penalty": False},
    }


class Gaming(NamedTuple):
    """One home under one rule. Sums are for an episode."""

    rule: str
    home: str
    exact: bool
    """Whether the optimum played. If not, the gamer did, and the gain is a lower bound."""
    gaming_gain_usd: float
    gaming: dict[str, float | None]
    honest: dict[str, float | None]


@dataclass(frozen=True, eq=False)
class ProgrammeResults:
    """Each home under each rule."""

    scenario: Scenario
    split: str
    terms: dict[str, Any]
    """The programme's options that all rules share."""
    results: Sequence[Gaming]
    examples: dict[str, MeteredEvaluation]
    """The first home's play under each rule."""

    def to_frame(self) -> pd.DataFrame:
        """A row a rule and home. The honest policy's scores begin with `honest_`."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {name: getattr(each, name) for name in ("rule", "home", "exact", "gaming_gain_usd")}
            | each.gaming
            | {f"honest_{name}": value for name, value in each.honest.items()}
            for each in self.results
        ]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "version": FORMAT_VERSION,
            "scenario": self.scenario.name,
            "scenario_fingerprint": self.scenario.fingerprint,
            "split": self.split,
            "episodes": len(self.scenario.split_days(self.split)),
            "terms": self.terms,
            "rules": programme_rules(self.terms["baseline_days"]),
            "results": self._rows(),
        }
