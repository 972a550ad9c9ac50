"""Whether training takes time in proportion to its steps, and no more memory with more of them."""

import gc
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import Row, at_most

STEPS = 50_000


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


def measure() -> list[Row]:
    """Rows of (what, measured, target, met), from a process that has no earlier peak of memory."""
    command = [sys.executable, __file__, "--train"]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    _, short, long = ([float(word) for word in line.split()] for line in lines.splitlines())
    what = "ten times the steps of training"
    return [
        at_most(f"{what}, CPU time", long[0] / short[0], 12),
        at_most(f"{what}, peak memory", long[1] / short[1], 1.05),
    ]


if __name__ == "__main__":
    if sys.argv[1:] == ["--train"]:
        _train_and_print()
    else:
        for what, measured, target, met in measure():
            print(f"{what}: {measured:.2f} ({target}: {'met' if met else 'missed'})")
