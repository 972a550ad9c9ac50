"""The frozen suite: tasks whose scores mean the same in every paper."""

import copy
import json
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from ..baselines.policy import StatePolicy
from ..core.errors import InputError, require_choice
from ..core.scenario import Scenario, load_scenario
from .evaluation import evaluate
from .suite_tasks import MEASURES, POLICIES, TASKS, Definition, MakePolicy

__all__ = ["Suite", "Task", "suite"]

VERSION = 1
TRACKS = {"synthetic": "san-francisco", "real": "san-francisco-real"}
RECORD_FILE = Path(__file__).with_name(f"suite_v{VERSION}.json")
# These leave the market, the observation and the action as they are.
_FREE_OPTIONS = ("reward", "penalty", "episode", "info", "render_mode", "autoreset_mode")


@dataclass(frozen=True, repr=False)
class Task(Definition):
    """One task on one track.

    Attributes:
        name, env_id, options, scenario: What is played.
        measure: `"largest_error"` or `"utility_usd_per_day"`.
        floor_name, reference_name: The policies that score 0 and 1.
        floor_value, reference_value: Their recorded measures on the test days.
    """

    name: str
    scenario: Scenario
    floor_value: float
    reference_value: float

    def __repr__(self) -> str:
        return f"<Task {self.name!r}: {self.env_id} on {self.scenario.name!r}>"

    def make_env(self, split: str = "train", num_envs: int | None = None, **options: Any) -> Any:
        """The task's environment, or with `num_envs` its native vector environment.

        `options` may change how the agent is taught, as `reward="gain"` does, but not the task.
        """
        # A metered home's `penalty` is a rule of its programme, and not a shape of its reward.
        free = [n for n in _FREE_OPTIONS if n != "penalty" or self.measure == "largest_error"]
        if fixed := [name for name in options if name not in free]:
            raise InputError(
                f"the task {self.name} is frozen, so {fixed[0]} cannot be set; only "
                f"{', '.join(free)} can, where its environment has them"
            )
        arguments = {"scenario": self.scenario, "split": split, **self.options, **options}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*is out of date")  # The task fixes the version.
            if num_envs is None:
                return gym.make(self.env_id, **arguments)
            return gym.make_vec(self.env_id, num_envs, **arguments)

    def floor(self, env: Any) -> Any:
        """The policy that scores 0, for one of this task's environments."""
        return POLICIES[self.floor_name](env)

    def reference(self, env: Any) -> Any:
        """The policy that scores 1, for one of this task's environments."""
        return POLICIES[self.reference_name](env)

    def value(
        self, policy: Any = None, *, make_policy: MakePolicy | None = None, split: str = "test"
    ) -> float:
        """A policy's measure on a split's days. Its arguments are as for `score`."""
        if (policy is None) == (make_policy is None):
            raise InputError("give either a policy or make_policy, a function of the environment")
        env = self.make_env(split)
        if make_policy is not None:
            policy = make_policy(env)
        if isinstance(policy, StatePolicy) or (make_policy is None and _takes_batches(policy)):
            env = self.make_env(split, len(self.scenario.split_days(split)))
        if isinstance(policy, StatePolicy):
            policy = policy.bound_to(env)
        scores = evaluate(policy, env).scores
        values = [math.nan if (v := scores[name]) is None else v for name in MEASURES[self.measure]]
        if not all(map(math.isfinite, values)):
            raise InputError(f"the policy has no finite {self.measure} on the task {self.name}")
        return max(values)

    def normalise(self, value: float) -> float:
        """The score of a measure on the test days."""
        return (value - self.floor_value) / (self.reference_value - self.floor_value)

    def score(self, policy: Any = None, *, make_policy: MakePolicy | None = None) -> float:
        """Play the test days: the floor scores 0 and the reference 1. It is not clipped.

        Args:
            policy: Whatever `evaluate` takes. A run's policy and a Stable-Baselines3 model get a
                batch of observations, and any other gets one at a time.
            make_policy: In its place, a function from the single test environment to a policy.
        """
        return self.normalise(self.value(policy, make_policy=make_policy))


def _takes_batches(policy: Any) -> bool:
    packages = {kind.__module__.partition(".")[0] for kind in type(policy).__mro__}
    return not packages.isdisjoint({"flexmarket", "stable_baselines3"})


class Suite(Mapping[str, Task]):
    """The tasks of one track, by name.

    Attributes:
        version: Scores can be compared within one version and track.
        track, scenario: The track's name, and its scenario.
        fingerprint: The scenario's fingerprint when the suite was frozen.
    """

    def __init__(self, track: str, scenario: Scenario, record: Mapping[str, Any]) -> None:
        self.version, self.track, self.scenario = VERSION, track, scenario
        self.fingerprint: str = record["fingerprint"]
        self._tasks = {
            name: Task(**copy.deepcopy(vars(TASKS[name])), name=name, scenario=scenario, **values)
            for name, values in record["tasks"].items()
        }

    def __getitem__(self, name: str) -> Task:
        return self._tasks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tasks)

    def __len__(self) -> int:
        return len(self._tasks)

    def __repr__(self) -> str:
        return f"<Suite version {self.version}, track {self.track!r}: {', '.join(self)}>"

    @property
    def doubt(self) -> str | None:
        """Why scores made here may not be comparable, if there is a reason."""
        if self.scenario.fingerprint == self.fingerprint:
            return None
        return (
            f"The scenario {self.scenario.name} is not bit for bit the one that version "
            f"{self.version} of the suite recorded. Another processor or library may only round "
            "differently: check that task.score(make_policy=task.floor) is 0, and that the "
            "reference's score is 1."
        )


def suite(track: str = "synthetic") -> Suite:
    """The frozen tasks by name. The track `"real"` needs the files of `flexmarket download`."""
    require_choice("track", track, TRACKS)
    record = json.loads(RECORD_FILE.read_bytes())["tracks"][track]
    tasks = Suite(track, load_scenario(TRACKS[track]), record)
    if tasks.doubt:
        warnings.warn(tasks.doubt, stacklevel=2)
    return tasks


def measure_record(scenario: Scenario) -> dict[str, Any]:
    """Play every floor and reference on a scenario's test days, and give a track's record."""
    values = {}
    for name, definition in TASKS.items():
        unknown: dict[str, Any] = {"floor_value": math.nan, "reference_value": math.nan}
        task = Task(**vars(definition), name=name, scenario=scenario, **unknown)
        values[name] = {
            "floor_value": task.value(make_policy=task.floor),
            "reference_value": task.value(make_policy=task.reference),
        }
    return {"fingerprint": scenario.fingerprint, "tasks": values}
