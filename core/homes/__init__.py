"""The homes: their devices, their plans, and how they respond when flexibility is delivered."""

from .bounds import baseline_bounds_kw, headroom_bound_kw
from .devices import DISCOMFORT_COLUMNS, STATE_NAMES
from .live import LiveHomes
from .plans import Plans, plan_days

__all__ = [
    "DISCOMFORT_COLUMNS",
    "STATE_NAMES",
    "LiveHomes",
    "Plans",
    "baseline_bounds_kw",
    "headroom_bound_kw",
    "plan_days",
]
