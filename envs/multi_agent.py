"""The PettingZoo environments. PettingZoo is imported only when one is made."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.scenario import ScenarioSource

if TYPE_CHECKING:
    from .aec import StackelbergEnv
    from .parallel import HomesEnv

__all__ = ["aec_env", "parallel_env"]


def parallel_env(
    role: str = "bidder",
    scenario: ScenarioSource = "san-francisco",
    split: str = "train",
    *,
    render_mode: str | None = None,
    **options: Any,
) -> HomesEnv:
    """All homes act at once, as `"bidder"`s or as `"reporter"`s.

    The agents are the homes' names. Each has the action, observation, reward and options of
    `BidderEnv` or `ReporterEnv`, and an info with the round's totals and only its own values.
    `state()` shows every home, for a centralised critic.
    """
    from .parallel import HomesEnv

    return HomesEnv(role, scenario, split, render_mode, options)


def aec_env(
    scenario: ScenarioSource = "san-francisco",
    split: str = "train",
    *,
    render_mode: str | None = None,
    **options: Any,
) -> StackelbergEnv:
    """In each round `"operator"` posts its prices, and then each home bids.

    The operator has the action, observation, reward and options of `OperatorEnv`, and the homes
    those of `BidderEnv`. No home sees another's bid. Rewards come when the last home has bid. With
    `budget="enforced"`, the prices balance the budget if the homes give their best response.
    """
    from .aec import StackelbergEnv

    return StackelbergEnv(scenario, split, render_mode, options)
