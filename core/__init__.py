"""Scenarios, homes and the market. Nothing here knows of reinforcement learning."""
