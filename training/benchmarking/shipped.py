"""The shipped recipes on a task of the suite."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...evaluation.suite_results import RunScore
from ...evaluation.suites import Task
from ..learners.settings import tuned_options
from ..runs.recipes import make_recipe
from ..runs.run import Run
from ..sweeps.grid import Job

QUICK_SHARE, QUICK_CHECKPOINTS = 0.2, 3
# The operator's recipe was tuned on whole days, and takes the reward's logarithm itself.
_TRAINING_OPTIONS: dict[str, dict[str, Any]] = {
    "operator": {"penalty": "absolute", "episode": "day"},
}


@dataclass(frozen=True)
class ShippedJob(Job):
    """A run with the tuned settings, which is scored from its folder."""

    task: Task

    @classmethod
    def of(cls, task: Task, algo: str, seed: int, quick: bool) -> "ShippedJob":
        env, scenarios = task.make_env().unwrapped, (task.scenario,)
        options = env.options | tuned_options(env.role) | _TRAINING_OPTIONS.get(task.name, {})
        recipe = make_recipe(env.role, scenarios, algo, seed, options, {})
        if quick:
            steps = math.ceil(QUICK_SHARE * recipe.settings["steps"])
            settings = {"steps": steps, "checkpoints": QUICK_CHECKPOINTS}
            recipe = make_recipe(env.role, scenarios, algo, seed, options, settings)
        return cls(f"{task.name}-{algo}-seed{seed}", algo, (), recipe, scenarios, task)

    def scored(self, folder: Path) -> RunScore:
        run = Run(folder)
        value = self.task.value(run.policy())
        score = self.task.normalise(value)
        return RunScore(
            self.label, self.task.name, run.seed, score, value, run.steps, run.train_seconds
        )
