"""Scores on the suite, by task and over all tasks."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.processes import installed_version
from .statistics import RESAMPLES, Summary, interquartile_mean, summarise
from .suites import Suite

FORMAT_VERSION = 1
CONFIDENCE = 0.95
_OF_A_TASK = ("env_id", "options", "measure", "floor_name", "reference_name")


@dataclass(frozen=True)
class RunScore:
    """One algorithm on one task with one seed."""

    algorithm: str
    task: str
    seed: int
    score: float
    value: float
    """In the task's measure."""
    steps: int | None
    """The budget of a shipped recipe."""
    cpu_seconds: float


def over_tasks(scores: ArrayLike) -> Summary:
    """The interquartile mean of a table with a row a task and a column a seed.

    Its bootstrap is stratified: each task keeps its weight, and its seeds are drawn apart from the
    other tasks'.
    """
    table = np.asarray(scores, dtype=float)
    (tasks, seeds), values = table.shape, table.ravel()
    low = high = None
    if seeds > 1:
        generator, ordered, means = np.random.default_rng(0), np.sort(table), []
        for _ in range(10):  # In parts, to bound the memory that many seeds take.
            drawn = generator.integers(seeds, size=(RESAMPLES // 10, tasks, seeds))
            resampled = np.take_along_axis(ordered[None], drawn, axis=2)
            means.append(interquartile_mean(resampled.reshape(len(drawn), -1)))
        tail = (1 - CONFIDENCE) / 2
        low, high = np.quantile(means, [tail, 1 - tail]).tolist()
    iqm = float(interquartile_mean(values))
    return Summary(iqm, low, high, float(values.min()), tuple(values.tolist()))


@dataclass(frozen=True, eq=False, repr=False)
class BenchmarkResult:
    """What `benchmark` gives."""

    suite: Suite
    algorithms: Sequence[str]
    tasks: Sequence[str]
    seeds: int
    quick: bool
    runs: Sequence[RunScore]
    trained: Sequence[str]
    """The runs that this call trained, and did not find finished."""
    failures: dict[str, str]
    """Why each run that has no score failed."""

    def runs_of(self, algorithm: str, task: str) -> list[RunScore]:
        return [run for run in self.runs if (run.algorithm, run.task) == (algorithm, task)]

    def _scores(self, algorithm: str, task: str) -> list[float]:
        return [run.score for run in self.runs_of(algorithm, task)]

    @cached_property
    def by_task(self) -> dict[str, dict[str, Summary]]:
        """For each algorithm and task, the score over its seeds."""
        return {
            name: {task: summarise(self._scores(name, task), "higher") for task in self.tasks}
            for name in self.algorithms
        }

    @cached_property
    def overall(self) -> dict[str, Summary | None]:
        """Each algorithm's score over all tasks and seeds, or None if any of those is missing."""
        tables = {
            name: [self._scores(name, task) for task in self.suite] for name in self.algorithms
        }
        return {
            name: over_tasks(table) if all(len(row) == self.seeds for row in table) else None
            for name, table in tables.items()
        }

    @property
    def caveats(self) -> list[str]:
        """What a reader must know before quoting the scores."""
        notes = [self.suite.doubt] if self.suite.doubt else []
        if self.quick:
            notes.append("This is a quick run, to check a setup. Do not quote it as the benchmark.")
        if None in self.overall.values():
            notes.append("An overall score needs every task of the suite, and every seed of each.")
        if self.seeds == 1:
            notes.append("One seed gives no interval.")
        elif self.seeds < 5:
            notes.append("With fewer than five seeds, the intervals are too narrow.")
        return notes

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""

        def plain(summary: Summary | None) -> dict[str, Any] | None:
            if summary is None:
                return None
            return {name: getattr(summary, name) for name in ("iqm", "low", "high")}

        facts = (*_OF_A_TASK, "floor_value", "reference_value")
        return {
            "format_version": FORMAT_VERSION,
            "flexmarket": installed_version(),
            "suite_version": self.suite.version,
            "track": self.suite.track,
            "scenario_fingerprint": self.suite.scenario.fingerprint,
            "quick": self.quick,
            "seeds": self.seeds,
            "confidence": CONFIDENCE,
            "tasks": {
                task: {name: getattr(self.suite[task], name) for name in facts}
                for task in self.tasks
            },
            "algorithms": {
                name: {
                    "overall": plain(self.overall[name]),
                    "tasks": {task: plain(each) for task, each in self.by_task[name].items()},
                }
                for name in self.algorithms
            },
            "runs": [asdict(run) for run in self.runs],
            "caveats": self.caveats,
            "trained": list(self.trained),
            "failures": self.failures,
        }
