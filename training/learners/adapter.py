"""Stable-Baselines3's `VecEnv` over batches of learners whose days all end together."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import Space, Wrapper
from gymnasium.vector import VectorEnv
from gymnasium.wrappers.vector import DictInfoToList
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from ...core.arrays import Floats, Floats32
from ...core.errors import InputError

Infos = list[dict[str, Any]]
Step = tuple[Floats32, Floats, bool, Infos]


class _LockStep(VecEnv):
    """Resets within the step that ends a day, as Stable-Baselines3 expects."""

    def __init__(self, owners: Sequence[Any], observations: Space, actions: Space) -> None:
        self._owners = owners
        super().__init__(len(owners), observations, actions)

    @abstractmethod
    def _start(self, seed: int | None, options: dict[str, Any] | None) -> Floats32: ...

    @abstractmethod
    def _advance(self, actions: Floats32) -> Step: ...

    def reset(self) -> Floats32:
        observations = self._start(self._seeds[0], self._options[0] or None)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Floats32) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self._advance(self._actions)
        if done:
            for info, last in zip(infos, observations.copy(), strict=True):
                info["terminal_observation"] = last
            observations = self._start(None, None)
        return observations, rewards.astype(np.float32), np.full(self.num_envs, done), infos

    def _distinct(self, indices: VecEnvIndices) -> dict[int, Any]:
        return {id(self._owners[i]): self._owners[i] for i in self._get_indices(indices)}

    def close(self) -> None:
        for env in self._distinct(None).values():
            env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._owners[i].unwrapped, attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env in self._distinct(indices).values():
            setattr(env.unwrapped, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method once on each underlying environment, which learners may share."""
        results = {
            key: getattr(env.unwrapped, method_name)(*args, **kwargs)
            for key, env in self._distinct(indices).items()
        }
        return [results[id(self._owners[i])] for i in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _all_or_none(terminated: Any, truncated: Any) -> bool:
    done = np.logical_or(terminated, truncated)
    if done.any() != done.all():
        raise InputError("as_vec_env needs episodes that all end in the same step")
    return bool(done.all())


class VectorAdapter(_LockStep):
    """Each sub-environment of a Gymnasium vector environment is one of Stable-Baselines3's."""

    def __init__(self, env: VectorEnv, info: bool) -> None:
        self.env = env
        self._stepped: Any = DictInfoToList(env) if info else env
        self._info = info
        # A wrapper has no `advance`, so its changes to a step are never skipped.
        self._bare_step = getattr(self._stepped, "advance", None)
        super().__init__(
            [env] * env.num_envs, env.single_observation_space, env.single_action_space
        )

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> Floats32:
        return self._stepped.reset(seed=seed, options=options)[0]

    def _advance(self, actions: Floats32) -> Step:
        if self._bare_step:
            observations, rewards, done = self._bare_step(actions)
        else:
            observations, rewards, terminated, truncated, infos = self._stepped.step(actions)
            done = _all_or_none(terminated, truncated)
        if not self._info:
            infos = [{} for _ in range(self.num_envs)]
        return observations, rewards, done, infos


class ParallelAdapter(_LockStep):
    """Each agent of each PettingZoo parallel environment is one of Stable-Baselines3's."""

    def __init__(self, envs: Sequence[Any], info: bool) -> None:
        self._envs, self._info = envs, info
        if len(envs) == 1:
            self.env = envs[0]
        seats = [(env, agent) for env in envs for agent in env.possible_agents]
        spaces = [(env.observation_space(agent), env.action_space(agent)) for env, agent in seats]
        if any(pair != spaces[0] for pair in spaces):
            raise InputError("a shared policy needs the same spaces for every agent")
        super().__init__([env for env, _ in seats], *spaces[0])

    def _in_order(self, by_env: Sequence[dict[str, Any]]) -> list[Any]:
        pairs = zip(self._envs, by_env, strict=True)
        return [by_agent[agent] for env, by_agent in pairs for agent in env.possible_agents]

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> Floats32:
        first = [
            env.reset(seed=None if seed is None else seed + index, options=options)[0]
            for index, env in enumerate(self._envs)
        ]
        return np.stack(self._in_order(first))

    def _advance(self, actions: Floats32) -> Step:
        rows = iter(actions)
        steps = [env.step({name: next(rows) for name in env.possible_agents}) for env in self._envs]
        observations, rewards, terminated, truncated, infos = map(
            self._in_order, zip(*steps, strict=True)
        )
        done = _all_or_none(terminated, truncated)
        infos = [dict(info) if self._info else {} for info in infos]
        return np.stack(observations), np.array(rewards), done, infos
