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


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"FLEXMARKET_CACHE_DIR": folder, "NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-c", PROGRAM]
        first, *later = (
            seconds(lambda: subprocess.run(command, env=variables, check=True)) for _ in range(6)
        )
    return [
        at_most("to the first step with empty caches, seconds", first, 30),
        at_most("to the first step with warm caches, seconds", statistics.median(later), 2),
    ]
