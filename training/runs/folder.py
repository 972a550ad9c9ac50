"""Making and replacing run folders, one process at a time, and never over a user's files."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...core.errors import InputError
from ...core.scenario import Scenario, save_scenario
from ...evaluation.run_groups import joint_name
from .record import (
    FILES,
    FORMAT_VERSION,
    RECORD,
    Recipe,
    Record,
    Status,
    library_versions,
    scenario_folder,
    write_record,
)

_LOCK = ".lock"
_STAGE = ".new-run"


def require_room(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a new run would replace something."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; a run needs a folder")
    if (folder / RECORD).exists():
        if not overwrite:
            raise InputError(
                f"{folder} already holds a run. Go on with it (--resume), replace it "
                "(--overwrite), or choose another folder"
            )
    elif not (folder / _STAGE).exists() and (
        taken := [name for name in FILES if (folder / name).exists()]
    ):
        raise InputError(
            f"{folder} is not a run folder, and a run would replace its {', '.join(taken)}; "
            "choose another folder"
        )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other processes from writing to a folder. A killed process's claim ends with it."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another process is writing to {folder}") from None
    try:
        for leftover in folder.glob(".*.partial*"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
        return
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        raise InputError(f"{path} cannot be replaced; close any program that has it open") from None


@contextmanager
def replacing_run(folder: Path) -> Iterator[Path]:
    """Give an empty folder whose files become the run in `folder` if the block succeeds."""
    stage = folder / _STAGE
    _remove(stage)
    stage.mkdir()
    try:
        yield stage
        for name in FILES:
            _remove(folder / name)
        for name in FILES:
            if (stage / name).exists():
                (stage / name).replace(folder / name)
    finally:
        _remove(stage)


def start_run(folder: Path, recipe: Recipe, scenarios: Sequence[Scenario]) -> Record:
    """Write the record and scenarios of a run that has not trained yet."""
    with replacing_run(folder) as stage:
        for index, scenario in enumerate(scenarios):
            save_scenario(scenario, scenario_folder(stage, index))
        record = Record(
            format_version=FORMAT_VERSION,
            run_id=recipe.run_id,
            recipe=recipe,
            scenario_name=joint_name([scenario.name for scenario in scenarios]),
            data_sha256=scenarios[0].data_sha256,
            versions=library_versions(),
            status=Status(),
        )
        write_record(stage, record)
    return record
