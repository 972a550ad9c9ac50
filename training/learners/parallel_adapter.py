"""Stable-Baselines3's `VecEnv` over the agents of PettingZoo parallel environments."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from ...core.arrays import Floats32
from ...core.errors import InputError
from .adapter import Adapter, ResetOptions, Seeds, Step, require_same_end


class ParallelAdapter(Adapter):
    """Each agent of each PettingZoo parallel environment is one of Stable-Baselines3's."""

    def __init__(self, envs: Sequence[Any], info: bool) -> None:
        self._envs = envs
        if len(envs) == 1:
            self.env = envs[0]
        seats = [(env, agent) for env in envs for agent in env.possible_agents]
        spaces = [(env.observation_space(agent), env.action_space(agent)) for env, agent in seats]
        if any(pair != spaces[0] for pair in spaces):
            raise InputError("a shared policy needs the same spaces for every agent")
        super().__init__(envs, [len(env.possible_agents) for env in envs], spaces[0], info)

    def _in_order(self, by_env: Sequence[dict[str, Any]]) -> list[Any]:
        pairs = zip(self._envs, by_env, strict=True)
        return [by_agent[agent] for env, by_agent in pairs for agent in env.possible_agents]

    def _batched(self, rows: list[Any]) -> Any:
        batch: Any = create_empty_array(self.observation_space, self.num_envs)
        return concatenate(self.observation_space, rows, batch)

    def _start(self, seeds: Seeds, options: ResetOptions) -> Any:
        starts = [
            env.reset(seed=seed, options=own)
            for env, seed, own in zip(self._envs, seeds, options, strict=True)
        ]
        observations, infos = map(self._in_order, zip(*starts, strict=True))
        if self._info:
            self.reset_infos = infos
        return self._batched(observations)

    def _advance(self, actions: Floats32) -> Step:
        rows = iter(actions)
        steps = [env.step({name: next(rows) for name in env.possible_agents}) for env in self._envs]
        last, rewards, terminated, truncated, infos = map(self._in_order, zip(*steps, strict=True))
        ended = np.logical_or(terminated, truncated)
        cut = ended & np.logical_not(terminated)
        if not ended.any():
            return Step(self._batched(last), np.array(rewards), ended, cut, (), infos)
        require_same_end(ended)
        last = deepcopy(last)
        return Step(self._restart(), np.array(rewards), ended, cut, last, infos)

    def _frames(self) -> list[Any]:
        frames = [env.render() for env in self._envs]
        return [frames[market] for market in self._market_of_row]
