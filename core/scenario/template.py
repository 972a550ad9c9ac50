"""A commented scenario file to start from, made from the settings' own descriptions."""

import json
import typing
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import BaseModel

from .devices import Devices, PlanningSettings
from .loading import default_homes
from .settings import HomeSettings, MarketSettings, Settings
from .sources import KINDS, DataSettings, Source

_INTRODUCTION = """\
# A flexmarket scenario. Every key is optional. A line that starts with # shows a default, or an
# example where there is none: remove the # to set it. Check the file with `flexmarket inspect`.
"""
_FOR_EACH_FILE = ("file", "column", "typical_year")
_EXAMPLES = {"horizon_steps": 12}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table_of(model: type[BaseModel], key: str) -> type[BaseModel]:
    annotation = model.model_fields[key].annotation
    return next(a for a in typing.get_args(annotation) if hasattr(a, "model_fields"))


def _keys(model: type[BaseModel], given: Mapping[str, Any], skip: Collection[str] = ()) -> str:
    """A line for each key, which is a comment unless the key is given."""
    lines = []
    for key, field in model.model_fields.items():
        if key not in skip:
            shown = field.examples[0] if field.examples else field.default
            setting = f"{key} = {_toml(given.get(key, _EXAMPLES.get(key, shown)))}"
            lines.append(f"{'' if key in given else '# '}{setting}  # {field.description}\n")
    return "".join(lines)


def scenario_template(data: Mapping[str, Any]) -> str:
    """The text of a scenario with the built-in homes, these `[data]` settings and every key."""
    parts = [
        _INTRODUCTION,
        _keys(Settings, {"version": 1}, ("data", "planning", "market", "homes")),
        "[data]\n" + _keys(DataSettings, data, KINDS),
        "# An input that is left out is synthetic. Most files need only `file`; the other keys\n"
        "# settle what a file leaves open, and a message says when one is needed. Those under\n"
        "# [data.prices], apart from exchange_rate, work for weather and load too.\n",
    ]
    for kind in KINDS:
        given = data.get(kind, {})
        shown_above = () if kind == KINDS[0] else set(Source.model_fields) - set(_FOR_EACH_FILE)
        keys = _keys(_table_of(DataSettings, kind), given, shown_above)
        parts.append(f"{'' if given else '# '}[data.{kind}]\n{keys}")
    parts += [
        "[planning]\n" + _keys(PlanningSettings, {}),
        "[market]\n" + _keys(MarketSettings, {}),
    ]
    first, *others = default_homes()
    parts.append(
        "# A home has only the devices that it names. The first shows every key.\n[[homes]]\n"
        + _keys(HomeSettings, first, Devices.model_fields)
    )
    for device, field in Devices.model_fields.items():
        parts.append(
            f"{'' if device in first else '# '}[homes.{device}]  # {field.description}\n"
            + _keys(_table_of(Devices, device), first.get(device, {}))
        )
    for home in others:
        parts.append("[[homes]]\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in home.items()))
    return "\n".join(parts)
