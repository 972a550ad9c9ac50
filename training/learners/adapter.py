"""What Stable-Baselines3 expects of a `VecEnv`, whichever kind of environment is under it."""

import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from ...core.arrays import Bools, Floats, Floats32
from ...core.errors import InputError

Infos = list[dict[str, Any]]
Seeds = list[int | None]
ResetOptions = list[dict[str, Any] | None]


class Step(NamedTuple):
    observations: Any
    """Already those of the next episode, in the rows that `ended`."""
    rewards: Floats
    ended: Bools
    truncated: Bools | None
    """Where a time limit alone ended the episode. None for nowhere."""
    last_observations: Sequence[Any]
    infos: Infos | None


def layers(env: Any) -> Iterator[Any]:
    """An environment's wrappers from the outside in, and then the environment itself."""
    while env is not None:
        yield env
        env = vars(env).get("env", vars(env).get("aec_env"))


def holder_of(env: Any, name: str) -> Any:
    """The outermost layer that has an attribute of its own, or else the innermost."""
    *wrappers, inner = layers(env)
    return next((w for w in wrappers if name in vars(w) or hasattr(type(w), name)), inner)


def require_same_end(ended: Bools) -> None:
    if not ended.all():
        raise InputError(
            "as_vec_env needs episodes that all end in the same step, unless they come from a "
            "vector environment with same-step autoreset"
        )


class Adapter(VecEnv):
    """Rows that reset within the step that ends an episode, as Stable-Baselines3 expects.

    The rows of one market share its seed and its options.
    """

    def __init__(
        self, owners: Sequence[Any], rows: Sequence[int], spaces: tuple[Space, Space], info: bool
    ) -> None:
        """`owners` and `rows` give each market's environment, and its number of rows."""
        self._info, self._began = info, time.time()
        self._market_of_row = np.repeat(np.arange(len(rows)), rows).tolist()
        self._owners = [owners[market] for market in self._market_of_row]
        self._returns, self._lengths = np.zeros(sum(rows)), np.zeros(sum(rows), int)
        super().__init__(sum(rows), *spaces)

    @abstractmethod
    def _start(self, seeds: Seeds, options: ResetOptions) -> Any:
        """Reset each market, fill in `reset_infos`, and give the observations."""

    @abstractmethod
    def _advance(self, actions: Floats32) -> Step: ...

    @abstractmethod
    def _frames(self) -> list[Any]:
        """What each row's market renders."""

    def _restart(self) -> Any:
        nothing: list[Any] = [None] * (self._market_of_row[-1] + 1)
        return self._start(nothing, nothing)

    def seed(self, seed: int | Sequence[int | None] | None = None) -> Sequence[int | None]:
        """Seed the next reset: market i with `seed` + i, or each row from a list."""
        if isinstance(seed, Sequence):
            self._seeds = list(seed)
        else:
            consecutive = super().seed(seed)
            self._seeds = [consecutive[market] for market in self._market_of_row]
        return self._seeds

    def _by_market(self, what: str, by_row: Sequence[Any]) -> list[Any]:
        if len(by_row) != self.num_envs:
            raise InputError(f"there are {self.num_envs} environments, but {len(by_row)} {what}")
        chosen: list[Any] = [None] * (self._market_of_row[-1] + 1)
        for market, value in zip(self._market_of_row, by_row, strict=True):
            if value is None:
                continue
            if chosen[market] is not None and chosen[market] != value:
                first = self._market_of_row.index(market)
                last = first + self._market_of_row.count(market) - 1
                raise InputError(
                    f"environments {first} to {last} are the homes of one market, so their {what} "
                    f"must agree: {chosen[market]!r} and {value!r} do not"
                )
            chosen[market] = value
        return chosen

    def reset(self) -> Any:
        seeds = self._by_market("seeds", self._seeds)
        options = self._by_market("options", [each or None for each in self._options])
        observations = self._start(seeds, options)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Floats32) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        step = self._advance(self._actions)
        self._returns += step.rewards
        self._lengths += 1
        cut = [False] * self.num_envs if step.truncated is None else step.truncated.tolist()
        infos: Infos = [{"TimeLimit.truncated": each} for each in cut]
        if self._info and step.infos:
            infos = [own | added for own, added in zip(step.infos, infos, strict=True)]
        if step.ended.any():
            seconds = round(time.time() - self._began, 6)
            returns, lengths = self._returns.tolist(), self._lengths.tolist()
            for row in np.flatnonzero(step.ended).tolist():
                infos[row]["terminal_observation"] = step.last_observations[row]
                infos[row]["episode"] = {"r": returns[row], "l": lengths[row], "t": seconds}
            self._returns[step.ended] = self._lengths[step.ended] = 0
        return step.observations, step.rewards.astype(np.float32), step.ended, infos

    def get_images(self) -> Sequence[Any]:
        return self._frames() if self.render_mode == "rgb_array" else [None] * self.num_envs

    def render(self, mode: str | None = None) -> Any:
        """The rows' charts, tiled, for `"rgb_array"`; each market's table for `"ansi"`."""
        if self.render_mode == "ansi" and mode in (None, "ansi"):
            tables = dict(zip(self._market_of_row, self._frames(), strict=True))
            return "\n\n".join(tables.values())
        return super().render(mode)

    def _distinct(self, indices: VecEnvIndices) -> dict[int, Any]:
        return {id(self._owners[i]): self._owners[i] for i in self._get_indices(indices)}

    def close(self) -> None:
        for env in self._distinct(None).values():
            env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        owners = (self._owners[i] for i in self._get_indices(indices))
        return [getattr(holder_of(env, attr_name), attr_name) for env in owners]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env in self._distinct(indices).values():
            setattr(holder_of(env, attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method once on each underlying environment, which rows may share."""
        results = {
            key: getattr(holder_of(env, method_name), method_name)(*args, **kwargs)
            for key, env in self._distinct(indices).items()
        }
        return [results[id(self._owners[i])] for i in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        owners = (self._owners[i] for i in self._get_indices(indices))
        return [any(isinstance(layer, wrapper_class) for layer in layers(env)) for env in owners]
