"""A new process, from its start to the first step, with empty caches and then with warm ones."""

import os
import statistics
import subprocess
import sys
import tempfile

from timing import Row, at_most, seconds

PROGRAM = """
import gymnasium as gym
env = gym.make("flexmarket:flexmarket/Operator-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
"""


def start(cache: str, python: str = sys.executable) -> None:
    variables = os.environ | {"FLEXMARKET_CACHE_DIR": cache, "NUMBA_CACHE_DIR": cache}
    subprocess.run([python, "-Pc", PROGRAM], env=variables, check=True)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        first, *later = (seconds(lambda: start(folder)) for _ in range(6))
    return [
        at_most("to the first step with empty caches, seconds", first, 30),
        at_most("to the first step with warm caches, seconds", statistics.median(later), 2),
    ]
