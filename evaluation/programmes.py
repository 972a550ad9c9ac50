"""What a home gains by gaming its metered baseline, under each rule that a programme may have."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..baselines import metered, rules
from ..core.errors import InputError, require_choice
from ..core.scenario import Scenario, ScenarioSource, load_scenario
from ..envs.games.metered import MeteredGame
from ..envs.options import MeteredOptions
from .metered import MeteredEvaluation
from .progress import Progress, no_progress
from .references import rule_play

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_TERMS = (
    "event_probability",
    "flex_price",
    "days",
    "baseline_days",
    "window_hours",
    "adjustment_hours",
)
_SCORES = ("phantom_share", "paid_kwh", "delivered_kwh", "programme_payment_usd")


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
class ProgrammeAudit:
    """What `audit_programmes` gives."""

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

    def write(self, folder: str | Path) -> Path:
        """Write the page, its figures, JSON and CSV. Gives the page's path."""
        from .report.metered_page import write_programme_audit

        return write_programme_audit(self, Path(folder))


def _played(game: MeteredGame, workers: int) -> tuple[MeteredEvaluation, MeteredEvaluation]:
    """The best play that is known, and the honest one."""
    game.market.table.plan(game.split_days, workers)
    if not game.options.is_linear:
        game.market.table.plan(game.scenario.split_days("train"), workers)
    best = rules.reference if game.options.is_linear else metered.gamer
    return (
        MeteredEvaluation(game, rule_play(game, best)),
        MeteredEvaluation(game, rule_play(game, metered.honest)),
    )


def audit_programmes(
    scenario: ScenarioSource = "san-francisco",
    *,
    split: str = "test",
    homes: Sequence[int | str] | None = None,
    terms: Mapping[str, Any] | None = None,
    workers: int = 1,
    progress: Progress = no_progress,
) -> ProgrammeAudit:
    """Play each home's best known policy and its honest one, under each rule of a programme.

    Args:
        scenario: Whatever `load_scenario` takes.
        split: One episode begins on each of its days.
        homes: Indices or names; by default all.
        terms: `MeteredHome-v0`'s `event_probability`, `flex_price`, `days`, `baseline_days`,
            `window_hours` and `adjustment_hours`.
        workers, progress: As for `train`.
    """
    terms = terms or {}
    for name in terms:
        require_choice("each of a programme's terms", name, _TERMS)
    loaded, shared = load_scenario(scenario), MeteredOptions(rule="adjusted", **terms).as_dict()
    if homes is not None and (isinstance(homes, str) or not isinstance(homes, Sequence)):
        homes = [homes]
    chosen = range(len(loaded.homes)) if homes is None else map(loaded.home_index, homes)
    if not (indices := list(dict.fromkeys(chosen))):
        raise InputError("there is no home to probe")
    options_of: Mapping[str, Any] = programme_rules(shared["baseline_days"])
    results: list[Gaming] = []
    examples: dict[str, MeteredEvaluation] = {}
    with progress("Gaming each rule", len(options_of) * len(indices)) as advance:
        for rule, options in options_of.items():
            for home in indices:
                game = MeteredGame(loaded, split, MeteredOptions(home=home, **options, **terms))
                best, honest = _played(game, workers)
                examples.setdefault(rule, best)
                gaming, honestly = ({s: each[s] for s in _SCORES} for each in (best, honest))
                gain_usd, name = best["gaming_gain_usd"] or 0.0, loaded.homes[home].name
                results.append(
                    Gaming(rule, name, game.options.is_linear, gain_usd, gaming, honestly)
                )
                advance(1)
    return ProgrammeAudit(loaded, split, {name: shared[name] for name in _TERMS}, results, examples)
