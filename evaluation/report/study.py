"""Scoring run folders: each policy over its seeds, beside the baselines on the same rounds."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.scenario import Scenario
from ..comparison import Comparison, compare
from ..evaluation import Evaluation, evaluate, evaluate_baselines
from ..formatting import counted
from ..incentives import ReportScores, nash_conv, score_reports
from ..scores import SCORES
from ..statistics import Summary, interquartile_mean, summarise
from .grouping import Run, by_policy, by_rounds, differences, scenario_name

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]
Scores = dict[str, float | None]

# These shape the reward alone, so a title mentions them only to tell two experiments apart.
_REWARD_OPTIONS = ("reward", "penalty", "tracking_weight", "imbalance_weight")


class WorstDay(NamedTuple):
    """The worst value of a score on any day, under any seed."""

    date: str
    seed: int
    value: float


@dataclass(frozen=True, eq=False)
class Learner:
    """One policy: a run and its evaluation for each seed."""

    name: str
    runs: Sequence[Run]
    evaluations: Sequence[Evaluation]
    scores: Sequence[Scores]
    """Each evaluation's scores, with those of the probes."""
    searches: Sequence[ReportScores | None]

    @cached_property
    def median(self) -> int:
        """The position of the median seed, or of the worse of the two in the middle."""
        ranked = np.argsort([each.distance for each in self.evaluations], kind="stable")
        return int(ranked[len(ranked) // 2])

    def over_seeds(self, table: str) -> pd.DataFrame:
        """The interquartile mean of each cell of "by_regime", "by_home" or "by_day"."""
        frames = [getattr(evaluation, table) for evaluation in self.evaluations]
        means = interquartile_mean(np.stack([frame.to_numpy(float) for frame in frames], axis=-1))
        return pd.DataFrame(means, frames[0].index, frames[0].columns)

    @cached_property
    def worst_days(self) -> dict[str, WorstDay]:
        """The worst day of each main score that has a value on any day."""
        worst = {}
        for name in self.evaluations[0].headline:
            days = [
                WorstDay(date, run.seed, value)
                for run, evaluation in zip(self.runs, self.evaluations, strict=True)
                for date, value in evaluation.by_day[name].dropna().items()
            ]
            if days:
                pick = max if SCORES[name].better == "lower" else min
                worst[name] = pick(days, key=lambda day: day.value)
        return worst


@dataclass(frozen=True, eq=False)
class Experiment:
    """The policies of one role and set of options, on the days of one scenario and split."""

    title: str
    scenario: Scenario
    learners: Sequence[Learner]
    baselines: dict[str, Evaluation]
    comparison: Comparison
    alone: bool
    """Whether no other experiment shares its report."""

    @property
    def reference(self) -> Evaluation:
        return self.baselines["reference"]

    @property
    def role(self) -> str:
        return self.reference.role

    @property
    def options(self) -> dict[str, Any]:
        return self.reference.options

    def label(self, learner: Learner) -> str:
        """A name for a policy that is unique within its report."""
        return learner.name if self.alone else f"{self.title}: {learner.name}"

    @property
    def days(self) -> int:
        return len(self.scenario.split_days(self.reference.split))

    @property
    def extent(self) -> str:
        """Such as "3 homes, 56 test days in 2021"."""
        split = self.reference.split
        days = counted(self.days, "day" if split == "all" else f"{split} day")
        first, last = (
            self.scenario.dates[d].year for d in self.scenario.split_days(split)[[0, -1]]
        )
        years = f"in {first}" if first == last else f"from {first} to {last}"
        return f"{counted(len(self.scenario.homes), 'home')}, {days} {years}"

    def value(self, policy: str, score: str) -> float | None:
        """A policy's interquartile mean, if it has that score."""
        summary = self.comparison[policy].get(score)
        return None if summary is None else summary.iqm

    def advantage(self, learner: Learner) -> Summary:
        """Each seed's daily return less the reference's: in USD for homes, else in reward."""
        name = "return_per_day" if self.role == "operator" else "utility_usd_per_day"
        theirs = self.reference[name] or 0.0
        return summarise([(each[name] or 0.0) - theirs for each in learner.evaluations], "higher")

    def notes(self, learner: Learner) -> list[str]:
        """What a reader must know before quoting a policy's scores."""
        run, notes = learner.runs[0], []
        if not run.finished:
            notes.append(f"Training stopped after {run.steps_done:,} of {run.steps:,} steps.")
        if untrained := [str(each.seed) for each in learner.runs if each.best_step == 0]:
            seeds = f"seed{'s' * (len(untrained) > 1)} {', '.join(untrained)}"
            notes.append(f"With {seeds}, no checkpoint did better than the untrained policy.")
        if run.scenario.fingerprint != self.scenario.fingerprint:
            name = scenario_name(run.scenario, [run.scenario, self.scenario])
            notes.append(f"It was trained on another scenario, {name}.")
        if seen := self._days_seen(run.scenario):
            notes.append(
                f"These scores are not held out: {seen:,} of the {counted(self.days, 'day')} "
                "served to train the policy or to choose its checkpoint."
            )
        return notes

    def _days_seen(self, trained: Scenario) -> int:
        """How many of the scored days, with the same prices, training could see."""
        seen = {
            trained.dates[day]: trained.lem_price[day]
            for split in ("train", "validation")
            for day in trained.split_days(split)
        }
        scenario = self.scenario
        return sum(
            np.array_equal(seen.get(scenario.dates[day], ()), scenario.lem_price[day])
            for day in scenario.split_days(self.reference.split)
        )


def score_runs(
    runs: Sequence[Run], split: str, scenario: Scenario | None, progress: Progress
) -> list[Experiment]:
    """Score runs on a split of a scenario, by default each run's own."""
    groups = by_rounds(runs, scenario)
    # Planning may take long, so all that can be refused is refused first.
    policies = [by_policy(group) for group in groups]
    actors = {run.folder: run.policy() for run in runs}
    envs = [_checked_env(group, split, scenario) for group in groups]
    experiments = []
    for env, named in zip(envs, policies, strict=True):
        home_days = len(env.scenario.split_days(split)) * len(env.scenario.homes)
        with progress("Planning home-days", home_days) as advance:
            env.prepare(progress=advance)
        with progress("Scoring", 1 + sum(map(len, named.values()))) as advance:
            baselines, learners = evaluate_baselines(env), []
            rivals = {name: each.scores for name, each in baselines.items()}
            rivals["reference"] = rivals["reference"] | _nash_conv(baselines["reference"])
            advance(1)
            for name, seeds in named.items():
                results = []
                for run in seeds:
                    results.append(_probed(evaluate(actors[run.folder], env)))
                    advance(1)
                evaluations, scores, searches = zip(*results, strict=True)
                learners.append(Learner(name, seeds, evaluations, scores, searches))
        comparison = compare({**{each.name: each.scores for each in learners}, **rivals})
        title, alone = _title(env, envs), len(envs) == 1
        experiments.append(Experiment(title, env.scenario, learners, baselines, comparison, alone))
    return experiments


def _probed(evaluation: Evaluation) -> tuple[Evaluation, Scores, ReportScores | None]:
    """An evaluation, its scores with those of the probes, and a reporter's search in full."""
    if evaluation.role != "reporter":
        return evaluation, evaluation.scores | _nash_conv(evaluation), None
    search = score_reports(evaluation)
    scores = evaluation.scores | {
        "searched_gain_usd_per_day": search.searched_gain_usd_per_day,
        "share_of_searched_gain": search.share_of_searched_gain,
    }
    if search.learners == evaluation.bids_kw.shape[1]:
        return evaluation, scores | {"nash_conv_usd_per_day": search.regret_usd_per_day}, search
    return evaluation, scores | _nash_conv(evaluation), search


def _nash_conv(evaluation: Evaluation) -> Scores:
    if evaluation.role == "operator":
        return {}
    return {"nash_conv_usd_per_day": nash_conv(evaluation).usd_per_day}


def _checked_env(runs: Sequence[Run], split: str, scenario: Scenario | None) -> Any:
    """The environment that the runs share, which each of them must fit."""
    for run in runs:
        try:
            env = run.make_env(split, scenario)
        except InputError as error:
            name = (scenario or run.scenario).name
            raise InputError(f"{run.folder} cannot be scored on {name}: {error}") from error
    return env


def _title(env: Any, envs: Sequence[Any]) -> str:
    """The role and scenario, with the options that are not the defaults."""
    usual = vars(env.game.options_type()) | {"channels": ["gamma"]}
    for key in env.options.keys() & _REWARD_OPTIONS:
        if all(other.options[key] == env.options[key] for other in envs if other.role == env.role):
            usual[key] = env.options[key]
    options = ", ".join(differences(env.options, [usual]))
    name = scenario_name(env.scenario, [other.scenario for other in envs])
    return f"{env.role.capitalize()} on {name}" + f" ({options})" * bool(options)
