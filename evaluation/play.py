"""Playing a policy through each day of an environment's split, and keeping what happened."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from ..baselines.policy import innermost
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.market.ledger import Totals, join_steps, true_rounds
from ..core.market.rounds import Rounds
from ..envs.base import GameAccess
from ..envs.games.game import Game

Act = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Playthrough:
    """Whole days, one after another: a ledger, what was reported, and the rewards of each round."""

    days: Ints
    by_home: Floats
    totals: Totals
    reports: Rounds
    rewards: Floats
    """Summed over the market's agents."""

    @property
    def truth(self) -> Rounds:
        return true_rounds(self.by_home, self.totals)


def game_of(env: Any) -> Game:
    """The game of an environment that can be evaluated."""
    inner = innermost(env)
    if hasattr(env, "step_async") and hasattr(env, "env_method"):
        raise InputError(
            "evaluate picks each day at reset, which a Stable-Baselines3 VecEnv cannot do; pass "
            "the environment inside it, and apply any normalisation in the policy"
        )
    if not isinstance(inner, GameAccess) or hasattr(inner, "agent_iter"):
        raise InputError(
            "evaluate takes an environment from gym.make, gym.make_vec (native) or parallel_env, "
            f"not {type(inner).__name__}"
        )
    return inner.game


class _Predictor:
    """A model's `predict` through one day. A recurrent model gets its state back at each step."""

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


def _many_actor(policy: Any, agents: list[str]) -> Act:
    """Each agent's own policy from a mapping, or else one policy for them all."""
    if isinstance(policy, Mapping):
        if policy.keys() != set(agents):
            raise InputError(f"the policies are for {list(policy)}, but the agents are {agents}")
        actors = {agent: _actor(policy[agent]) for agent in agents}
        return lambda seen: {agent: actors[agent](seen[agent]) for agent in agents}
    act = _actor(policy, len(agents))
    if hasattr(policy, "predict"):
        return lambda seen: dict(zip(seen, act(np.array(list(seen.values()))), strict=True))
    return lambda seen: {agent: act(seen[agent]) for agent in agents}


def _batches(policy: Any, env: Any, game: Game) -> Iterator[tuple[Act, Any, int]]:
    """Reset to each batch of days. Gives the actor, the observation and how many days count."""
    scenario, inner = game.scenario, innermost(env)
    is_vector = isinstance(inner, VectorEnv)
    agents = getattr(inner, "possible_agents", None)
    markets, rows = (inner.markets, inner.num_envs) if is_vector else (1, 1)
    for first in range(0, len(game.split_days), markets):
        act = _many_actor(policy, agents) if agents else _actor(policy, rows)
        days = game.split_days[first : first + markets]
        dates = [scenario.dates[day] for day in np.resize(days, markets)]
        # A date's seed draws its hidden types, so that every policy meets the same ones.
        seeds = [scenario.settings.seed << 32 | date.toordinal() for date in dates]
        if is_vector:
            observation, _ = env.reset(seed=seeds, options={"date": dates})
        else:
            observation, _ = env.reset(seed=seeds[0], options={"date": dates[0]})
        yield act, observation, len(days)


def play(policy: Any, env: Any) -> Playthrough:
    """Play every day of the split once, through any wrappers."""
    game = game_of(env)
    if hasattr(policy, "check_env"):
        policy.check_env(env)
    market, parts = game.days, []
    for act, observation, counted in _batches(policy, env, game):
        steps = []
        while not market.done:
            step = market.step
            observation, reward, *_ = env.step(act(observation))
            if market.step != step + 1:
                raise InputError("a wrapper made one step play other than exactly one round")
            by_home, totals = market.last
            reports = game.last_reports or true_rounds(by_home, totals)
            rewards = list(reward.values()) if isinstance(reward, Mapping) else reward
            own = np.reshape(rewards, (len(totals), -1)).sum(axis=1)
            series = (*vars(reports).values(), own)
            steps.append((by_home, totals, *series))
        by_home, totals = join_steps([(step[0][:, :counted], step[1][:counted]) for step in steps])
        others = [
            np.stack(series, axis=1)[:counted] for series in list(zip(*steps, strict=True))[2:]
        ]
        parts.append((by_home, totals, *(each.reshape(-1, *each.shape[2:]) for each in others)))
    ledgers, *rest = zip(*parts, strict=True)
    totals, *reported, rewards = (np.concatenate(each) for each in rest)
    return Playthrough(
        game.split_days, np.concatenate(ledgers, axis=1), totals, Rounds(*reported), rewards
    )
