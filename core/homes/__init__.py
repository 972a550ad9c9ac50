"""The homes: their devices, their plans, and how they respond when flexibility is delivered."""

from .bounds import baseline_bounds_kw, headroom_bound_kw
from .device import Conditions, Device
from .live import LiveHomes
from .plans import Plans, missed_target_kwh, plan_days
from .registry import discomfort_columns, register_device, state_names

__all__ = [
    "Conditions",
    "Device",
    "LiveHomes",
    "Plans",
    "baseline_bounds_kw",
    "discomfort_columns",
    "headroom_bound_kw",
    "missed_target_kwh",
    "plan_days",
    "register_device",
    "state_names",
]
