"""Steps a second over those of another checkout, such as the last release.

    python benchmarks/against_release.py OTHER_PYTHON

`OTHER_PYTHON` has the other flexmarket installed. The two processes are timed in turn, in
processor time, so that both meet the same noise.
"""

import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

from stepping import ROLES, made, stepper

CASES = {
    f"{role}-v0, {label}": (role, count, steps, options)
    for label, count, steps, options in (
        ("single", None, 240, {}),
        ("vector of 1,024", 1024, 25, {}),
        ("single with feedback", None, 24, {"feedback": True}),
    )
    for role in ROLES
}


def serve() -> None:
    """Answer each case's name with the seconds that its steps take."""
    warnings.simplefilter("ignore")
    runs: dict[str, Callable[[], None]] = {}
    for line in sys.stdin:
        if (name := line.strip()) not in runs:
            role, count, steps, options = CASES[name]
            runs[name] = stepper(made(role, count, **options), steps)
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

        for name, (_, _, steps, _) in CASES.items():
            pairs = [(seconds(other, name), seconds(own, name)) for _ in range(101)]
            ratio = statistics.median(theirs / ours for theirs, ours in pairs)
            step_us = statistics.median(ours for _, ours in pairs) / steps * 1e6
            print(f"{name:36} {ratio:5.2f}  ({step_us:.1f} us a step)", flush=True)


if __name__ == "__main__":
    compare(sys.argv[1]) if sys.argv[1:] else serve()
