"""A consumer flexibility market whose Stackelberg equilibrium is known exactly.

Importing it registers its Gymnasium ids, such as `flexmarket/Operator-v1`.
"""

from importlib.metadata import version as _version

from .core.errors import FlexmarketError, InputError, SolverError
from .core.homes import Conditions, Device, register_device
from .core.market import (
    Clearing,
    Mechanism,
    Rounds,
    Settlement,
    Terms,
    equilibrium,
    paper_positivity,
    paper_prices,
    register_mechanism,
)
from .core.scenario import Scenario, load_scenario, open_saved_scenario, save_scenario
from .core.scenario.devices import DeviceSettings
from .core.simulation import Simulation, simulate
from .envs.registry import register_environments as _register_environments

__all__ = [
    "Clearing",
    "Conditions",
    "Device",
    "DeviceSettings",
    "FlexmarketError",
    "InputError",
    "Mechanism",
    "Rounds",
    "Scenario",
    "Settlement",
    "Simulation",
    "SolverError",
    "Terms",
    "equilibrium",
    "load_scenario",
    "open_saved_scenario",
    "paper_positivity",
    "paper_prices",
    "register_device",
    "register_mechanism",
    "save_scenario",
    "simulate",
]
__version__ = _version("flexmarket")

_register_environments()
