"""PV: any output up to what the sun allows, at a cost for what is left unused."""

from ...scenario.devices import PVSettings
from ..device import Conditions, Device
from ..model import Steps


def describe(pv: PVSettings, conditions: Conditions, steps: Steps) -> float:
    steps["ceiling_kw"] = steps["ideal_kw"] = pv.peak_kw * conditions.pv_fraction
    steps["ideal_weight"] = conditions.planning.curtailment_weight * conditions.step_hours
    return 0.0


DEVICE = Device(describe, shown={"pv_available_kw": "ceiling_kw"}, self_use=True)
