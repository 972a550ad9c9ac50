"""Stable-Baselines3's `VecEnv` over a Gymnasium vector environment."""

from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import iterate
from gymnasium.wrappers.vector import DictInfoToList
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from ...core.arrays import Floats32
from ...core.errors import InputError
from ...envs.vector import MarketVectorEnv
from .adapter import Adapter, Infos, ResetOptions, Seeds, Step, holder_of, layers, require_same_end


class VectorAdapter(Adapter):
    """Each sub-environment of a Gymnasium vector environment is one of Stable-Baselines3's."""

    def __init__(self, env: VectorEnv, info: bool) -> None:
        self.env = env
        inner = env.unwrapped
        self._native = isinstance(inner, MarketVectorEnv)
        listed = any(isinstance(layer, DictInfoToList) for layer in layers(env))
        self._listing: Any = DictInfoToList(env) if info and not listed else env
        # `advance` makes no info and knows no time limit. It stands in only for our own `step`.
        own_step = getattr(env.step, "__func__", None) is MarketVectorEnv.step
        unlimited = getattr(env, "max_episode_steps", None) is None
        self._shortcut: Any = env if own_step and unlimited and not info else None
        markets = inner.markets if isinstance(inner, MarketVectorEnv) else env.num_envs
        spaces = env.single_observation_space, env.single_action_space
        super().__init__([env] * markets, [env.num_envs // markets] * markets, spaces, info)

    def _start(self, seeds: Seeds, options: ResetOptions) -> Any:
        seed: Any = seeds
        if all(each is None for each in seeds):
            seed = None
        elif seeds[0] is not None and seeds == list(range(seeds[0], seeds[0] + len(seeds))):
            seed = seeds[0]
        if all(each == options[0] for each in options):
            observations, infos = self._listing.reset(seed=seed, options=options[0])
        elif self._native:
            observations, infos = self._listing.reset(seed=seed, options=_with_dates(options))
        else:
            observations, infos = self._start_one_by_one(seeds, options)
        if self._info:
            self.reset_infos = infos
        return observations

    def _start_one_by_one(self, seeds: Seeds, options: ResetOptions) -> tuple[Any, Infos]:
        if not isinstance(self.env.unwrapped, SyncVectorEnv | AsyncVectorEnv):
            raise InputError(f"{self.env.unwrapped} cannot give each environment its own options")
        # Rows that have never been reset cannot be left out.
        observations, infos = self._listing.reset(seed=seeds)
        for row, mask in enumerate(np.eye(self.num_envs, dtype=bool)):
            if own := options[row]:
                observations, new = self._listing.reset(
                    seed=seeds, options=own | {"reset_mask": mask}
                )
                if self._info:
                    infos[row] = new[row]
        return observations, infos

    def _advance(self, actions: Floats32) -> Step:
        if self._shortcut is not None:
            last, rewards, done = self._shortcut.advance(actions)
            ended = np.full(self.num_envs, done)
            return Step(self._restart() if done else last, rewards, ended, None, last, None)
        observations, rewards, terminated, truncated, infos = self._listing.step(actions)
        ended, last = terminated | truncated, []
        if ended.any():
            last = self._take_final(infos)
            if not last:
                require_same_end(ended)
                last = list(iterate(self.env.observation_space, deepcopy(observations)))
                observations = self._restart()
        return Step(observations, rewards, ended, truncated & ~terminated, last, infos)

    def _take_final(self, infos: Any) -> list[Any]:
        """The last observations that same-step autoreset left in the infos, or none.

        The infos of the rows that ended are those of their reset, and become those of their step.
        """
        if isinstance(infos, dict):
            return list(infos.get("final_obs", ()))
        last = [info.pop("final_obs", None) for info in infos]
        for row, observation in enumerate(last):
            if observation is not None:
                infos[row], self.reset_infos[row] = infos[row].pop("final_info", {}), infos[row]
        return last if any(each is not None for each in last) else []

    def _frames(self) -> list[Any]:
        return list(self.env.render() or ())

    def _separate(self, name: str) -> Any:
        """Gymnasium's vector of single environments, if it is they that have an attribute."""
        holder = holder_of(self.env, name)
        separate = isinstance(holder, SyncVectorEnv | AsyncVectorEnv)
        return holder if separate and not hasattr(holder, name) else None

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if (separate := self._separate(attr_name)) is None:
            return super().get_attr(attr_name, indices)
        values = separate.get_attr(attr_name)
        return [values[row] for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if (separate := self._separate(attr_name)) is None:
            super().set_attr(attr_name, value, indices)
        else:
            self._require_all(indices)
            separate.set_attr(attr_name, [value] * self.num_envs)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if (separate := self._separate(method_name)) is None:
            return super().env_method(method_name, *args, indices=indices, **kwargs)
        self._require_all(indices)
        return list(separate.call(method_name, *args, **kwargs))

    def _require_all(self, indices: VecEnvIndices) -> None:
        if list(self._get_indices(indices)) != list(range(self.num_envs)):
            raise InputError("Gymnasium's vector environments reach all their environments or none")


def _with_dates(options: ResetOptions) -> dict[str, Any]:
    """The markets' options as a native vector environment takes them, with a date for each."""
    rests = [{key: value for key, value in (o or {}).items() if key != "date"} for o in options]
    if any(rest != rests[0] for rest in rests):
        raise InputError("the markets reset together, so their options may differ only in the date")
    return rests[0] | {"date": [(each or {}).get("date") for each in options]}
