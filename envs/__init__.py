"""Gymnasium and PettingZoo environments around one batched market."""

from .base import Snapshot
from .multi_agent import aec_env, parallel_env
from .registry import make_env
from .single import BidderEnv, BlindOperatorEnv, MeteredHomeEnv, OperatorEnv, ReporterEnv
from .vector import (
    BidderVectorEnv,
    BlindOperatorVectorEnv,
    MeteredHomeVectorEnv,
    OperatorVectorEnv,
    ReporterVectorEnv,
)

__all__ = [
    "BidderEnv",
    "BidderVectorEnv",
    "BlindOperatorEnv",
    "BlindOperatorVectorEnv",
    "MeteredHomeEnv",
    "MeteredHomeVectorEnv",
    "OperatorEnv",
    "OperatorVectorEnv",
    "ReporterEnv",
    "ReporterVectorEnv",
    "Snapshot",
    "aec_env",
    "make_env",
    "parallel_env",
]
