"""The roles, and their Gymnasium ids."""

from typing import Any

import gymnasium as gym

from ..core.errors import require_choice
from .single import BidderEnv, BlindOperatorEnv, MeteredHomeEnv, OperatorEnv, ReporterEnv
from .vector import (
    BidderVectorEnv,
    BlindOperatorVectorEnv,
    MeteredHomeVectorEnv,
    OperatorVectorEnv,
    ReporterVectorEnv,
)

_CLASSES: dict[str, tuple[Any, Any]] = {
    "operator": (OperatorEnv, OperatorVectorEnv),
    "bidder": (BidderEnv, BidderVectorEnv),
    "reporter": (ReporterEnv, ReporterVectorEnv),
    "blind-operator": (BlindOperatorEnv, BlindOperatorVectorEnv),
    "metered-home": (MeteredHomeEnv, MeteredHomeVectorEnv),
}
ROLES = tuple(_CLASSES)

_V1 = {"episode": "auto", "scaling": "centred", "info": "numeric"}
# Each id is a role with some defaults. Once released, they never change.
_IDS: dict[str, tuple[str, dict[str, Any]]] = {
    "Operator-v0": ("operator", {}),
    "Bidder-v0": ("bidder", {}),
    "Reporter-v0": ("reporter", {}),
    "BlindOperator-v0": ("blind-operator", {}),
    "MeteredHome-v0": ("metered-home", {}),
    "Operator-v1": ("operator", _V1 | {"penalty": "log"}),
    "Reporter-v1": ("reporter", _V1 | {"reward": "gain"}),
}


def register_environments() -> None:
    """Register each id, with its native vector environment."""
    for name, (role, defaults) in _IDS.items():
        single, vector = (f"flexmarket.envs:{kind.__name__}" for kind in _CLASSES[role])
        if f"flexmarket/{name}" not in gym.registry:
            gym.register(f"flexmarket/{name}", single, vector_entry_point=vector, kwargs=defaults)


def make_env(role: str, num_envs: int | None = None, **options: Any) -> Any:
    """A role's environment with no wrappers, or with `num_envs` its native vector environment."""
    require_choice("role", role, ROLES)
    single, vector = _CLASSES[role]
    return single(**options) if num_envs is None else vector(num_envs, **options)


def default_options(role: str) -> dict[str, Any]:
    """The `options` of a role's environment that was given none."""
    require_choice("role", role, ROLES)
    return _CLASSES[role][0].game_type.options_type().as_dict()
