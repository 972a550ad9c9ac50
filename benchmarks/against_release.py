"""Speed over that of another checkout, such as the last release.

    python benchmarks/against_release.py OTHER_PYTHON [stepping] [starting] [training]

`OTHER_PYTHON` has the other flexmarket installed. The two are timed in turn, so that both meet the
same noise. `starting` is wall-clock time and needs an idle machine; the others are processor time.
"""

import argparse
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

from starting import start
from stepping import ROLES, made, stepper
from timing import seconds

from flexmarket import load_scenario
from flexmarket.core.homes import plan_days


def _stepping(role: str, count: int | None, steps: int, **options: bool) -> Callable[[], None]:
    return stepper(made(role, count, **options), steps)


def _planning() -> Callable[[], None]:
    scenario = load_scenario()

    def run() -> None:
        with (
            tempfile.TemporaryDirectory() as empty,
            mock.patch.dict(os.environ, FLEXMARKET_CACHE_DIR=empty),
        ):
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


def stepping(other_python: str, _: str) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([other_python, __file__], **pipes) as other,
        subprocess.Popen([sys.executable, __file__], **pipes) as own,
    ):

        def ask(process: subprocess.Popen, name: str) -> float:
            print(name, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        for name in CASES:
            pairs = [(ask(other, name), ask(own, name)) for _ in range(101)]
            ratio = statistics.median(theirs / ours for theirs, ours in pairs)
            print(f"{name:36} {ratio:5.2f}", flush=True)


def starting(other_python: str, _: str) -> None:
    def cold(python: str) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return seconds(lambda: start(empty, python))

    ratios = []
    for _pair in range(7):
        theirs, ours = cold(other_python), cold(sys.executable)
        ratios.append(ours / theirs)
        print(f"first run: {ours:.1f} s against {theirs:.1f} s, {ratios[-1]:.2f}", flush=True)
    print(f"first run: the median ratio is {statistics.median(ratios):.2f}", flush=True)


TRAINING = """
import sys, tempfile, time
from flexmarket.evaluation import evaluate
from flexmarket.training import train
with tempfile.TemporaryDirectory() as folder:
    train("operator", folder + "/warm", scenario=sys.argv[1], steps=6144)
    start = time.process_time()
    run = train("operator", folder + "/run", scenario=sys.argv[1], seed=int(sys.argv[2]))
    took, result = time.process_time() - start, evaluate(run.policy(), run.make_env("test"))
    print(took, result["tracking_error"], result["budget_imbalance"])
"""


def training(other_python: str, scenario: str) -> None:
    """The default operator's whole run, with the two errors that every release has."""

    def timed(python: str, seed: int) -> float:
        printed = subprocess.check_output([python, "-Pc", TRAINING, scenario, str(seed)])
        took, tracking, imbalance = map(float, printed.split())
        print(f"seed {seed}, {python}: {took:.0f} s, {tracking:.2%}, {imbalance:.2%}", flush=True)
        return took

    pairs = [(timed(other_python, seed), timed(sys.executable, seed)) for seed in range(5)]
    print("training: the ratios are", *(f"{ours / theirs:.2f}" for theirs, ours in pairs))


def main() -> None:
    parts = {part.__name__: part for part in (stepping, starting, training)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other_python")
    parser.add_argument("parts", nargs="*", help="by default all")
    parser.add_argument("--scenario", default="san-francisco", help="to train on")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    for name in given.parts or parts:
        parts[name](given.other_python, given.scenario)


if __name__ == "__main__":
    main() if sys.argv[1:] else serve()
