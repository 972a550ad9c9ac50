"""The Gymnasium ids."""

import gymnasium as gym


def register_environments() -> None:
    """Register each role, with its native vector environment."""
    for role in ("Operator", "Bidder", "Reporter"):
        if (name := f"flexmarket/{role}-v0") not in gym.registry:
            gym.register(
                name,
                entry_point=f"flexmarket.envs:{role}Env",
                vector_entry_point=f"flexmarket.envs:{role}VectorEnv",
            )
