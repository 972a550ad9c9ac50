"""Compiling the fast planner on two cores, the first time that a machine uses it.

numba compiles one function at a time in each process. So another process compiles the QP and the
lattice into the cache of kernels, while this one compiles the feasible ranges and whatever its
caller needs next. If that process fails, its share is compiled here when it is needed.
"""

import contextlib
import functools
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from ...scenario.scenario import Scenario
from ..feasible import keep_inside, window_problem
from ..model import STEP, Problem
from .descent import descend, group_end, is_storage
from .lattice import best_reply
from .qp import interior_point

_PATIENCE_S = 30
# It leaves at once, since an orderly exit would keep this process waiting for half a second.
_PROGRAM = f"import os, {__name__} as own; own.compile_qp(); os._exit(0)"
_MEANWHILE: ContextVar[Callable[[], None] | None] = ContextVar("meanwhile", default=None)


@contextlib.contextmanager
def meanwhile(work: Callable[[], None]) -> Iterator[None]:
    """If the planner must be compiled in this block, run `work` instead of waiting for it."""
    token = _MEANWHILE.set(work)
    try:
        yield
    finally:
        _MEANWHILE.reset(token)


def _idle_problem() -> Problem:
    """One step of a device that cannot run. Only its types matter."""
    return Problem(np.zeros((1, 1), STEP), np.zeros(1), np.zeros(1))


def compile_qp() -> None:
    """The other process's share."""
    steps, start, previous_kw = _idle_problem()
    best_reply(steps, start, previous_kw, 0, 1, 1.0, np.zeros((1, 1)))
    descend(steps, start, previous_kw, 1, np.zeros((1, 1)))


def _compile_own_share() -> None:
    steps, start, previous_kw = _idle_problem()
    window_problem(steps, 0, 1, start, previous_kw)
    keep_inside(steps, start, np.zeros((1, 1)))  # In time for the other process to load it.
    group_end(steps, 0, 0, 1)
    is_storage(steps[0])
    if work := _MEANWHILE.get():
        work()


def _cache_without_qp() -> Path | None:
    """The root of the cache of kernels, if there is one and it lacks the QP."""
    folder = getattr(getattr(interior_point, "stats", None), "cache_path", None)
    if folder is None or any(Path(folder).glob("*interior_point*.nbc")):
        return None
    return Path(folder).parents[1]


@functools.cache
def compile_on_two_cores() -> None:
    """Do nothing unless the kernels are missing, and this main process has a core to spare."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if cores < 2 or multiprocessing.parent_process() or getattr(sys, "frozen", False):
        return
    if not sys.executable or (root := _cache_without_qp()) is None:
        return
    command = [sys.executable, "-P", "-c", _PROGRAM]
    variables = {"NUMBA_CACHE_DIR": str(root), "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    quiet = subprocess.DEVNULL
    with (
        contextlib.suppress(OSError, subprocess.TimeoutExpired),
        subprocess.Popen(command, env=os.environ | variables, stdout=quiet, stderr=quiet) as other,
    ):
        try:
            _compile_own_share()
            other.wait(_PATIENCE_S)
        finally:
            other.kill()


def prepare_planner(scenario: Scenario) -> None:
    """Have the fast planner compiled, if the scenario's homes use it."""
    planning = scenario.settings.planning
    fast = (planning.objective, planning.planner) == ("paper", "fast")
    if fast and any(home.devices for home in scenario.homes):
        compile_on_two_cores()
