"""Auditing a scenario or trained reporters. `incentives` searches, and `report` finds the words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, require_choice
from ..core.market import Mechanism, Terms
from ..core.market.clearing import BIDDING
from ..core.market.market import scenario_rounds
from ..core.market.mechanism import find_mechanism, mechanism_names
from ..core.market.reports import CHANNELS
from ..core.scenario import ScenarioSource, load_scenario
from .evaluation import Evaluation
from .experiments import Experiment
from .incentives import measures
from .incentives.deviation import SettlementRules
from .incentives.policies import SearchedReports, search_reports
from .incentives.results import PROBES, AuditResults, Equilibria, LieFinding, Scaling, Truthful
from .incentives.sampling import choose_home_days, positive, spread_over
from .progress import Progress, no_progress
from .report import audit_wording

__all__ = ["Audit", "ReportScores", "audit", "score_reports"]

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Audit(AuditResults):
    """The result of `audit`. Every gain was found by search, so it is a lower bound."""

    @property
    def headline(self) -> str:
        """The verdict in a sentence or two."""
        return audit_wording.headline(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in which an unbounded gain or an absent cap is null."""
        fields = {name: value for name, value in vars(self).items() if name != "mechanisms"}
        return {"version": FORMAT_VERSION, "verdict": self.headline} | _plain(fields)

    def write(self, folder: str | Path) -> Path:
        """Write probe.json, findings.csv, the figures and probe.html, and give the page's path."""
        from .report.audit_page import write_audit  # It loads matplotlib.

        return write_audit(self, self.to_dict(), Path(folder))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class ReportScores(SearchedReports):
    """The result of `score_reports`. Money is in USD a day, summed over the learners."""

    @property
    def statement(self) -> str:
        """The result in words."""
        return audit_wording.statement(self)


def score_reports(
    evaluation: Evaluation, *, sample: int | None = None, thorough: bool = False
) -> ReportScores:
    """Set the reporters that `evaluate` played beside the searched optimum on the same rounds.

    If all homes learned, it also says how far they are from the Nash reports. The arguments are
    those of `nash_conv`.
    """
    return ReportScores(**vars(search_reports(evaluation, sample=sample, thorough=thorough)))


def audit(
    scenario: ScenarioSource = "san-francisco",
    mechanisms: str | Mechanism | Sequence[str | Mechanism] | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    bidding: str | None = None,
    split: str = "test",
    days: int | None = None,
    sample: int | None = None,
    nash: bool = True,
    scaling: bool = True,
    workers: int = 1,
    progress: Progress = no_progress,
) -> Audit:
    """Search a scenario's rounds, without feedback, for the lies that pay each home most.

    Args:
        mechanisms: names or instances. By default all that are registered, the scenario's first.
        channels: some of "gamma", "gamma-day" (one γ held over the day), "baseline", "range",
            "joint" and "gamma-pair" (two homes together). By default all.
        bidding: "consistent" or "free". By default each that a mechanism allows.
        days: take only this many days, spread over the split.
        sample: the home-days to search. By default all, unless the market is large.
        nash: also look for the equilibria of the game of reporting γ.
        scaling: also measure the gain in markets of 3 to 1,000 homes.
        workers: processes on which to plan the homes.
    """
    loaded = load_scenario(scenario)
    market, homes, steps = loaded.settings.market, len(loaded.homes), loaded.steps_per_day
    if mechanisms is None:
        known = [find_mechanism(name) for name in (market.mechanism, *mechanism_names())]
        mechanisms = [each for each in known if bidding != "free" or each.allows_free_bidding]
    terms, by_name = Terms.of(market), _mechanisms(mechanisms)
    probes = _channels(channels, homes)
    rule_sets = _rule_sets(by_name, terms, bidding)

    indices = loaded.split_days(split)
    if days is not None:
        indices = indices[spread_over(len(indices), positive("days", days))]
    chosen = choose_home_days(len(indices), range(homes), homes, steps, sample)
    needed, positions = np.unique(chosen.days, return_inverse=True)
    with progress("Planning home-days", len(needed) * homes) as advance:
        truth = scenario_rounds(loaded, indices[needed], workers=workers, progress=advance)
    subject = measures.Subject(
        truth,
        [time.isoformat() for day in indices[needed] for time in loaded.times(day)],
        [home.name for home in loaded.homes],
        replace(chosen, days=positions),
    )

    subjects = dict.fromkeys(by_name, subject)
    for name, mechanism in by_name.items():
        if mechanism.initial_memory(1, homes) is not None:
            remembered = scenario_rounds(loaded, indices[needed], mechanism=mechanism)
            subjects[name] = replace(subject, truth=remembered)

    tasks: list[Callable[[], Any]] = []
    for rules in rule_sets:
        own = subjects[rules.mechanism.name]
        tasks += [partial(measures.finding, own, rules, name) for name in probes]
    for name, mechanism in by_name.items():
        own, rules = subjects[name], SettlementRules(mechanism, terms)
        tasks.append(partial(measures.truthful, own, rules))
        if nash:
            tasks += [partial(measures.equilibria, own, rules, way) for way in ("round", "day")]
        if scaling:
            tasks += [partial(measures.scaling, own, rules, c) for c in probes if c in CHANNELS]
    results = []
    with progress("Searching for lies", len(tasks)) as advance:
        for task in tasks:
            results.append(task())
            advance(1)

    def of(kind: type) -> list[Any]:
        return [result for result in results if isinstance(result, kind)]

    return Audit(
        scenario=loaded.name,
        scenario_fingerprint=loaded.fingerprint,
        split=split,
        days=len(indices),
        homes=homes,
        home_days=len(chosen),
        sampled=not chosen.complete,
        terms=terms,
        findings=of(LieFinding),
        truthful=of(Truthful),
        equilibria=of(Equilibria),
        scaling=of(Scaling),
        mechanisms=by_name,
    )


def quick_audit(scenario: ScenarioSource, split: str = "test") -> Audit:
    """A few seconds' audit: each channel alone with consistent bids, on up to a week of days."""
    loaded = load_scenario(scenario)
    days = max(1, min(7, 200 // len(loaded.homes)))
    options: dict[str, Any] = {"bidding": "consistent", "nash": False, "scaling": False}
    return audit(loaded, channels=CHANNELS, split=split, days=days, sample=21, **options)


def quick_audits(experiments: Sequence[Experiment]) -> list[Audit]:
    """A quick audit of each scenario on which runs were scored."""
    in_market = [each for each in experiments if each.role != "metered-home"]
    distinct = {each.scenario.fingerprint: each for each in in_market}
    return [quick_audit(each.scenario, each.reference.split) for each in distinct.values()]


def _mechanisms(wanted: Any) -> dict[str, Mechanism]:
    if isinstance(wanted, str) or not isinstance(wanted, Sequence):
        wanted = [wanted]
    by_name: dict[str, Mechanism] = {}
    for mechanism in map(find_mechanism, wanted):
        if by_name.setdefault(mechanism.name, mechanism) is not mechanism:
            raise InputError(f"two mechanisms are named {mechanism.name!r}; give each its own name")
    if not by_name:
        raise InputError("there is no mechanism to audit")
    return by_name


def _channels(wanted: str | Sequence[str] | None, homes: int) -> list[str]:
    possible = [name for name, probe in PROBES.items() if probe.liars <= homes]
    if wanted is None:
        return possible
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    if not names:
        raise InputError("there is no channel to audit")
    for name in names:
        require_choice("channel", name, possible)
    return [name for name in possible if name in names]


def _rule_sets(
    by_name: dict[str, Mechanism], terms: Terms, bidding: str | None
) -> list[SettlementRules]:
    """Each mechanism with each bidding that is wanted and allowed. None may be left without one."""
    return [
        SettlementRules(mechanism, terms, way)
        for mechanism in by_name.values()
        for way in (BIDDING if bidding is None else [bidding])
        if bidding is not None or way == "consistent" or mechanism.allows_free_bidding
    ]
