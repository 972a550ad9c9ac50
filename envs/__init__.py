"""Gymnasium and PettingZoo environments around one batched market."""

from .making import make_env
from .many import aec_env, parallel_env
from .single import BidderEnv, OperatorEnv, ReporterEnv
from .vector import BidderVectorEnv, OperatorVectorEnv, ReporterVectorEnv

__all__ = [
    "BidderEnv",
    "BidderVectorEnv",
    "OperatorEnv",
    "OperatorVectorEnv",
    "ReporterEnv",
    "ReporterVectorEnv",
    "aec_env",
    "make_env",
    "parallel_env",
]
