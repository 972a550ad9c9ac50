"""Training with Stable-Baselines3, run folders, sweeps and the benchmark.

Opening a run and using its policy need no torch. Training needs the `train` extra.
"""

from .benchmarking.runner import benchmark
from .learners.policy import Policy
from .learners.vec_env import as_vec_env
from .runs.run import Run, load_policy, open_run
from .runs.trainer import train
from .sweeps.results import SweepResult
from .sweeps.sweeper import sweep

__all__ = [
    "Policy",
    "Run",
    "SweepResult",
    "as_vec_env",
    "benchmark",
    "load_policy",
    "open_run",
    "sweep",
    "train",
]
