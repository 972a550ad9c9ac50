"""Arrays with a JSON header in one `.npz` file: no pickle, and damage shows in its checksums."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.files import atomic_path
from ..learners.arrays import Arrays

_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    RuntimeError,
    OSError,
)


def damaged(path: Path, cause: object) -> InputError:
    """The error for a run's file that cannot be used."""
    return InputError(f"the run in {path.parent} is damaged: {path.name} {cause}")


def write_archive(path: Path, run_id: str, header: Mapping[str, Any], arrays: Arrays) -> None:
    """Write atomically, and through to the disk, so that a power cut leaves a whole file."""
    text = json.dumps({"run_id": run_id, **header})
    contents: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **contents)
        file.flush()
        os.fsync(file.fileno())


def read_archive(path: Path, run_id: str) -> tuple[dict[str, Any], Arrays]:
    """The header and arrays of a file that belongs to the run `run_id`."""
    if not path.is_file():
        raise damaged(path, "is missing")
    with path.open("rb") as file:
        try:
            if zipfile.ZipFile(file).testzip():
                raise ValueError("a checksum is wrong")
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: np.asarray(archive[name]) for name in archive.files}
            header = dict(json.loads(arrays.pop("header").tobytes()))
        except _UNREADABLE as error:
            raise damaged(path, f"cannot be read ({error})") from None
    if header.get("run_id") != run_id:
        raise InputError(
            f"the run in {path.parent} is mismatched: {path.name} belongs to another run"
        )
    return header, arrays
