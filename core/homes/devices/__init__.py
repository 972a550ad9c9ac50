"""The built-in kinds of device, one for each field of a home's `Devices`."""

from .battery import BATTERY
from .ev import EV
from .heat_pump import HEAT_PUMP
from .pv import PV
from .water_heater import WATER_HEATER

DEVICES = {device.name: device for device in (PV, BATTERY, EV, HEAT_PUMP, WATER_HEATER)}
