"""Resetting and stepping an environment through each library's interface, wrappers included."""

import datetime as dt
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv

from ..baselines.policy import call_each, innermost
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.market import Settlement
from ..core.market.settlement import join_settlements
from ..envs.base import GameAccess, Seat
from ..envs.seeding import first_keys

Act = Callable[[Any], Any]


class Pick(NamedTuple):
    """An episode for each market: its date and seed, and its step if it is one round."""

    dates: list[dt.date]
    seeds: list[int]
    steps: list[int] | None


class _Predictor:
    """A model's `predict` through one episode. A recurrent model gets its state back each step."""

    def __init__(self, predict: Callable[..., Any], rows: int) -> None:
        self._predict, self._state, self._starts = predict, None, np.ones(rows, bool)
        self._takes = {"state", "episode_start", "deterministic"}
        parameters = inspect.signature(predict).parameters
        if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
            self._takes &= parameters.keys()

    def __call__(self, observation: Any) -> Any:
        known = {"state": self._state, "episode_start": self._starts, "deterministic": True}
        answer = self._predict(observation, **{name: known[name] for name in self._takes})
        self._starts = np.zeros_like(self._starts)
        # Two numbers are an operator's action, and any other pair is an action and a state.
        if isinstance(answer, tuple) and len(answer) == 2 and not all(map(np.isscalar, answer)):
            answer, self._state = answer
        return answer


def _actor(policy: Any, rows: int = 1) -> Act:
    if hasattr(policy, "predict"):
        return _Predictor(policy.predict, rows)
    if not callable(policy):
        raise InputError(
            f"a policy has a predict method or is callable, and {type(policy).__name__} is neither"
        )
    return policy


def _actors(policy: Any, agents: Sequence[str]) -> dict[str, Act]:
    """Each agent's own policy from a mapping, or else the one policy."""
    if not isinstance(policy, Mapping):
        return {agent: _actor(policy) for agent in agents}
    if policy.keys() != set(agents):
        raise InputError(f"the policies are for {list(policy)}, but the agents are {agents}")
    return {agent: _actor(policy[agent]) for agent in agents}


class Driver(ABC):
    """Plays a policy in the flexmarket environments that lie under `env`."""

    def __init__(self, env: Any) -> None:
        self.env, self._inner = env, innermost(env)
        seats: list[Seat] = call_each(self._inner, "_seat")
        self.seats = list({seat.name: seat for seat in seats}.values())
        if any(seat.arguments != seats[0].arguments for seat in seats):
            raise InputError("evaluate needs the same arguments for every environment in a vector")
        self.game, self.markets = seats[0].game, sum(seat.markets for seat in self.seats)

    @abstractmethod
    def reset(self, policy: Any, pick: Pick) -> None: ...

    @abstractmethod
    def step(self) -> tuple[Floats, bool]:
        """Play a round. Gives each agent's reward, and whether any episode ended."""

    def take_record(self, go_on: bool) -> list[Settlement]:
        """Each step's settlement of all markets since the last call."""
        records = dict(call_each(self._inner, "_take_record", go_on))
        if len(self.seats) == 1:
            return records[self.seats[0].name]
        steps = zip(*(records[seat.name] for seat in self.seats), strict=False)
        return [join_settlements(parts, np.arange(self.markets)) for parts in steps]

    def _reset_one(self, pick: Pick) -> Any:
        step = {} if pick.steps is None else {"step": pick.steps[0]}
        return self.env.reset(seed=pick.seeds[0], options={"date": pick.dates[0], **step})

    def _queue(self, pick: Pick) -> None:
        """Tell each environment its next episode, where `reset` has no way to."""
        keys = first_keys(pick.seeds)
        episodes, first = {}, 0
        for seat in self.seats:
            own = slice(first, first := first + seat.markets)
            episodes[seat.name] = keys[own], pick.dates[own], pick.steps and pick.steps[own]
        call_each(self._inner, "_queue", episodes)


class _Single(Driver):
    def reset(self, policy: Any, pick: Pick) -> None:
        self._act, self._seen = _actor(policy), self._reset_one(pick)[0]

    def step(self) -> tuple[Floats, bool]:
        self._seen, reward, terminated, truncated, _ = self.env.step(self._act(self._seen))
        return reward, bool(np.any(terminated) or np.any(truncated))


class _Vector(_Single):
    def reset(self, policy: Any, pick: Pick) -> None:
        options = None
        if isinstance(self._inner, GameAccess):
            options = {"date": pick.dates} | ({} if pick.steps is None else {"step": pick.steps})
        else:
            self._queue(pick)
        self._act = _actor(policy, self.env.num_envs)
        self._seen = self.env.reset(seed=pick.seeds, options=options)[0]


class _StableBaselines(Driver):
    def reset(self, policy: Any, pick: Pick) -> None:
        self._queue(pick)
        self._act, self._seen = _actor(policy, self.env.num_envs), self.env.reset()

    def step(self) -> tuple[Floats, bool]:
        self._seen, rewards, ended, _ = self.env.step(self._act(self._seen))
        return rewards, bool(np.any(ended))


class _Parallel(Driver):
    def reset(self, policy: Any, pick: Pick) -> None:
        agents = self.env.possible_agents
        self._together = _actor(policy, len(agents)) if hasattr(policy, "predict") else None
        self._actors, self._seen = _actors(policy, agents), self._reset_one(pick)[0]

    def step(self) -> tuple[Floats, bool]:
        seen = self._seen
        if self._together:
            actions = dict(zip(seen, self._together(np.array(list(seen.values()))), strict=True))
        else:
            actions = {agent: self._actors[agent](seen[agent]) for agent in seen}
        self._seen, rewards, terminated, truncated, _ = self.env.step(actions)
        return np.array([*rewards.values()]), any([*terminated.values(), *truncated.values()])


class _InTurns(Driver):
    def reset(self, policy: Any, pick: Pick) -> None:
        self._actors = _actors(policy, self.env.possible_agents)
        self._reset_one(pick)

    def step(self) -> tuple[Floats, bool]:
        """Homes' utilities are scores of their own, so a leader's reward is given alone."""
        env = self.env
        for _ in env.possible_agents:
            env.step(self._actors[env.agent_selection](env.observe(env.agent_selection)))
        rewards = list(env.rewards.values())[: self.game.agents_per_market]
        return np.array(rewards), any([*env.terminations.values(), *env.truncations.values()])


def driver_of(env: Any) -> Driver:
    """The driver for the interface that an environment shows."""
    if hasattr(env, "env_method"):
        return _StableBaselines(env)
    if isinstance(env, VectorEnv):
        return _Vector(env)
    if hasattr(env, "agent_iter"):
        return _InTurns(env)
    return _Parallel(env) if hasattr(env, "possible_agents") else _Single(env)
