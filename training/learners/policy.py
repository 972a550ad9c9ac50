"""A trained policy as a small NumPy network, which needs neither torch nor Stable-Baselines3."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...baselines.policy import innermost
from ...core.arrays import Floats32
from ...core.errors import InputError
from ...core.text import listing
from ...evaluation.mechanism_identity import MechanismIdentity
from .arrays import Arrays

_MOST_DEVIATIONS = 10.0
_LOG_STD_RANGE = (-20.0, 2.0)
_ACTIVATIONS: dict[str, Callable[[Floats32], Floats32]] = {
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0),
    "silu": lambda x: x * (1 + np.tanh(x / 2)) / 2,
}


def standardise(observations: Floats32, statistics: Arrays) -> Floats32:
    """Observations in standard deviations from their mean at the start of training."""
    deviations = (observations - statistics["observation_mean"]) / statistics["observation_std"]
    return np.clip(deviations, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)


@dataclass(frozen=True, eq=False)
class Policy:
    """The actor of a run, with the observation statistics that it was trained with."""

    role: str
    observation_names: tuple[str, ...]
    action_names: tuple[str, ...]
    action_ceilings: dict[str, float]
    _activation: str = field(repr=False)
    _squash: bool = field(repr=False)
    """Whether tanh, not clipping, keeps actions within [-1, 1]."""
    _arrays: Arrays = field(repr=False)
    _random: np.random.Generator = field(repr=False)
    _mechanism: MechanismIdentity | None = field(default=None, repr=False)
    _scaling: str = field(default="asinh", repr=False)

    def _layer(self, name: str, inputs: Floats32) -> Floats32:
        return inputs @ self._arrays[f"{name}.weight"].T + self._arrays[f"{name}.bias"]

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Floats32, None]:
        """The action for one observation, or a row of actions for each row of a batch.

        As in Stable-Baselines3, except that `deterministic` is the default. Otherwise PPO and SAC
        policies sample, from a stream seeded by the run.
        """
        values = standardise(self._checked(observation), self._arrays)
        depth = 0
        while f"hidden{depth}.weight" in self._arrays:
            values = _ACTIVATIONS[self._activation](self._layer(f"hidden{depth}", values))
            depth += 1
        action = self._layer("mean", values)
        if not deterministic and "log_std.weight" in self._arrays:
            std = np.exp(np.clip(self._layer("log_std", values), *_LOG_STD_RANGE))
            action += std * self._random.standard_normal(action.shape)
        return np.tanh(action) if self._squash else np.clip(action, -1, 1), None

    def _checked(self, observation: ArrayLike) -> Floats32:
        try:
            values = np.asarray(observation, dtype=np.float32)
        except (TypeError, ValueError):
            raise InputError(
                f"an observation is an array of numbers, not this {type(observation).__name__}"
            ) from None
        size = len(self.observation_names)
        if values.ndim not in (1, 2) or values.shape[-1] != size:
            raise InputError(
                f"the observation does not fit this {self.role} policy: it has shape "
                f"{values.shape}, and the policy was trained on ({size},)"
            )
        if not np.isfinite(values).all():
            raise InputError("the observation holds NaN or infinity")
        return values

    def check_env(self, env: Any) -> None:
        """Refuse an environment with another role, observation or action than in training.

        Warn if its mechanism only has the name of the one that the policy learned under.
        """
        env = innermost(env)
        if env.role != self.role:
            raise InputError(
                f"the policy and the environment are mismatched: the policy's role is "
                f"{self.role}, and the environment's is {env.role}"
            )
        advice = "Give the environment the options of the run"
        if self.role.endswith("operator"):
            advice += ', or train with observation="summary" to change the number of homes'
        _require_same("observation", self.observation_names, env.observation_names, advice)
        _require_same("action", self.action_names, env.action_names, advice)
        if (scaling := env.options["scaling"]) != self._scaling:
            raise InputError(
                "the policy and the environment are mismatched: the policy learned from "
                f'observations with scaling="{self._scaling}", and these are "{scaling}". Make the '
                f'environment with scaling="{self._scaling}"; a -v0 id and a -v1 id differ in that'
            )
        for name, trained in self.action_ceilings.items():
            if not math.isclose(offered := env.action_ceilings[name], trained, rel_tol=1e-6):
                raise InputError(
                    "the policy and the environment are mismatched: actions stand for other "
                    f"prices, since {name} reaches {offered:g} USD/kWh here and reached "
                    f"{trained:g} in training. Train on this scenario"
                )
        if self._mechanism and (doubt := self._mechanism.doubt(env.mechanism)):
            warnings.warn(doubt, stacklevel=2)


def _require_same(what: str, trained: Sequence[str], offered: Sequence[str], advice: str) -> None:
    if tuple(trained) == tuple(offered):
        return
    known, given = set(trained), set(offered)
    causes = [f"it has {len(offered):,} fields and the policy {len(trained):,}"]
    if lacking := [name for name in trained if name not in given]:
        causes.append(f"it lacks {listing(lacking, 4)}")
    if added := [name for name in offered if name not in known]:
        causes.append(f"it adds {listing(added, 4)}")
    if known == given:
        causes = ["its fields are in another order"]
    raise InputError(
        f"the policy and the environment are mismatched: the environment's {what} does not fit "
        f"({'; '.join(causes)}). {advice}"
    )
