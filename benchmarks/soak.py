"""Random steps in every environment, counting any NaN or observation outside its space."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from timing import Row, at_most

import flexmarket
from flexmarket.envs import aec_env, make_env, parallel_env

STEPS, FEEDBACK_STEPS = 1_000_000, 20_000
EVERY_CHANNEL = {"channels": ("gamma", "baseline", "range")}
VECTORS = [
    ("operator", {}),
    ("operator", {"types": "hidden", "budget": "enforced", "penalty": "squared"}),
    ("bidder", {}),
    ("reporter", EVERY_CHANNEL | {"bidding": "free", "gamma_report": "day"}),
    ("reporter", EVERY_CHANNEL | {"mechanism": "personalised", "home": "all"}),
    ("reporter", EVERY_CHANNEL | {"mechanism": "vcg", "home": "all"}),
]
Step = tuple[Any, Any, Any]
"""A space, observations and every other number."""

_generator = np.random.default_rng(0)


def _action(*shape: int) -> Any:
    """A sixth of the actions lie at an end of the range."""
    return np.clip(_generator.uniform(-1.2, 1.2, shape), -1, 1)


def _numbers(info: dict[str, Any]) -> list[Any]:
    return [value for name, value in info.items() if not name.endswith(("regime", "date"))]


def _gymnasium(env: Any) -> Iterator[Step]:
    space = getattr(env, "single_observation_space", env.observation_space)
    env.reset(seed=0)
    while True:
        observation, reward, done, _, info = env.step(_action(*env.action_space.shape))
        yield space, observation, [reward, *_numbers(info)]
        if np.all(done):
            yield space, env.reset()[0], []


def _parallel(env: Any) -> Iterator[Step]:
    env.reset(seed=0)
    while True:
        actions = dict(zip(env.agents, _action(3, len(env.action_names)), strict=True))
        observations, rewards, *_ = env.step(actions)
        yield env.observation_space("home_1"), list(observations.values()), [[*rewards.values()]]
        if not env.agents:
            env.reset()


def _turns(env: Any) -> Iterator[Step]:
    env.reset(seed=0)
    while True:
        for agent in env.agent_iter():
            observation, reward, done, *_ = env.last()
            yield env.observation_space(agent), observation, [reward]
            env.step(None if done else _action(*env.action_space(agent).shape))
        env.reset()


def _faults(steps: Iterator[Step], count: int) -> int:
    faults = 0
    while count > 0:
        space, observations, numbers = next(steps)
        rows = np.atleast_2d(observations)
        inside = rows.dtype == space.dtype and ((space.low <= rows) & (rows <= space.high)).all()
        finite = not numbers or np.isfinite(np.concatenate(numbers, axis=None)).all()
        faults += not (inside and finite)
        count -= len(rows) if numbers else 0
    return faults


def measure() -> list[Row]:
    scenario, rows = flexmarket.load_scenario(), []
    for count, feedback in ((STEPS, False), (FEEDBACK_STEPS, True)):
        given = {"scenario": scenario, "split": "all", "feedback": feedback}
        streams = [_gymnasium(make_env(r, **given)) for r in ("operator", "bidder", "reporter")]
        streams += [_gymnasium(make_env(r, 120, **given, **options)) for r, options in VECTORS]
        streams += [_parallel(parallel_env(role, **given)) for role in ("bidder", "reporter")]
        streams.append(_turns(aec_env(**given)))
        what = f"faults in {count:,} random agent-steps of each of {len(streams)} environments"
        faults = sum(_faults(stream, count) for stream in streams)
        rows.append(at_most(what + " with feedback" * feedback, faults, 0))
    return rows
