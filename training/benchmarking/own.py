"""A researcher's own algorithm, named as `module:function`, on a task of the suite."""

import hashlib
import importlib
import inspect
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.files import write_text
from ...core.scenario.document import validate
from ...core.section import Section
from ...evaluation.suite_results import RunScore
from ...evaluation.suites import VERSION, Task
from ..runs.archive import damaged
from ..sweeps.workers import reason

FORMAT_VERSION = 1
SCORE = "score.json"


class _Saved(Section):
    """The contents of `score.json`."""

    format_version: int
    facts: dict[str, str | int]
    value: float
    cpu_seconds: float


def find_algorithm(name: str) -> tuple[Callable[[Task, int], Any], str]:
    """The function of a name, and a hash of its module's file, which is empty if there is none."""
    module_name, _, function_name = name.partition(":")
    parts = [*module_name.split("."), function_name]
    if not all(part.isidentifier() for part in parts) or module_name.endswith(".py"):
        raise InputError(
            f"an algorithm is ppo, sac, td3 or module:function, such as my_agent:train for the "
            f"function train in my_agent.py, not {name!r}"
        )
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise InputError(f"the module of {name} cannot be imported: {reason(error)}") from error
    function = getattr(module, function_name, None)
    if not callable(function):
        raise InputError(f"the module {module_name} has no function {function_name}")
    try:
        inspect.signature(function).bind("task", "seed")
    except TypeError as error:
        raise InputError(f"{name} must take a task and a seed ({error})") from None
    path = Path(getattr(module, "__file__", None) or "")
    return function, hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


@dataclass(frozen=True)
class OwnJob:
    """One call of the function. Its policy is scored where it was made, and only that is kept."""

    algorithm: str
    source_sha256: str
    task: Task
    seed: int

    @property
    def name(self) -> str:
        return f"{self.task.name}-{self.algorithm.replace(':', '-')}-seed{self.seed}"

    def _facts(self) -> dict[str, str | int]:
        return {
            "algorithm": self.algorithm,
            "source_sha256": self.source_sha256,
            "suite_version": VERSION,
            "scenario_fingerprint": self.task.scenario.fingerprint,
            "task": self.task.name,
            "seed": self.seed,
        }

    def _read(self, folder: Path) -> _Saved:
        path = folder / SCORE
        try:
            document = json.loads(path.read_bytes())
        except (ValueError, RecursionError) as error:
            raise damaged(path, f"is not valid JSON ({error})") from None
        saved = validate(_Saved, document, str(damaged(path, "is not valid")))
        if saved.format_version != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {saved.format_version}, and this flexmarket reads "
                f"{FORMAT_VERSION}"
            )
        if changed := [
            name for name, fact in self._facts().items() if saved.facts.get(name) != fact
        ]:
            words = ", ".join(name.removesuffix("_sha256").replace("_", " ") for name in changed)
            raise InputError(f"the score in {folder} is mismatched: it has another {words}")
        return saved

    def is_finished(self, folder: Path) -> bool:
        return (folder / SCORE).exists() and bool(self._read(folder))

    def train(self, folder: Path) -> None:
        function, source_sha256 = find_algorithm(self.algorithm)
        if source_sha256 != self.source_sha256:
            raise InputError(
                f"the file of {self.algorithm} is not the one that the benchmark began with: it "
                "was edited, or this worker has another"
            )
        start = time.process_time()
        try:
            policy = function(self.task, self.seed)
        except SystemExit as error:
            raise InputError(
                f"{self.algorithm} exited ({error.code}), and gave no policy"
            ) from None
        seconds = round(time.process_time() - start, 1)
        if policy is None:
            raise InputError(f"{self.algorithm} returned None, and must return a policy")
        saved = _Saved(
            format_version=FORMAT_VERSION,
            facts=self._facts(),
            value=self.task.value(policy),
            cpu_seconds=seconds,
        )
        write_text(folder / SCORE, saved.model_dump_json(indent=2) + "\n")

    def keep(self, files: dict[str, bytes], folder: Path) -> None:
        if SCORE in files:
            write_text(folder / SCORE, files[SCORE].decode())
        else:
            (folder / SCORE).unlink(missing_ok=True)

    def scored(self, folder: Path) -> RunScore:
        saved = self._read(folder)
        score = self.task.normalise(saved.value)
        return RunScore(
            self.algorithm, self.task.name, self.seed, score, saved.value, None, saved.cpu_seconds
        )
