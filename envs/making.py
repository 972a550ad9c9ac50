"""Making an environment from the name of its role."""

from typing import Any

from ..core.errors import require_choice
from .single import BidderEnv, OperatorEnv, ReporterEnv
from .vector import BidderVectorEnv, OperatorVectorEnv, ReporterVectorEnv

__all__ = ["make_env"]

_CLASSES: dict[str, tuple[Any, Any]] = {
    "operator": (OperatorEnv, OperatorVectorEnv),
    "bidder": (BidderEnv, BidderVectorEnv),
    "reporter": (ReporterEnv, ReporterVectorEnv),
}
ROLES = tuple(_CLASSES)


def make_env(role: str, num_envs: int | None = None, **options: Any) -> Any:
    """A role's environment with no wrappers, or with `num_envs` its native vector environment."""
    require_choice("role", role, ROLES)
    single, vector = _CLASSES[role]
    return single(**options) if num_envs is None else vector(num_envs, **options)
