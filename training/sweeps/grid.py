"""A sweep file, and the runs that it asks for."""

import itertools
import json
import re
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ...core.errors import InputError
from ...core.scenario import Scenario, ScenarioSource, builtin_names, load_scenario
from ...core.scenario.document import merge, read_document, validate
from ...core.section import Section
from ...evaluation.run_groups import joint_name, role_title, scenario_name
from ..runs.folder import claimed, replacing_run, require_room
from ..runs.recipes import differences_from, make_recipe
from ..runs.record import FILES, RECORD, Algo, Recipe, Role, read_record
from ..runs.run import Run
from ..runs.trainer import train

MAX_RUNS = 10_000
_SOME = Field(min_length=1)
_Several = Annotated[list[str], _SOME]


class Grid(Section):
    """Every combination of the lists is a run."""

    name: Annotated[str, Field(max_length=60)] = ""
    roles: Annotated[list[Role], _SOME] = ["operator"]  # noqa: RUF012
    algos: Annotated[list[Algo], _SOME] = ["ppo"]  # noqa: RUF012
    scenarios: Annotated[list[str | _Several], _SOME] = ["san-francisco"]  # noqa: RUF012
    """An inner list is one run's scenarios, of which each episode draws one."""
    seeds: Annotated[list[int], _SOME] = [0]  # noqa: RUF012
    steps: int | None = None
    options: dict[str, Any] = {}  # noqa: RUF012
    settings: dict[str, Any] = {}  # noqa: RUF012


class SweepFile(Grid):
    """One grid, or the defaults of several."""

    version: Literal[1] = 1
    split: Literal["train", "validation", "test", "all"] = "test"
    grid: list[Grid] = []  # noqa: RUF012


@dataclass(frozen=True)
class Job:
    """One run of a sweep, with all that a worker on another machine needs."""

    name: str
    """The name of its folder."""
    label: str
    """Its row in the table of results, which its other seeds share."""
    titles: tuple[str, ...]
    """The heading of that table, for each of its scenarios."""
    recipe: Recipe
    scenarios: tuple[Scenario, ...]

    def is_finished(self, folder: Path) -> bool:
        if not (folder / RECORD).exists():
            return False
        run = Run(folder)
        differences = differences_from(run, self.recipe)
        if run.steps != (steps := self.recipe.settings["steps"]):
            differences.append(f"steps is {run.steps:,} in the run, not {steps:,}")
        if differences:
            raise InputError(f"the run in {folder} is mismatched: {'; '.join(differences)}")
        if run.finished:
            run.policy()
        return run.finished

    def train(self, folder: Path) -> None:
        recipe = self.recipe
        train(
            recipe.role,
            folder,
            scenario=self.scenarios,
            algo=recipe.algo,
            seed=recipe.seed,
            options=recipe.options,
            settings=recipe.settings,
            resume=(folder / RECORD).exists(),
        )

    def keep(self, files: dict[str, bytes], folder: Path) -> None:
        with claimed(folder):
            # A run that is there is the same one unfinished, or one to overwrite.
            require_room(folder, overwrite=True)
            with replacing_run(folder) as stage:
                for name, content in files.items():
                    parts = Path(name).parts
                    if parts[0] in FILES and ".." not in parts:
                        (stage / name).parent.mkdir(parents=True, exist_ok=True)
                        (stage / name).write_bytes(content)


def _slug(text: str) -> str:
    """A part of a folder's name that every file system stores alike."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    slug = re.sub(r"[^a-z0-9_]+", "-", letters.lower()).strip("-")[:60]
    return slug if letters.isascii() else f"{slug}-{zlib.crc32(letters.encode()):08x}".lstrip("-")


def _predates_mirroring(folder: Path) -> bool:
    try:
        recipe = read_record(folder).recipe
    except InputError:  # No run is there, or one whose damage is reported later.
        return False
    return recipe.algo == "ppo" and "mirrored" not in recipe.settings


def _jobs(
    grid: Grid, scenarios: Sequence[tuple[Scenario, ...]], among: Sequence[Scenario], runs: Path
) -> list[Job]:
    settings = grid.settings if grid.steps is None else grid.settings | {"steps": grid.steps}
    options = ", ".join(
        f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}"
        for key, value in grid.options.items()
    )
    options, jobs = f" ({options})" * bool(options), []
    for drawn, role, algo in itertools.product(scenarios, grid.roles, grid.algos):
        names, place = [scenario_name(each, among) for each in drawn], _slug(drawn[0].name)
        label = [algo.upper(), grid.name]
        if len(drawn) > 1:
            place = _slug(joint_name([each.name for each in drawn]))
            label.append(f"trained on {joint_name(names)}")
        stem = "-".join(filter(None, (role, algo, _slug(grid.name), place)))
        # A sweep goes on with the tuned settings that it began with.
        older = any(_predates_mirroring(runs / f"{stem}-seed{seed}") for seed in grid.seeds)
        chosen = {"mirrored": False} | settings if older else settings
        for seed in grid.seeds:
            jobs.append(
                Job(
                    name=f"{stem}-seed{seed}",
                    label=", ".join(filter(None, label)),
                    titles=tuple(f"{role_title(role)} on {name}{options}" for name in names),
                    recipe=make_recipe(role, drawn, algo, seed, grid.options, chosen),
                    scenarios=drawn,
                )
            )
    return jobs


def _runs_of(grid: Grid) -> list[list[str]]:
    """The names of the scenarios of each run."""
    return [[entry] if isinstance(entry, str) else entry for entry in grid.scenarios]


def _require_distinct(jobs: Sequence[Job]) -> None:
    names: set[str] = set()
    rows: dict[tuple[str, str], Recipe] = {}
    for job in jobs:
        if job.name in names:
            raise InputError(
                f"two runs would both be {job.name}: list each value once, give each [[grid]] "
                "its own name, and each scenario file too"
            )
        names.add(job.name)
        recipe = job.recipe.model_copy(update={"seed": 0})
        if any(rows.setdefault((title, job.label), recipe) != recipe for title in job.titles):
            raise InputError(
                f"{job.name} differs in more than its seed from other runs of {job.label}; give "
                "its [[grid]] a name"
            )


def read_sweep(
    path: Path, scenarios: Sequence[ScenarioSource] = (), runs: Path = Path()
) -> tuple[list[Job], str]:
    """A sweep's runs, all checked, and the split to score them on.

    `scenarios` replace the file's own, whose paths are relative to the file. `runs` is the folder
    of its runs.
    """
    sweep = validate(SweepFile, read_document(path), str(path))
    if not sweep.model_fields_set:
        raise InputError(f"{path}: the file is empty; list roles, algos, scenarios or seeds in it")
    defaults = sweep.model_dump(include=set(Grid.model_fields))
    grids = [
        Grid(**merge(defaults, entry.model_dump(exclude_unset=True)))
        for entry in sweep.grid or [Grid()]
    ]
    count = sum(
        len(grid.roles) * len(grid.algos) * len(scenarios or grid.scenarios) * len(grid.seeds)
        for grid in grids
    )
    if count > MAX_RUNS:
        raise InputError(f"{path}: {count:,} runs are more than the limit of {MAX_RUNS:,}")
    given = [load_scenario(source) for source in scenarios]
    named = {
        name: load_scenario(name if name in builtin_names() else path.parent / name)
        for name in dict.fromkeys(name for grid in grids for run in _runs_of(grid) for name in run)
        if not given
    }
    jobs, among = [], given or list(named.values())
    for index, grid in enumerate(grids):
        try:
            own = (tuple(named[name] for name in run) for run in _runs_of(grid))
            jobs += _jobs(grid, [(each,) for each in given] or list(own), among, runs)
            _require_distinct(jobs)
        except InputError as error:
            place = f"{path}: grid[{index}]" if sweep.grid else path
            raise InputError(f"{place}: {error}") from None
    return jobs, sweep.split
