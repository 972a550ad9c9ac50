"""Plans on disk, one small file a home-day, named by a hash of the problem that it solves.

A file is a checksum, the gap, the status and the powers as little-endian doubles. The checksum
covers the name too, so a damaged or misplaced file is only a miss. Files appear atomically, so
processes need no lock. A file's time is that of its last use, by which the oldest are evicted.
"""

import contextlib
import hashlib
import math
import os
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import atomic_path, cache_dir
from ..scenario.devices import PlanningSettings
from .home import Home
from .model import Solution

FORMAT_VERSION = 1

# A change to any of these modules may change a plan, so their source is part of every key.
_HERE = Path(__file__).parent
_SOURCES = [
    *(_HERE / f"{name}.py" for name in ("feasible", "horizon", "model", "tariff")),
    *sorted(_HERE.glob("planners/*.py")),
]
PLANNERS_SHA256 = hashlib.sha256(
    "".join(path.read_text(encoding="utf-8") for path in _SOURCES).encode()
).hexdigest()
_HEADER = struct.Struct("<d24s")
_CHECKSUM_BYTES = 32
_BLOCK_BYTES = 4096  # What the smallest file takes on most disks.
_LIMIT_VARIABLE = "FLEXMARKET_PLAN_CACHE_MB"
_DEFAULT_LIMIT_MB = 1000
_SLACK = 0.1  # The share of the limit that may be written between two evictions.


def plan_keys(home: Home, planning: PlanningSettings) -> Iterator[str]:
    """For each of a home's days, a name for everything that its plan depends on."""
    limit_s = planning.time_limit_s if planning.planner == "exact" else None
    method = (planning.planner, limit_s, planning.horizon_steps, home.steps.shape[1:])
    shared = hashlib.sha256(f"{FORMAT_VERSION} {PLANNERS_SHA256} {method}".encode())
    shared.update(home.start.tobytes())
    for row, day in enumerate(home.steps):
        digest = shared.copy()
        digest.update(day.tobytes())
        if home.tariff is not None:
            digest.update(home.tariff[row].tobytes())
        yield digest.hexdigest()[:40]


def _limit_mb() -> float:
    text = os.environ.get(_LIMIT_VARIABLE) or str(_DEFAULT_LIMIT_MB)
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{_LIMIT_VARIABLE} must be a number of megabytes, not {text!r}")


def _blocks(size_bytes: int) -> int:
    return math.ceil(size_bytes / _BLOCK_BYTES)


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


class PlanCache:
    """A folder of plans. It may be absent, damaged or read-only; plans are then made again."""

    def __init__(self) -> None:
        self.folder = cache_dir() / "plans"
        self.most_blocks = _limit_mb() * 1e6 / _BLOCK_BYTES

    def _path(self, key: str) -> str:
        """As text, since making a `Path` takes as long as reading the plan."""
        return f"{self.folder}/{key[:2]}/{key[2:]}.plan"

    def read(self, key: str, shape: tuple[int, ...]) -> Solution | None:
        """The stored plan, if there is a sound one."""
        size = _CHECKSUM_BYTES + _HEADER.size + 8 * shape[0] * shape[1]
        path = self._path(key)
        try:
            with open(path, "rb", buffering=0) as file:  # noqa: PTH123
                content = file.read(size + 1)
        except OSError:
            return None
        body = content[_CHECKSUM_BYTES:]
        if len(content) != size or content[:_CHECKSUM_BYTES] != _checksum(key, body):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        gap, status = _HEADER.unpack_from(body)
        power_kw = np.frombuffer(body, "<f8", offset=_HEADER.size).reshape(shape)
        return Solution(power_kw, status.rstrip(b"\0").decode(errors="replace"), gap)

    def write(self, plans: Mapping[str, Solution]) -> None:
        """Store plans under their keys, if the folder allows it, and keep it within its limit."""
        blocks = 0
        for key, plan in plans.items():
            body = _HEADER.pack(plan.gap, plan.status.encode())
            body += plan.power_kw.astype("<f8").tobytes()
            with contextlib.suppress(OSError), atomic_path(Path(self._path(key))) as temporary:
                blocks += _blocks(temporary.write_bytes(_checksum(key, body) + body))
        # Listing the folder is slow, so all processes count what they add in one file's length.
        with contextlib.suppress(OSError), (self.folder / "added").open("ab") as added:
            added.write(bytes(blocks))
            if added.tell() > _SLACK * self.most_blocks:
                added.truncate(0)
                self._evict()

    def _evict(self) -> None:
        """Delete the plans that were used least recently, until there is room for the slack."""
        files = []
        for path in self.folder.glob("??/*.plan"):
            with contextlib.suppress(OSError):  # Another process may be evicting too.
                facts = path.stat()
                files.append((facts.st_mtime_ns, _blocks(facts.st_size), path))
        kept = 0
        for _, blocks, path in sorted(files, reverse=True):
            kept += blocks
            if kept > (1 - _SLACK) * self.most_blocks:
                with contextlib.suppress(OSError):
                    path.unlink()
