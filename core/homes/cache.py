"""Plans on disk, one small file a home-day, named by a hash of the problem that it solves.

A file is a checksum, the gap, the status and the powers as little-endian doubles. The checksum
covers the name too, so a damaged or misplaced file is only a miss. Files appear atomically, so
processes need no lock.
"""

import contextlib
import hashlib
import struct
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..files import atomic_path, cache_dir
from ..scenario.devices import PlanningSettings
from .model import Solution, Steps

FORMAT_VERSION = 1

# A change to any of these modules may change a plan, so their source is part of every key.
_PLANNER = ("corridor", "descent", "exact", "fast", "horizon", "lattice", "model", "qp")
_SOURCE_HASH = hashlib.sha256(
    b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _PLANNER)
).hexdigest()
_HEADER = struct.Struct("<d24s")
_CHECKSUM_BYTES = 32


def plan_key(day: Steps, start: Floats, planning: PlanningSettings) -> str:
    """A name for everything that a home-day's plan depends on."""
    limit_s = planning.time_limit_s if planning.planner == "exact" else None
    method = (planning.planner, limit_s, planning.horizon_steps, day.shape)
    digest = hashlib.sha256(f"{FORMAT_VERSION} {_SOURCE_HASH} {method}".encode())
    digest.update(start.tobytes())
    digest.update(day.tobytes())
    return digest.hexdigest()[:40]


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


class PlanCache:
    """A folder of plans. It may be absent, damaged or read-only; plans are then made again."""

    def __init__(self) -> None:
        self.folder = cache_dir() / "plans"

    def _path(self, key: str) -> Path:
        return self.folder / f"{key[:2]}/{key[2:]}.plan"

    def read(self, key: str, shape: tuple[int, ...]) -> Solution | None:
        """The stored plan, if there is a sound one."""
        size = _CHECKSUM_BYTES + _HEADER.size + 8 * shape[0] * shape[1]
        try:
            with self._path(key).open("rb") as file:
                content = file.read(size + 1)
        except OSError:
            return None
        body = content[_CHECKSUM_BYTES:]
        if len(content) != size or content[:_CHECKSUM_BYTES] != _checksum(key, body):
            return None
        gap, status = _HEADER.unpack_from(body)
        power_kw = np.frombuffer(body, "<f8", offset=_HEADER.size).reshape(shape)
        return Solution(power_kw, status.rstrip(b"\0").decode(errors="replace"), gap)

    def write(self, key: str, plan: Solution) -> None:
        """Store a plan, if the folder allows it."""
        body = _HEADER.pack(plan.gap, plan.status.encode()) + plan.power_kw.astype("<f8").tobytes()
        with contextlib.suppress(OSError), atomic_path(self._path(key)) as temporary:
            temporary.write_bytes(_checksum(key, body) + body)
