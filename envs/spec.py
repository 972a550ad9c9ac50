"""An environment's `spec`, which can be written as JSON whatever its arguments were."""

import base64
import binascii
import dataclasses
import datetime as dt
import enum
import io
import json
import os
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..core.errors import InputError
from ..core.market.mechanism import Mechanism, find_mechanism, mechanism_names
from ..core.market.reports import CHANNELS
from ..core.scenario import Scenario, ScenarioSource, open_saved_scenario, save_scenario

_PACKED = "flexmarket-saved-scenario:"
_FILES = ("scenario.json", "scenario.npz")


def packed(scenario: Scenario) -> str:
    """A whole scenario as text: the files of `save_scenario`, zipped, in base64."""
    archive = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(archive, "w") as zipped:
        save_scenario(scenario, folder)
        for name in _FILES:
            zipped.writestr(zipfile.ZipInfo(name), (Path(folder) / name).read_bytes())
    return _PACKED + base64.b64encode(archive.getvalue()).decode()


def unpacked(source: ScenarioSource) -> ScenarioSource:
    """The scenario of a text that `packed` made. Any other source passes through."""
    if not (isinstance(source, str) and source.startswith(_PACKED)):
        return source
    with tempfile.TemporaryDirectory() as folder:
        try:
            zipped = zipfile.ZipFile(io.BytesIO(base64.b64decode(source.removeprefix(_PACKED))))
            for name in _FILES:
                if zipped.getinfo(name).compress_type != zipfile.ZIP_STORED:
                    raise zipfile.BadZipFile(f"{name} is compressed")
                (Path(folder) / name).write_bytes(zipped.read(name))
        except (binascii.Error, zipfile.BadZipFile, KeyError) as error:
            raise InputError(f"the scenario packed in this spec is damaged: {error}") from None
        return open_saved_scenario(folder)


def _as_json(value: Any) -> Any:
    if isinstance(value, Scenario):
        return packed(value)
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, Mechanism):
        if value.name not in mechanism_names() or find_mechanism(value.name) is not value:
            raise InputError(
                f"JSON can hold a mechanism only by name: pass this {value.name!r} instance to "
                "register_mechanism first"
            )
        return value.name
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return [channel for channel in CHANNELS if channel in value]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, enum.Enum):
        return value.value
    raise TypeError(f"an argument of type {type(value).__name__} cannot be written as JSON")


class _Spec(EnvSpec):
    def to_json(self) -> str:
        plain = json.loads(json.dumps(self.kwargs, default=_as_json))
        return EnvSpec.to_json(dataclasses.replace(self, kwargs=plain))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)


class WithSpec:
    """Turns the `spec` that `gym.make` assigns into one whose `to_json` takes our arguments."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            given = {f.name: getattr(spec, f.name) for f in dataclasses.fields(spec) if f.init}
            spec = _Spec(**given)
        self._spec = spec
