"""The kinds of device in use: the built-in ones, and those that a user's program registers."""

import hashlib
import inspect
import re
from collections import Counter

from ..errors import InputError
from ..scenario.devices import ADDED_DEVICES, AddedDevice, DeviceSettings
from ..scenario.scenario import Scenario
from ..scenario.settings import HomeSettings
from .columns import column_names
from .device import Device
from .devices import DEVICES
from .model import STEP

_KNOWN: dict[str, Device] = dict(DEVICES)
# The columns of `homes.csv` that belong to no device.
_MARKET_COLUMNS = (
    *("time", "home", "gamma", "outdoor_c", "energy_price", "flex_price"),
    *("baseline_kw", "lower_kw", "upper_kw", "bid_kw", "load_kw", "headroom_kw", "footroom_kw"),
    *("utility_usd", "payment_usd", "shortfall_usd"),
)


def _code_sha256(device: Device) -> str | None:
    try:
        return hashlib.sha256(inspect.getsource(device.describe).encode()).hexdigest()
    except (OSError, TypeError):  # Typed at a prompt, or not a plain function.
        return None


def _require_free_names(device: Device) -> None:
    name, known = device.name, _KNOWN.get(device.name)
    if name in HomeSettings.model_fields:
        raise InputError(f"the name {name!r} already belongs to a key of a home")
    if known is not None and known.settings.__qualname__ != device.settings.__qualname__:
        raise InputError(f"the name {name!r} already belongs to {known.settings.__name__}")
    columns = column_names((_KNOWN | {name: device}).values(), delivered=True, footroom=True)
    for column, count in Counter([*_MARKET_COLUMNS, *columns]).items():
        if count > 1:
            raise InputError(f"device {name!r} needs the column {column!r}, which is taken")


def register_device(device: Device) -> None:
    """Let homes have a new kind of device, under its `name`, in this process.

    Scenarios that do not name it keep their columns, observations and fingerprints. Registering
    the same settings class again, as a notebook does, replaces the device.
    """
    if not isinstance(device, Device):
        raise InputError(f"expected a Device, not {device!r}")
    if not (inspect.isclass(device.settings) and issubclass(device.settings, DeviceSettings)):
        raise InputError(f"device {device.name!r}: settings must be a subclass of DeviceSettings")
    optional = [name for name in (device.state, device.discomfort) if name is not None]
    for name in (device.name, *optional, *device.shown):
        if not (isinstance(name, str) and re.fullmatch("[a-z][a-z0-9_]*", name)):
            raise InputError(f"a device's names are lower-case words joined by _, not {name!r}")
    if unknown := set(device.shown.values()) - set(STEP.names or ()):
        raise InputError(f"device {device.name!r} shows {unknown.pop()!r}, which no record has")
    _require_free_names(device)
    _KNOWN[device.name] = device
    ADDED_DEVICES[device.name] = AddedDevice(device.settings, _code_sha256(device))


def find_device(name: str) -> Device:
    """The kind of device that has a name."""
    if name not in _KNOWN:
        raise InputError(
            f"a home has a {name!r}, which is not registered in this process. Call "
            "register_device when its module is imported, so that worker processes do so too"
        )
    return _KNOWN[name]


def device_kinds(scenario: Scenario) -> tuple[Device, ...]:
    """Every built-in kind, and then by name the registered ones that the scenario's homes have."""
    return (*DEVICES.values(), *map(find_device, scenario.added_devices))


def state_names(scenario: Scenario) -> tuple[str, ...]:
    """The columns of the devices' states, in the order of `LiveHomes.states`."""
    return tuple(device.state for device in device_kinds(scenario) if device.state)


def discomfort_columns(scenario: Scenario) -> tuple[str, ...]:
    """The columns that show how far a state is outside its limits."""
    return tuple(device.discomfort for device in device_kinds(scenario) if device.discomfort)
