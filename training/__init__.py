"""Training with Stable-Baselines3, run folders and sweeps.

Opening a run and using its policy need no torch. Training needs the `train` extra.
"""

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
    "load_policy",
    "open_run",
    "sweep",
    "train",
]
