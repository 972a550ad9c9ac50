"""The kinds of device: for each field of `Devices`, the `DEVICE` of the module of that name."""

from importlib import import_module

from ...scenario.devices import Devices
from ..device import Device

DEVICES: dict[str, Device] = {
    name: import_module(f"{__name__}.{name}").DEVICE for name in Devices.model_fields
}
STATE_NAMES = tuple(device.state for device in DEVICES.values() if device.state)
DISCOMFORT_COLUMNS = tuple(device.discomfort for device in DEVICES.values() if device.discomfort)
