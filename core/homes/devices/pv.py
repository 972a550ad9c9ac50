"""The PV of a CMA: any output up to what the sun allows, the paper's (12).

Under the paper's objective what is left unused has the cost (13). On a bill it is free.
"""

from ...scenario.devices import PVSettings
from ..device import Conditions, Device
from ..model import Steps


def describe(pv: PVSettings, conditions: Conditions, steps: Steps) -> float:
    steps["ceiling_kw"] = steps["ideal_kw"] = pv.peak_kw * conditions.pv_fraction
    if not conditions.minimises_bill:
        steps["ideal_weight"] = conditions.planning.curtailment_weight * conditions.step_hours
    return 0.0


PV = Device("pv", PVSettings, describe, shown={"pv_available_kw": "ceiling_kw"}, self_use=True)
