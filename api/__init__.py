"""A consumer flexibility market whose Stackelberg equilibrium is known exactly."""

from .core.errors import FlexmarketError, InputError, SolverError
from .core.market import (
    Clearing,
    Mechanism,
    Rounds,
    Terms,
    equilibrium,
    paper_positivity,
    paper_prices,
    register_mechanism,
)

__all__ = [
    "Clearing",
    "FlexmarketError",
    "InputError",
    "Mechanism",
    "Rounds",
    "SolverError",
    "Terms",
    "equilibrium",
    "paper_positivity",
    "paper_prices",
    "register_mechanism",
]
