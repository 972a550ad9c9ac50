"""What a home gains by gaming its metered baseline, under each rule that a programme may have."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..baselines import metered, rules
from ..core.errors import InputError, require_choice
from ..core.scenario import ScenarioSource, load_scenario
from ..envs.games.metered import MeteredGame
from ..envs.options import MeteredOptions
from .metered import MeteredEvaluation
from .programme_results import Gaming, ProgrammeResults, programme_rules
from .progress import Progress, no_progress
from .references import rule_play

_TERMS = (
    "event_probability",
    "flex_price",
    "days",
    "baseline_days",
    "window_hours",
    "adjustment_hours",
)
_SCORES = ("phantom_share", "paid_kwh", "delivered_kwh", "programme_payment_usd")


class ProgrammeAudit(ProgrammeResults):
    """What `audit_programmes` gives."""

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
        workers: As for `train`.
        progress: As for `train`.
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
