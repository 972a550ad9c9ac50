"""Steps a second of the environments, against CartPole-v1 in the same process."""

import gc
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym
from timing import Row, at_least, at_most, time_ratio

import flexmarket

ROLES = ("Operator", "Bidder", "Reporter")
TASKS = (
    ("MeteredHome", {}),
    ("MeteredHome", {"rule": "adjusted", "adjustment_cap": 0.2, "highest_days": 5}),
    ("BlindOperator", {}),
    ("BlindOperator", {"frames": 8}),
)


def stepper(env: Any, steps: int) -> Callable[[], None]:
    """A function that takes random steps, resets included. Actions are drawn beforehand."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(min(steps, 997))]
    single = isinstance(env, gym.Env)

    def run() -> None:
        for step in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[step % len(actions)])
            if single and (terminated or truncated):
                env.reset()

    return run


def made(role: str, num_envs: int | None = None, **options: Any) -> Any:
    name = f"flexmarket/{role}-v0"
    env = gym.make_vec(name, num_envs, **options) if num_envs else gym.make(name, **options)
    env.unwrapped.prepare()
    return env


def _against_cartpole() -> list[Row]:
    scenario, rows = flexmarket.load_scenario(), []
    cartpole = stepper(gym.make("CartPole-v1"), 24_000)
    for role, target in zip(ROLES, (0.8, 0.5, 0.5), strict=True):
        ratio = time_ratio(cartpole, stepper(made(role, scenario=scenario), 24_000))
        rows.append(at_least(f"{role}-v0, steps a second over CartPole's", ratio, target))
    # A day and its reset take 25 calls, of which only the 24 that clear a round are counted.
    cartpoles = stepper(gym.make_vec("CartPole-v1", 1024, "vector_entry_point"), 24 * 40)
    for role in ROLES:
        ratio = time_ratio(cartpoles, stepper(made(role, 1024, scenario=scenario), 25 * 40))
        rows.append(at_least(f"1,024 of {role}-v0, over CartPole's native vector", ratio, 0.5))
    for role in ROLES[:2]:
        live = stepper(made(role, scenario=scenario, feedback=True), 960)
        ratio = time_ratio(cartpole, live) * 960 * len(scenario.homes) / 24_000
        rows.append(at_least(f"{role}-v0 with feedback, home-steps over CartPole's", ratio, 0.01))
    return rows


def _tasks() -> list[Row]:
    """A metered episode has 672 steps, so each case takes a whole number of those."""
    scenario, steps, rows = flexmarket.load_scenario(), 672 * 20, []
    cartpole = stepper(gym.make("CartPole-v1"), steps)
    for role, options in TASKS:
        ratio = time_ratio(cartpole, stepper(made(role, scenario=scenario, **options), steps))
        what = ", ".join([f"{role}-v0", *(f"{key}={value}" for key, value in options.items())])
        rows.append(at_least(f"{what}, steps a second over CartPole's", ratio, 0.3))
    return rows


def _growth() -> list[Row]:
    def street(homes: int) -> Callable[[], None]:
        data = {"start": "2021-07-01", "end": "2021-07-02"}
        scenario = flexmarket.load_scenario({"homes": [{"count": homes, "pv": {}}], "data": data})
        return stepper(made("Operator", scenario=scenario, split="all"), 240)

    ratio = time_ratio(street(10_000), street(1000))
    hundred_days = stepper(made("Operator"), 2400)
    tracemalloc.start()
    held = []
    # The first thousand days replace every block of a `Stock` that was made before tracing began.
    for _ in range(2):
        for _ in range(10):
            hundred_days()
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return [
        at_most("a step of 10,000 homes, time over 1,000 homes'", ratio, 12),
        at_most("memory gained over 1,000 episodes, kB", (held[1] - held[0]) / 1e3, 10),
    ]


def measure() -> list[Row]:
    return _against_cartpole() + _tasks() + _growth()
