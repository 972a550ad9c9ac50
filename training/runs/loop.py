"""The training loop: learn for a stage, validate, save, and again.

A stage takes all its randomness from the run's seed and the step at which it starts. So a
checkpoint needs no generator or environment in it, and resuming repeats the same numbers.
"""

import math
import random
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from ...core.files import write_csv
from ...core.scenario import Scenario
from ...core.scenario.document import validate
from ...envs import make_env
from ...evaluation import evaluate
from ...evaluation.play import home_days
from ...evaluation.progress import Progress
from ...evaluation.report.learning_curves import save_learning_figure
from ..learners.algorithms import ALGORITHMS
from ..learners.arrays import Arrays, under_prefix, with_prefix
from ..learners.scaling import ScaledEnv, measure_statistics, require_finite
from ..learners.settings import SETTINGS_OF, checkpoint_steps, whole_days_steps
from ..learners.spikes import with_price_spikes
from ..learners.vector_adapter import VectorAdapter
from ..locked_files import write_or_stand_in
from .archive import damaged, read_archive, write_archive
from .board import Log, tensorboard_log
from .record import (
    CHECKPOINT,
    CURVE,
    FIGURE,
    FORMAT_VERSION,
    POLICY,
    TENSORBOARD,
    Record,
    write_record,
)
from .run import policy_of, scoring_env

# Stable-Baselines3 draws from the process's global generators, so threads must take turns.
_GLOBAL_STATE = threading.RLock()


@contextmanager
def _repeatable() -> Iterator[None]:
    """One torch thread, which is also the fastest here. The caller's global state comes back."""
    with _GLOBAL_STATE, torch.random.fork_rng(devices=[]):
        threads, python_state = torch.get_num_threads(), random.getstate()
        numpy_state = np.random.get_state()  # noqa: NPY002
        checks = torch.distributions.Distribution._validate_args
        torch.set_num_threads(1)
        torch.distributions.Distribution.set_default_validate_args(False)
        try:
            yield
        finally:
            torch.distributions.Distribution.set_default_validate_args(checks)
            torch.set_num_threads(threads)
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


class TrainingLoop:
    """Trains the run in a folder from its last checkpoint to its budget."""

    def __init__(
        self,
        folder: Path,
        record: Record,
        scenarios: Sequence[Scenario],
        options: Mapping[str, Any],
    ) -> None:
        self.folder, self.record, self.recipe = folder, record, record.recipe
        self.settings = validate(SETTINGS_OF[self.recipe.algo], self.recipe.settings, str(folder))
        # The options as given may hold a mechanism, of which the recipe has only the name.
        role, options = self.recipe.role, self.recipe.options | dict(options)
        ceiling = self.recipe.action_ceilings.get("price_sum", math.inf)
        spiky = [
            with_price_spikes(each, self.settings.price_spikes, ceiling, self.recipe.seed + index)
            for index, each in enumerate(scenarios)
        ]
        self.env = make_env(role, self.settings.n_envs, scenario=spiky, split="train", **options)
        self.validations = [scoring_env(role, each, "validation", options) for each in scenarios]
        self.curve: list[dict[str, Any]] = []
        self.best: Arrays = {}
        self.best_step, self.seconds = 0, 0.0
        self.format_1_steps: int | None = None

    def run(self, workers: int, progress: Progress) -> None:
        saved, format_version = self._read_checkpoint()
        self._plan(workers, progress)
        stops = checkpoint_steps(self.settings, whole_days_steps(self.env))
        done = self.curve[-1]["step"] if self.curve else 0
        with (
            _repeatable(),
            tensorboard_log(self.folder / TENSORBOARD, first_step=done + bool(saved)) as log,
            progress(f"Training the {self.recipe.role}", max(stops[-1], done)) as advance,
        ):
            self._clock = time.process_time()
            self._build(saved)
            if not saved:
                self._checkpoint(0, None, log)
            elif format_version == 1:
                self._migrate_from_format_1()
            advance(done)
            for stop in (stop for stop in stops if stop > done):
                self.algorithm.learn(done, stop, self._seed(done), advance)
                self._checkpoint(stop, self.scaled.mean_reward, log)
                done = stop
            self._write_checkpoint({})
        self._publish(finished=True)

    def _seed(self, step: int) -> int:
        return int(np.random.SeedSequence([self.recipe.seed, step]).generate_state(1)[0])

    def _plan(self, workers: int, progress: Progress) -> None:
        envs = [self.env, *self.validations]
        with progress("Planning the homes' days", sum(map(home_days, envs))) as advance:
            for env in envs:
                env.prepare(workers, advance)

    def _build(self, saved: Arrays) -> None:
        env = VectorAdapter(self.env, info=False)
        self.statistics = under_prefix("statistics", saved) or measure_statistics(
            env, whole_days_steps(self.env), self.recipe.seed
        )
        self.scaled = ScaledEnv(env, self.statistics, self.settings)
        self.algorithm = ALGORITHMS[self.recipe.algo](self.scaled, self.settings, self.recipe.seed)
        self.untrained = self._actor()
        if saved:
            self.algorithm.restore(under_prefix("learner", saved))

    def _actor(self) -> Arrays:
        return self.algorithm.actor() | self.statistics

    def _validate(self, actor: Arrays) -> dict[str, Any]:
        """Each score's mean over the scenarios that have it."""
        results = [evaluate(policy_of(self.recipe, actor), env) for env in self.validations]
        self.headline = results[0].headline
        rows: list[dict[str, Any]]
        rows = [{"distance": result.distance, **result.scores} for result in results]
        known = {name: [row[name] for row in rows if row[name] is not None] for name in rows[0]}
        return {name: sum(each) / len(each) if each else None for name, each in known.items()}

    def _migrate_from_format_1(self) -> None:
        """Score again the policies that still exist, and choose among them by today's distance.

        The operator's old distance is another measure, so it moves to a column of its own.
        """
        self.format_1_steps = last_step = self.curve[-1]["step"]
        rows = {row["step"]: row for row in self.curve}
        actors = {0: self.untrained, self.best_step: self.best, last_step: self._actor()}
        if self.recipe.role == "operator":
            for row in self.curve:
                row["format_1_distance"], row["distance"] = row["distance"], None
        for step, actor in actors.items():
            scores = self._validate(actor)
            # Another version of torch may draw other first weights from the seed.
            then, now = rows[step]["return_per_day"], scores["return_per_day"]
            if step or math.isclose(then, now, rel_tol=1e-4):
                rows[step] |= scores
        if last_step and rows[last_step]["distance"] <= rows[self.best_step]["distance"]:
            self.best, self.best_step = actors[last_step], last_step

    def _checkpoint(self, step: int, train_reward: float | None, log: Log) -> None:
        actor = self._actor()
        require_finite(*actor.values())
        scores = self._validate(actor)
        # The untrained policy is a point of the curve, but never the result.
        earlier = (row["distance"] for row in self.curve[1:] if row["distance"] is not None)
        if self.settings.keep == "last" or scores["distance"] <= min(earlier, default=math.inf):
            self.best, self.best_step = actor, step
        self.curve.append({"step": step, "train_reward": train_reward, **scores})

        logged = {f"validation/{name}": value for name, value in scores.items()}
        log(step, logged | {"train/reward": train_reward, **self.algorithm.diagnostics()})
        self._write_checkpoint(self.algorithm.experience())
        self._publish(finished=False)

    def _write_checkpoint(self, experience: Arrays) -> None:
        now = time.process_time()
        self.seconds, self._clock = self.seconds + now - self._clock, now
        header = {
            "format_version": FORMAT_VERSION,
            "format_1_steps": self.format_1_steps,
            "curve": self.curve,
            "headline": self.headline,
            "best_step": self.best_step,
            "seconds": self.seconds,
        }
        arrays = with_prefix("learner", self.algorithm.state() | experience)
        arrays |= with_prefix("statistics", self.statistics) | with_prefix("best", self.best)
        write_archive(self.folder / CHECKPOINT, self.record.run_id, header, arrays)

    def _read_checkpoint(self) -> tuple[Arrays, int]:
        """The saved arrays, if any, and their format, which may be ahead of the record's."""
        path = self.folder / CHECKPOINT
        if not path.exists() and not self.record.status.steps_done:
            return {}, FORMAT_VERSION
        header, arrays = read_archive(path, self.record.run_id)
        self.curve, self.headline = header["curve"], header["headline"]
        self.best_step, self.seconds = header["best_step"], header["seconds"]
        if self.curve[-1]["step"] < self.record.status.steps_done:
            raise damaged(path, "is older than the rest of the run")
        self.best = under_prefix("best", arrays)
        self.format_1_steps = header.get("format_1_steps")
        return arrays, header.get("format_version", 1)

    def _publish(self, finished: bool) -> None:
        """Write the files that users read. All follow from the checkpoint, which comes first."""
        curve = pd.DataFrame(self.curve, dtype=float).astype({"step": int})
        write_archive(self.folder / POLICY, self.record.run_id, {"step": self.best_step}, self.best)
        write_or_stand_in(self.folder / CURVE, lambda path: write_csv(path, curve))
        if finished:
            title = f"{self.recipe.algo.upper()} {self.recipe.role}, seed {self.recipe.seed}"
            draw = partial(save_learning_figure, curve, self.headline, self.best_step, title)
            write_or_stand_in(self.folder / FIGURE, draw)
        kept = next(row for row in self.curve if row["step"] == self.best_step)
        status = self.record.status.model_copy(
            update={
                "steps_done": self.curve[-1]["step"],
                "best_step": self.best_step,
                "finished": finished,
                "validation": {name: kept[name] for name in self.headline},
                "train_seconds": round(self.seconds, 1),
                "format_1_steps": self.format_1_steps,
            }
        )
        write_record(self.folder, self.record.model_copy(update={"status": status}))
