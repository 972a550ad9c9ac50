"""Whether training takes time in proportion to its steps, and no more memory with more of them."""

import gc
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STEPS = 50_000
_MOST_TIME_RATIO = 12
_MOST_MEMORY_RATIO = 1.05


def _train_and_print() -> None:
    from flexmarket.training import train

    with tempfile.TemporaryDirectory() as folder:
        # The first run pays for imports, kernels and plans. Two checkpoints keep the fixed cost,
        # which would flatter the ratio, small.
        for index, steps in enumerate((STEPS, STEPS, 10 * STEPS)):
            gc.collect()
            start = time.process_time()
            train("operator", Path(folder, str(index)), steps=steps, settings={"checkpoints": 2})
            print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def measure() -> list[tuple[str, float, str, bool]]:
    """Rows of (what, measured, target, met), from a process that has no earlier peak of memory."""
    command = [sys.executable, __file__, "--train"]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    _, short, long = ([float(word) for word in line.split()] for line in lines.splitlines())
    seconds, memory = long[0] / short[0], long[1] / short[1]
    what = "ten times the steps of training"
    return [
        (f"{what}: CPU time", seconds, f"at most {_MOST_TIME_RATIO}", seconds <= _MOST_TIME_RATIO),
        (
            f"{what}: peak memory",
            memory,
            f"at most {_MOST_MEMORY_RATIO}",
            memory <= _MOST_MEMORY_RATIO,
        ),
    ]


if __name__ == "__main__":
    if sys.argv[1:] == ["--train"]:
        _train_and_print()
    else:
        for what, measured, target, met in measure():
            print(f"{what}: {measured:.2f} ({target}: {'met' if met else 'missed'})")
