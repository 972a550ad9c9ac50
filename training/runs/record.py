"""`run.json`: what a run is, how far it has come, and the names of the files beside it."""

import hashlib
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from ...core.errors import InputError
from ...core.files import write_text
from ...core.scenario.document import validate
from ...core.section import Section
from ...evaluation.mechanism_identity import MechanismIdentity
from ..locked_files import stand_in
from .archive import damaged

FORMAT_VERSION = 3
"""Format 1 has no `recipe.mechanism`, and its operator's `distance` leaves out capped rounds.
Formats 1 and 2 have one scenario, and so no `recipe.further_fingerprints`."""
RECORD = "run.json"
SCENARIO = "scenario"
POLICY = "policy.npz"
CHECKPOINT = "checkpoint.npz"
CURVE = "learning.csv"
FIGURE = "learning.png"
TENSORBOARD = "tensorboard"
# Files that a user may hold open come first, so that failing to remove one loses no training.
# The record comes last: a folder that is being emptied stays a run until it is empty.
_VIEWED = [name for each in (CURVE, FIGURE) for name in (each, stand_in(Path(each)).name)]
FILES = (*_VIEWED, TENSORBOARD, CHECKPOINT, POLICY, SCENARIO, RECORD)

_LIBRARIES = ("flexmarket", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")
_DIFFERENCES = {
    "scenario_fingerprint": "its scenario has other settings or data",
    "further_fingerprints": "its list of scenarios is another",
}

Role = Literal["operator", "bidder", "reporter", "blind-operator", "metered-home"]
Algo = Literal["ppo", "sac", "td3"]


class Recipe(Section):
    """All that decides a run's result, given the libraries."""

    role: Role
    algo: Algo
    seed: int
    options: dict[str, Any]
    settings: dict[str, Any]
    scenario_fingerprint: str
    observation_names: list[str]
    action_names: list[str]
    action_ceilings: dict[str, float]
    mechanism: MechanismIdentity | None = None
    """None in a run that began in format 1."""
    further_fingerprints: list[str] = []  # noqa: RUF012
    """Those of the scenarios after the first, where each episode draws one."""

    @property
    def fingerprints(self) -> list[str]:
        return [self.scenario_fingerprint, *self.further_fingerprints]

    def facts(self) -> dict[str, Any]:
        """Each fact by its own name, but for the budget, which resuming may change."""
        unused = {name for name in ("mechanism", "further_fingerprints") if not getattr(self, name)}
        facts = self.model_dump(exclude=unused)
        for table in ("options", "settings"):
            facts |= {f"{table}.{key}": value for key, value in facts.pop(table).items()}
        facts.pop("settings.steps", None)
        if not facts.get("settings.mirrored"):  # A run from before this setting keeps its id.
            facts.pop("settings.mirrored", None)
        return facts

    @property
    def run_id(self) -> str:
        """A hash of the facts, which ties the weights to the record."""
        return hashlib.sha256(json.dumps(self.facts(), sort_keys=True).encode()).hexdigest()

    def differences(self, asked: "Recipe") -> list[str]:
        """What another recipe changes, in words."""
        mine, theirs = self.facts(), asked.facts()
        changed = [name for name in mine | theirs if mine.get(name) != theirs.get(name)]
        changed = [name for name in changed if name != "mechanism"]
        # Another role or algorithm changes every option or setting along with it.
        changed = [name for name in changed if name in ("role", "algo")] or changed
        words = [
            _DIFFERENCES.get(name)
            or f"{name} is {mine.get(name)!r} in the run, not {theirs.get(name)!r}"
            for name in changed
            if not name.startswith(("observation_", "action_"))
        ]
        if self.mechanism and asked.mechanism and self.mechanism.name == asked.mechanism.name:
            words += [
                f"the mechanism {self.mechanism.name!r} is another one: {difference}"
                for difference in self.mechanism.differences(asked.mechanism)
            ]
        return words or ["its environment had another observation or action"] * bool(changed)


class Status(Section):
    """Where training stands."""

    steps_done: int = 0
    best_step: int = 0
    finished: bool = False
    train_seconds: float = 0.0
    validation: dict[str, float | None] = {}  # noqa: RUF012
    """The main scores of the policy kept."""
    earlier_budgets: list[int] = []  # noqa: RUF012 (pydantic copies it)
    """The budgets that the run had before it was resumed with another."""
    format_1_steps: int | None = None
    """In a run that began in format 1 and trained on, the step at which it did so."""


class Record(Section):
    """The contents of `run.json`."""

    format_version: int
    run_id: str
    recipe: Recipe
    scenario_name: str
    data_sha256: dict[str, str]
    """The hash of each data file that the first scenario was read from."""
    versions: dict[str, str]
    status: Status


def scenario_folder(folder: Path, index: int) -> Path:
    """Where a run keeps each of its scenarios: `scenario`, then `scenario/2` and so on."""
    return folder / SCENARIO / str(index + 1) if index else folder / SCENARIO


def library_versions() -> dict[str, str]:
    """The versions that can change a result."""
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return versions | {"python": platform.python_version()}


def write_record(folder: Path, record: Record) -> None:
    """Write `run.json`, in today's format whichever it was read from."""
    record = record.model_copy(update={"format_version": FORMAT_VERSION})
    write_text(folder / RECORD, record.model_dump_json(indent=2) + "\n")


def _not_a_run(folder: Path) -> InputError:
    if not folder.exists():
        return InputError(f"there is no run in {folder}: the folder does not exist")
    if not folder.is_dir():
        return InputError(f"{folder} is a file; give the run's folder")
    if (folder / POLICY).exists() or (folder / CHECKPOINT).exists():
        return damaged(folder / RECORD, "is missing")
    inside = sorted([*folder.glob(f"*/{RECORD}"), *folder.glob(f"runs/*/{RECORD}")])
    hint = f"; it holds runs, such as {inside[0].parent}" if inside else ""
    return InputError(f"{folder} is not a run folder: it has no {RECORD}{hint}")


def read_record(folder: Path) -> Record:
    """The record of the run in a folder, checked."""
    path = folder / RECORD
    if not path.is_file():
        raise _not_a_run(folder)
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"is not valid JSON ({error})") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or version < 1:
        raise damaged(path, "has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the run in {folder} has format version {version}, and this flexmarket reads up to "
            f"{FORMAT_VERSION}; upgrade flexmarket"
        )
    record = validate(Record, document, str(damaged(path, "is not valid")))
    if record.recipe.run_id != record.run_id or not isinstance(
        record.recipe.settings.get("steps"), int
    ):
        raise damaged(path, "was changed after training, and no longer matches the run's id")
    return record
