"""Training with Stable-Baselines3, run folders and sweeps.

Opening a run and using its policy need no torch. Training needs the `train` extra.
"""

from .policy import Policy
from .results import SweepResult
from .run import Run, load_policy, open_run
from .sweeps import sweep
from .trainer import train
from .vec_env import as_vec_env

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
