"""Several files as one input: years or months one after another, or homes side by side."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..text import listing
from .clock import moment
from .grid import common_grid
from .series import IntervalSeries


def _names(paths: Sequence[Path], parts: Sequence[IntervalSeries], kind: str) -> list[list[str]]:
    """The column that each column of each file belongs to."""
    if kind != "load":
        for path, part in zip(paths, parts, strict=True):
            if part.columns != parts[0].columns:
                raise InputError(
                    f"{path.name} gives {listing(part.columns)}, but {paths[0].name} gives "
                    f"{listing(parts[0].columns)}"
                )
    elif all(len(part.columns) == 1 for part in parts):
        spans = sorted((part.start_s, part.end_s) for part in parts)
        together = any(
            2 * (min(a[1], b[1]) - b[0]) > min(a[1] - a[0], b[1] - b[0]) for a, b in pairwise(spans)
        )
        if together and len({part.columns[0] for part in parts}) < len(parts):
            unique = len({path.stem for path in paths}) == len(paths)
            return [[path.stem if unique else path.as_posix()] for path in paths]
    return [part.columns for part in parts]


def join(paths: Sequence[Path], parts: Sequence[IntervalSeries], kind: str) -> IntervalSeries:
    """One series from several files. Loads that cover the same days are homes, named by file."""
    names = _names(paths, parts, kind)
    columns = list(dict.fromkeys(name for group in names for name in group))
    start_s, step_s, size = common_grid(parts, len(columns))
    values = np.full((len(columns), size), np.nan)
    position = {name: index for index, name in enumerate(columns)}
    for path, part, group in zip(paths, parts, names, strict=True):
        first = (part.start_s - start_s) // step_s
        for name, column in zip(group, part.values, strict=True):
            new = np.repeat(column, part.step_s // step_s)
            held = values[position[name], first : first + len(new)]
            if (clash := np.abs(held - new) > 1e-9).any():
                when = moment(start_s + (first + int(clash.argmax())) * step_s, part.zone)
                raise InputError(
                    f"{path.name} and an earlier file have different values for {when}; "
                    "list in `file` only files of one series"
                )
            held[:] = np.fmin(held, new)
    noted: dict[str, list[str]] = {}
    for path, part in zip(paths, parts, strict=True):
        for note in part.notes:
            noted.setdefault(note, []).append(path.name)
    notes = [n if len(f) == len(paths) else f"{listing(f, 3)}: {n}" for n, f in noted.items()]
    same = columns == parts[0].columns
    hashes = "".join(part.sha256 or "" for part in parts)
    return replace(
        parts[0],
        start_s=start_s,
        step_s=step_s,
        values=values,
        columns=columns,
        headers=parts[0].headers if same else columns,
        units=parts[0].units if same else parts[0].units[:1] * len(columns),
        sha256=hashlib.sha256(hashes.encode()).hexdigest(),
        notes=notes,
    )
