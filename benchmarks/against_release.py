"""Speed over that of another checkout, such as the last release.

    python benchmarks/against_release.py OTHER_PYTHON

`OTHER_PYTHON` has the other flexmarket installed. The two processes are timed in turn, in
processor time, so that both meet the same noise.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from unittest import mock

from stepping import ROLES, made, stepper

from flexmarket import load_scenario
from flexmarket.core.homes import plan_days


def _stepping(role: str, count: int | None, steps: int, **options: bool) -> Callable[[], None]:
    return stepper(made(role, count, **options), steps)


def _planning() -> Callable[[], None]:
    scenario = load_scenario()

    def run() -> None:
        with tempfile.TemporaryDirectory() as empty:
            with mock.patch.dict(os.environ, FLEXMARKET_CACHE_DIR=empty):
                plan_days(scenario, [20, 200])

    return run


CASES = {
    f"{role}-v0, {label}": partial(_stepping, role, count, steps, **options)
    for label, count, steps, options in (
        ("single", None, 240, {}),
        ("vector of 1,024", 1024, 25, {}),
        ("single with feedback", None, 24, {"feedback": True}),
    )
    for role in ROLES
} | {"planning two days": _planning}


def serve() -> None:
    """Answer each case's name with the seconds that it takes."""
    warnings.simplefilter("ignore")
    runs: dict[str, Callable[[], None]] = {}
    for line in sys.stdin:
        if (name := line.strip()) not in runs:
            runs[name] = CASES[name]()
            runs[name]()
        start = time.process_time()
        runs[name]()
        print(time.process_time() - start, flush=True)


def compare(other_python: str) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([other_python, __file__], **pipes) as other,
        subprocess.Popen([sys.executable, __file__], **pipes) as own,
    ):

        def seconds(process: subprocess.Popen, name: str) -> float:
            print(name, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        for name in CASES:
            pairs = [(seconds(other, name), seconds(own, name)) for _ in range(101)]
            ratio = statistics.median(theirs / ours for theirs, ours in pairs)
            print(f"{name:36} {ratio:5.2f}", flush=True)


if __name__ == "__main__":
    compare(sys.argv[1]) if sys.argv[1:] else serve()
