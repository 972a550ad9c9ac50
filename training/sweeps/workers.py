"""Training a sweep's runs: in this process, in several, or on a Dask cluster.

Each way yields every job as it ends, with None or the reason why it failed.
"""

import multiprocessing
import os
import signal
import tempfile
import threading
from asyncio import CancelledError
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, Protocol

from ...core.errors import FlexmarketError
from ...core.processes import installed_version, require_same_version
from ..cluster import LostSchedulerError, connect, is_lost


class Work(Protocol):
    """A job as the workers see it. It is pickled on its way to them."""

    @property
    def name(self) -> str:
        """The name of its folder."""

    def is_finished(self, folder: Path) -> bool:
        """Whether the folder holds its result, whole. Anything else in its place is an error."""

    def train(self, folder: Path) -> None:
        """Do what is left of it."""

    def keep(self, files: dict[str, bytes], folder: Path) -> None:
        """Replace its result with the files that another machine made, or with none."""


Outcomes = Generator[tuple[Work, str | None], None, None]
_MOST_DEATHS = 2


def reason(error: BaseException) -> str:
    """A failure in one line."""
    known = isinstance(error, FlexmarketError | OSError)
    return str(error) if known else f"{type(error).__name__}: {error}"


def _attempt(job: Work, runs: Path) -> str | None:
    try:
        job.train(runs / job.name)
    except Exception as error:
        return reason(error)
    return None


def in_this_process(jobs: Sequence[Work], runs: Path) -> Outcomes:
    """One after another."""
    for job in jobs:
        yield job, _attempt(job, runs)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(connection: Any, runs: Path) -> None:
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            job = connection.recv()
        except EOFError:
            return
        connection.send(_attempt(job, runs))


def in_processes(jobs: Sequence[Work], runs: Path, workers: int) -> Outcomes:
    """On local processes. If one dies, a new one resumes its run and the others go on.

    The standard library's pools would give up on every run, or wait for ever.
    """
    context = multiprocessing.get_context("spawn")
    waiting, deaths = deque(jobs), Counter[str]()
    processes: dict[Any, Any] = {}
    busy: dict[Any, Work] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                ours = next((each for each in processes if each not in busy), None)
                if ours is None:
                    ours, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs, runs), daemon=True)
                    process.start()
                    processes[ours] = process
                    theirs.close()
                busy[ours] = waiting.popleft()
                with suppress(OSError):  # A dead worker shows when its answer is read.
                    ours.send(busy[ours])
            ready: Any
            for ready in wait(list(busy)):
                job = busy.pop(ready)
                try:
                    failure = ready.recv()
                except (EOFError, OSError):
                    process = processes.pop(ready)
                    process.join()
                    ready.close()
                    deaths[job.name] += 1
                    if deaths[job.name] < _MOST_DEATHS:
                        waiting.append(job)
                        continue
                    failure = f"its process died twice, last with exit code {process.exitcode}"
                yield job, failure
    finally:
        for connection, process in processes.items():
            process.terminate()
            process.join()
            connection.close()


def _train_elsewhere(job: Work, version: str) -> dict[str, bytes]:
    """Train on a worker's own disk, and give back the run's files."""
    require_same_version(version)
    with tempfile.TemporaryDirectory(prefix="flexmarket-run-") as temporary:
        folder = Path(temporary)
        job.train(folder)
        paths = [path for path in folder.rglob("*") if path.is_file()]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _collect(client: Any, jobs: Sequence[Work], runs: Path) -> Outcomes:
    from distributed import as_completed

    version = installed_version()
    sent = {client.submit(_train_elsewhere, job, version, pure=False): job for job in jobs}
    for future in as_completed(sent, loop=client.loop):
        job, failure = sent.pop(future), None
        try:
            job.keep(future.result(), runs / job.name)
        except (Exception, CancelledError) as error:
            if is_lost(client, error):
                raise
            failure = reason(error)
        future.release()
        yield job, failure


def on_cluster(jobs: Sequence[Work], runs: Path, scheduler: str) -> Outcomes:
    """On Dask workers, which need no shared disk. The scheduler repeats a dead worker's run."""
    unfinished = {job.name: job for job in jobs}
    try:
        with connect(scheduler) as client:
            for job, failure in _collect(client, jobs, runs):
                yield unfinished.pop(job.name), failure
    except LostSchedulerError as error:
        for job in unfinished.values():
            yield job, reason(error)
