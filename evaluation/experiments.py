"""Scoring run folders: each policy over its seeds, beside the baselines on the same rounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..baselines.foresight import search_split, suits_foresight
from ..core.errors import InputError
from ..core.scenario import Scenario
from ..envs.registry import default_options
from .evaluation import Evaluation, evaluate, evaluate_baselines
from .held_out import days_seen
from .incentives.policies import SearchedReports, nash_conv, search_reports
from .play import home_days
from .pooling import PooledScores, pool
from .progress import Progress, no_progress
from .run_groups import Run, by_policy, by_rounds, differences, role_title, scenario_name
from .scores import SCORES
from .statistics import Summary, interquartile_mean, summarise

if TYPE_CHECKING:
    import pandas as pd

OnFailure = Callable[[Run, Exception], None]
Scores = dict[str, float | None]

# These shape the reward alone, so a title mentions them only to tell two experiments apart.
_REWARD_OPTIONS = ("reward", "penalty", "tracking_weight", "imbalance_weight")
# A smaller improvement on the untrained policy, as a share of its distance, is no learning.
_LEAST_IMPROVEMENT = 0.01
# Foresight's search plans every home again at each trial, so by default it is for small markets.
MOST_HOMES_FOR_FORESIGHT = 10


class WorstDay(NamedTuple):
    """The worst value of a score on any day, under any seed."""

    date: str
    seed: int
    value: float


@dataclass(frozen=True, eq=False)
class TrainedPolicy:
    """One policy: a run and its evaluation for each seed."""

    name: str
    runs: Sequence[Run]
    evaluations: Sequence[Evaluation]
    scores: Sequence[Scores]
    """Each evaluation's scores, with those of the probes."""
    searches: Sequence[SearchedReports | None]

    @cached_property
    def median(self) -> int:
        """The position of the median seed, or of the worse of the two in the middle."""
        ranked = np.argsort([each.distance for each in self.evaluations], kind="stable")
        return int(ranked[len(ranked) // 2])

    def seeds_no_better_than_untrained(self) -> list[int]:
        """By `distance` on the validation days. A learning curve starts with the untrained policy.

        Raises:
            InputError: if a run's learning curve cannot be read.
        """
        seeds = []
        for run in self.runs:
            distance = run.learning_curve().set_index("step")["distance"]
            untrained, kept = distance.get(0, np.nan), distance.get(run.best_step, np.nan)
            if untrained - kept <= _LEAST_IMPROVEMENT * abs(untrained):
                seeds.append(run.seed)
        return seeds

    def over_seeds(self, table: str) -> pd.DataFrame:
        """The interquartile mean of each cell of "by_regime", "by_home" or "by_day"."""
        import pandas as pd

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
    policies: Sequence[TrainedPolicy]
    baselines: dict[str, Evaluation]
    pooled: PooledScores

    @property
    def reference(self) -> Evaluation:
        return self.baselines[self.reference_name]

    @property
    def reference_name(self) -> str:
        """The reference, or where no optimum is known the best policy that is."""
        return _reference_name(self.baselines)

    @property
    def role(self) -> str:
        return self.reference.role

    @property
    def options(self) -> dict[str, Any]:
        return self.reference.options

    @property
    def days(self) -> int:
        return len(self.scenario.split_days(self.reference.split))

    def value(self, policy: str, score: str) -> float | None:
        """A policy's interquartile mean, if it has that score."""
        summary = self.pooled[policy].get(score)
        return None if summary is None else summary.iqm

    def advantage(self, policy: TrainedPolicy) -> Summary:
        """Each seed's daily return less the reference's: in USD for homes, else in reward."""
        name = "return_per_day" if self.reference.is_operator else "utility_usd_per_day"
        theirs = self.reference[name] or 0.0
        return summarise([(each[name] or 0.0) - theirs for each in policy.evaluations], "higher")

    def days_seen(self, policy: TrainedPolicy) -> dict[str, int]:
        """How many of the scored days have the prices, weather or loads of a day of training."""
        return days_seen(policy.runs[0].scenarios, self.scenario, self.reference.split)


def _reference_name(baselines: Mapping[str, Evaluation]) -> str:
    return "reference" if "reference" in baselines else "gamer"


def score_runs(
    runs: Sequence[Run],
    split: str,
    scenario: Scenario | Sequence[Scenario] | None,
    progress: Progress = no_progress,
    foresight: bool | None = None,
) -> list[Experiment]:
    """Sort runs into experiments and score each, on a split of some scenarios or of its own.

    `foresight` says whether a bidder with feedback is compared with that policy. By default it is,
    in a small market.
    """
    groups = by_rounds(runs, [scenario] if isinstance(scenario, Scenario) else scenario or [])
    # Planning may take long, so all that can be refused is refused first.
    policies = [by_policy(group) for _, group in groups]
    for run in runs:
        run.policy()
    envs = [[_env_of(run, split, scored) for run in group][-1] for scored, group in groups]
    if foresight and not any(suits_foresight(env.game) for env in envs):
        raise InputError("foresight is for a run of one bidder with feedback, and none was given")
    return [
        _score_on(env, _title(env, envs), named, progress, None, foresight)
        for env, named in zip(envs, policies, strict=True)
    ]


def score_experiment(
    title: str,
    policies: Mapping[str, Sequence[Run]],
    split: str,
    scenario: Scenario | None = None,
    progress: Progress = no_progress,
    on_failure: OnFailure | None = None,
) -> Experiment:
    """Score runs that are already sorted: each policy's name maps to its runs, one a seed.

    All share a role and options. With `on_failure`, a run that cannot be scored is handed to it
    and left out, and so is a policy with no other run. Otherwise its error is raised.
    """
    first = next(run for runs in policies.values() for run in runs)
    return _score_on(_env_of(first, split, scenario), title, policies, progress, on_failure)


def _score_on(
    env: Any,
    title: str,
    named: Mapping[str, Sequence[Run]],
    progress: Progress,
    on_failure: OnFailure | None,
    foresight: bool | None = None,
) -> Experiment:
    if foresight is None:
        foresight = len(env.scenario.homes) <= MOST_HOMES_FOR_FORESIGHT
    foresight = foresight and suits_foresight(env.game)
    with progress("Planning home-days", home_days(env)) as advance:
        env.prepare(progress=advance)
    if foresight:
        with progress("Searching with foresight", len(env.game.split_days)) as advance:
            search_split(env.game, advance)
    policies = []
    with progress("Scoring", 1 + sum(map(len, named.values()))) as advance:
        baselines = evaluate_baselines(env, foresight=foresight)
        rivals = {name: each.scores for name, each in baselines.items()}
        best = _reference_name(baselines)
        rivals[best] = rivals[best] | _nash_conv(baselines[best])
        advance(1)
        for name, runs in named.items():
            scored = []
            for run in runs:
                try:
                    scored.append((run, *_probed(evaluate(run.policy(), env, foresight=foresight))))
                except Exception as error:
                    if on_failure is None:
                        raise
                    on_failure(run, error)
                advance(1)
            if scored:
                policies.append(TrainedPolicy(name, *zip(*scored, strict=True)))
    pooled = pool({each.name: each.scores for each in policies} | rivals)
    pooled = replace(pooled, headline=baselines[best].headline)
    return Experiment(title, env.scenario, policies, baselines, pooled)


def _probed(evaluation: Evaluation) -> tuple[Evaluation, Scores, SearchedReports | None]:
    """An evaluation, its scores with those of the probes, and a reporter's search in full."""
    if evaluation.role != "reporter":
        return evaluation, evaluation.scores | _nash_conv(evaluation), None
    search = search_reports(evaluation)
    scores = evaluation.scores | {
        "searched_gain_usd_per_day": search.searched_gain_usd_per_day,
        "share_of_searched_gain": search.share_of_searched_gain,
    }
    if search.learners == evaluation.bids_kw.shape[1]:
        return evaluation, scores | {"nash_conv_usd_per_day": search.regret_usd_per_day}, search
    return evaluation, scores | _nash_conv(evaluation), search


def _nash_conv(evaluation: Evaluation) -> Scores:
    if evaluation.role not in ("bidder", "reporter"):
        return {}
    return {"nash_conv_usd_per_day": nash_conv(evaluation).usd_per_day}


def _env_of(run: Run, split: str, scenario: Scenario | None) -> Any:
    try:
        return run.make_env(split, scenario)
    except InputError as error:
        name = (scenario or run.scenarios[0]).name
        raise InputError(f"{run.folder} cannot be scored on {name}: {error}") from error


def _title(env: Any, envs: Sequence[Any]) -> str:
    """The role and scenario, with the options that are not the defaults."""
    usual = default_options(env.role)
    # A metered home's `penalty` is a rule of its programme.
    for key in env.options.keys() & (("reward",) if "rule" in env.options else _REWARD_OPTIONS):
        if all(other.options[key] == env.options[key] for other in envs if other.role == env.role):
            usual[key] = env.options[key]
    options = ", ".join(differences(env.options, [usual]))
    name = scenario_name(env.scenario, [other.scenario for other in envs])
    return f"{role_title(env.role)} on {name}" + f" ({options})" * bool(options)
