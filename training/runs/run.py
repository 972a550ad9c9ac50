"""Reading a run folder."""

from __future__ import annotations

import functools
import json
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import InputError
from ...core.market import Mechanism
from ...core.scenario import Scenario, ScenarioSource, load_scenario, open_saved_scenario
from ...core.scenario.saved import FACTS_FILE
from ...envs.base import Scenarios, load_scenarios
from ...envs.registry import default_options, make_env
from ...evaluation.mechanism_identity import MechanismIdentity, identify
from ..learners.arrays import Arrays
from ..learners.policy import Policy
from ..learners.settings import agents_per_market
from ..locked_files import latest
from .archive import damaged, read_archive
from .record import CURVE, POLICY, Recipe, read_record, scenario_folder

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]


def policy_of(recipe: Recipe, actor: Arrays) -> Policy:
    """The policy that an actor's weights and statistics make."""
    return Policy(
        recipe.role,
        tuple(recipe.observation_names),
        tuple(recipe.action_names),
        dict(recipe.action_ceilings),
        recipe.settings["activation"],
        recipe.algo != "ppo",
        actor,
        np.random.default_rng(recipe.seed),
        recipe.mechanism,
        recipe.options.get("scaling", "asinh"),
    )


def scoring_env(role: str, scenario: Scenarios, split: str, options: dict[str, Any]) -> Any:
    """A vector environment that plays all days of a split at once."""
    first = load_scenarios(scenario)[0]
    size = len(first.split_days(split)) * agents_per_market(options, len(first.homes))
    return make_env(role, size, scenario=scenario, split=split, **options)


def warn_of_unrecorded(folder: Path, found: MechanismIdentity | None) -> None:
    """Say that a run of format 1 cannot vouch for a user's mechanism."""
    if found and found.code_sha256:
        warnings.warn(
            f"the run in {folder} recorded only the name of its mechanism, {found.name!r}, so it "
            f"may have been trained under another one than this {found.class_name}",
            stacklevel=3,
        )


class Run:
    """A run folder, as it was when opened.

    Attributes:
        folder, role, algo, seed, scenario_name: What was trained, and where it is.
        options: The environment's options, with the defaults filled in.
        settings: The algorithm's settings, likewise.
        mechanism: The `name`, `class_name`, `code_sha256` and `parameters` of the mechanism that it
            learned under. None if the run began in format 1, which did not record them.
        steps, steps_done, finished: The budget, and how far training has come.
        best_step: The step of the checkpoint that is the run's policy.
        validation: That policy's main scores on the validation days.
        train_seconds: The CPU time of learning and validating.
        versions: The versions of the libraries that trained it.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = Path(folder).expanduser()
        self._record = record = read_record(self.folder)
        recipe, status = record.recipe, record.status
        self.role, self.algo, self.seed = recipe.role, recipe.algo, recipe.seed
        # An option that is newer than the run had its default then.
        self.options = default_options(recipe.role) | recipe.options
        self.settings, self.mechanism = dict(recipe.settings), recipe.mechanism
        self.steps: int = self.settings["steps"]
        self.steps_done, self.best_step = status.steps_done, status.best_step
        self.finished, self.train_seconds = status.finished, status.train_seconds
        self.validation = dict(status.validation)
        self.scenario_name, self.versions = record.scenario_name, dict(record.versions)

    def __repr__(self) -> str:
        return (
            f"<Run {str(self.folder)!r}: {self.role}, {self.algo}, seed {self.seed}, "
            f"{self.steps_done:,} of {self.steps:,} steps>"
        )

    @functools.cached_property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The scenarios that it was trained on, from the copies in the folder."""
        return tuple(
            self._saved_scenario(scenario_folder(self.folder, index), fingerprint)
            for index, fingerprint in enumerate(self._record.recipe.fingerprints)
        )

    @property
    def scenario(self) -> Scenario:
        """The scenario that it was trained on, or the first of several."""
        return self.scenarios[0]

    def _saved_scenario(self, folder: Path, fingerprint: str) -> Scenario:
        try:
            scenario = open_saved_scenario(folder)
        except InputError as error:
            raise damaged(folder, f"cannot be read ({error})") from None
        # The fingerprint as it was saved, since a later version may compute another.
        saved = json.loads((folder / FACTS_FILE).read_bytes())["fingerprint"]
        if saved != fingerprint:
            raise InputError(
                f"the run in {self.folder} is mismatched: its scenario belongs to another run"
            )
        return scenario

    def _trained(self, name: str) -> Path:
        path = self.folder / name
        if not self.steps_done and not path.exists():
            raise InputError(
                f"the run in {self.folder} stopped before its first checkpoint; resume it"
            )
        return path

    def policy(self) -> Policy:
        """The policy of the checkpoint that was best on the validation days."""
        _, actor = read_archive(self._trained(POLICY), self._record.run_id)
        return policy_of(self._record.recipe, actor)

    def learning_curve(self) -> pd.DataFrame:
        """A row a checkpoint: `step`, `train_reward`, `distance` and the validation scores."""
        import pandas as pd

        path = latest(self._trained(CURVE))
        try:
            curve = pd.read_csv(path, dtype=float)
            curve = curve.astype({"step": int, "distance": float})
        except (OSError, ValueError, KeyError) as error:
            raise damaged(path, f"cannot be read ({error})") from None
        if curve.empty or curve["step"].max() < self.steps_done:
            raise damaged(path, "is cut short")
        return curve

    def make_env(
        self, split: str = "test", scenario: ScenarioSource | None = None, **options: Any
    ) -> Any:
        """The run's environment, as a vector that holds every day of a split, for `evaluate`.

        `scenario` and `options` replace the run's own, if the policy still fits. Where the
        mechanism's name now stands for another one than in training, that is refused, unless it is
        given as `mechanism=`. Of a run's several scenarios, the default is the first.
        """
        chosen = self.scenario if scenario is None else load_scenario(scenario)
        env = scoring_env(self.role, chosen, split, self.options | options)
        if options.get("mechanism") is None:
            self._require_own_mechanism(env.mechanism)
        policy_of(self._record.recipe, {}).check_env(env)
        return env

    def _require_own_mechanism(self, found: Mechanism) -> None:
        if self.mechanism is None:
            warn_of_unrecorded(self.folder, identify(found))
        elif doubt := self.mechanism.doubt(found):
            raise InputError(
                f"{self.folder}: {doubt}. Register the run's own mechanism, or give the one that "
                "you mean to run.make_env(mechanism=…)"
            )


def open_run(folder: Folder) -> Run:
    """Open a run folder. This needs no torch, and runs no code from the folder."""
    return Run(folder)


def load_policy(run: Folder | Run, env: Any = None) -> Policy:
    """The policy of a run, with `predict` as in Stable-Baselines3.

    Raises:
        InputError: if the run is damaged, or if `env` is given and does not fit the policy.
    """
    policy = (run if isinstance(run, Run) else Run(run)).policy()
    if env is not None:
        policy.check_env(env)
    return policy
