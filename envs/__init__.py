"""Gymnasium and PettingZoo environments around one batched market."""

from .base import Snapshot
from .multi_agent import aec_env, parallel_env
from .registry import make_env
from .single import BidderEnv, OperatorEnv, ReporterEnv
from .vector import BidderVectorEnv, OperatorVectorEnv, ReporterVectorEnv

__all__ = [
    "BidderEnv",
    "BidderVectorEnv",
    "OperatorEnv",
    "OperatorVectorEnv",
    "ReporterEnv",
    "ReporterVectorEnv",
    "Snapshot",
    "aec_env",
    "make_env",
    "parallel_env",
]
