"""Rounds, their equilibrium, and the mechanisms that clear them."""

from .equilibrium import Equilibrium, equilibrium
from .mechanism import Clearing, Mechanism, register_mechanism
from .paper import Positivity, paper_positivity, paper_prices
from .pay_as_cleared import PayAsCleared
from .personalised import Personalised
from .rounds import Rounds, Terms
from .settlement import Settlement
from .uniform import Uniform
from .vcg import VCG

__all__ = [
    "Clearing",
    "Equilibrium",
    "Mechanism",
    "Positivity",
    "Rounds",
    "Settlement",
    "Terms",
    "equilibrium",
    "paper_positivity",
    "paper_prices",
    "register_mechanism",
]

for _built_in in (Uniform(), Personalised(), VCG(), PayAsCleared()):
    register_mechanism(_built_in)
