"""Planning home-days on other processes or machines."""

import multiprocessing
import signal
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import suppress
from itertools import islice

import numpy as np

from ..arrays import Floats
from ..errors import FlexmarketError, SolverError
from ..processes import installed_version, require_same_version, usable_workers
from ..scenario.devices import PlanningSettings
from .cache import PLANNERS_SHA256
from .home import Home
from .horizon import plan_days_of
from .model import STEP, Solution
from .tariff import Tariff

_TASKS_IN_FLIGHT = 512

Finished = Iterator[tuple[int, list[Solution]]]
"""Each task's place among those given, with its plans, as they finish."""


def _planner_version() -> str:
    """Two checkouts can share a version and yet plan differently."""
    return f"{installed_version()} (planners {PLANNERS_SHA256[:12]})"


def _plan_for_sender(
    version: str,
    packed_steps: bytes,
    shape: tuple[int, ...],
    start: Floats,
    tariff: Tariff | None,
    planning: PlanningSettings,
) -> list[Solution]:
    """What a worker runs. It gets records, so it needs no shared disk and no user's code."""
    require_same_version(version, _planner_version())
    steps = np.frombuffer(zlib.decompress(packed_steps), STEP).reshape(shape).copy()
    return plan_days_of(steps, start.copy(), tariff, planning)


def _explained(error: BaseException) -> SolverError:
    if isinstance(error, BrokenExecutor):
        cause = (
            "a planning process ended early. It may have run out of memory, or the script that "
            'asked for workers may lack `if __name__ == "__main__":`'
        )
    else:
        cause = (
            f"planning on other processes failed ({type(error).__name__}: {str(error).strip()}). "
            "A cluster may have lost its scheduler, or have another version of flexmarket"
        )
    return SolverError(f"{cause}. Finished plans are kept")


def plan_on(executor: Executor, tasks: Iterable[Home], planning: PlanningSettings) -> Finished:
    """Plan on any executor. An error or an interrupt cancels what has not started."""
    waiting, version = enumerate(tasks), _planner_version()
    running: dict[Future[list[Solution]], int] = {}
    try:
        while True:
            for number, (_, steps, start, tariff) in islice(
                waiting, _TASKS_IN_FLIGHT - len(running)
            ):
                task = (zlib.compress(steps.tobytes(), 1), steps.shape, start, tariff, planning)
                running[executor.submit(_plan_for_sender, version, *task)] = number
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except FlexmarketError:
        raise
    except (Exception, CancelledError) as error:
        raise _explained(error) from error
    finally:
        for future in running:
            with suppress(Exception):  # A lost cluster has nothing left to cancel.
                future.cancel()


def _end_on_interrupt() -> None:
    """Ctrl-C reaches the workers too. They end at once, instead of taking their next tasks."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def plan_on_processes(workers: int, tasks: Iterable[Home], planning: PlanningSettings) -> Finished:
    """Plan on new processes of this machine."""
    # Forking a process that has threads, as torch's are, can deadlock.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(usable_workers(workers), context, _end_on_interrupt) as pool:
        yield from plan_on(pool, tasks, planning)
