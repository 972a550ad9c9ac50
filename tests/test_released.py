"""A program written against release 0.1 keeps working, and gets the same numbers.

`fixtures/released_v1.json` is what `offered()` gave at commit 869248c. Never make it again.
"""

import importlib
import inspect
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import typer.main

import flexmarket
from flexmarket.cli.app import app

FIXTURES = Path(__file__).parent / "fixtures"
PACKAGES = [
    "flexmarket",
    *(f"flexmarket.{n}" for n in ("envs", "baselines", "evaluation", "training")),
]
EPISODES = {
    "Operator-v0": {},
    "Operator-v0, hidden": {"types": "hidden", "budget": "enforced", "penalty": "squared"},
    "Bidder-v0": {"home": 1},
    "Bidder-v0, feedback": {"feedback": True, "reward": "gain"},
    "Reporter-v0": {"channels": ["gamma", "baseline", "range"], "bidding": "free"},
    "Reporter-v0, vcg": {"mechanism": "vcg", "gamma_report": "day"},
}


def _arguments(function):
    """The names that can be passed by position, in order, and then those that must be passed."""
    each = list(inspect.signature(function).parameters.values())
    named = [p for p in each if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return {
        "positional": [p.name for p in named if p.kind is p.POSITIONAL_OR_KEYWORD],
        "keywords": [p.name for p in named if p.kind is p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "open": any(p.kind is p.VAR_KEYWORD for p in each),
    }


def _names():
    """Each public name and public member of a class, with its arguments if it is a function."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            found[f"{package.__name__}.{name}"] = getattr(package, name)
    for name, kind in list(found.items()):
        for owner in kind.__mro__ if inspect.isclass(kind) else ():
            if owner.__module__.startswith("flexmarket"):
                members = [m for m in vars(owner) if m == "__init__" or not m.startswith("_")]
                found |= {f"{name}.{member}": getattr(kind, member) for member in members}
    del found["flexmarket.evaluation.Evaluation.__init__"]  # It takes the internal game.
    return {n: _arguments(it) if inspect.isfunction(it) else None for n, it in found.items()}


def _flags():
    commands = typer.main.get_command(app).commands
    return [
        f"{name} {flag}"
        for name, command in commands.items()
        for parameter in command.params
        for flag in parameter.opts + parameter.secondary_opts
        if flag.startswith("-")
    ]


def _episode(label):
    # With feedback, that release multiplied a sale at shorter steps, which was a wrong result.
    changes = {"step_minutes": 60} if "feedback" in label else {}
    scenario = flexmarket.load_scenario(FIXTURES / "scenario_v1" / "scenario.toml", changes)
    env = gym.make(f"flexmarket/{label.split(',')[0]}", scenario=scenario, **EPISODES[label])
    generator, rewards, done = np.random.default_rng(11), [], False
    start = env.reset(seed=5)[1]
    while not done:
        observation, reward, done, _, info = env.step(
            generator.uniform(-1, 1, env.action_space.shape)
        )
        rewards.append(reward)
    numbers = {name: np.ravel(value).tolist() for name, value in info.items() if name != "regime"}
    numbers |= {"rewards": [sum(rewards), *rewards[::7]], "observation": observation.tolist()}
    text = [start["date"], info["regime"], *env.unwrapped.observation_names]
    return {"numbers": numbers, "text": " ".join(text)}


def offered():
    episodes = {label: _episode(label) for label in EPISODES}
    return {"names": _names(), "flags": _flags(), "episodes": episodes}


@pytest.fixture(scope="module")
def released():
    return json.loads((FIXTURES / "released_v1.json").read_text(encoding="utf-8"))


def _still_takes(then, now):
    known = now["positional"] + now["keywords"]
    return (
        now["positional"][: len(then["positional"])] == then["positional"]
        and (now["open"] or set(then["keywords"]) <= set(known))
        and now["open"] >= then["open"]
        and set(now["required"]) <= set(then["required"])
    )


def test_every_name_is_there_and_takes_its_arguments(released):
    names = _names()
    assert [name for name in released["names"] if name not in names] == []
    functions = {name: then for name, then in released["names"].items() if then}
    assert [name for name, then in functions.items() if not _still_takes(then, names[name])] == []


def test_every_flag_is_there(released):
    assert set(released["flags"]) - set(_flags()) == set()


@pytest.mark.parametrize("label", EPISODES)
def test_an_episode_is_the_same(released, label):
    then, now = released["episodes"][label], _episode(label)
    assert now["text"] == then["text"]
    assert now["numbers"].keys() == then["numbers"].keys()
    for name, values in then["numbers"].items():
        assert now["numbers"][name] == pytest.approx(values, rel=1e-5, abs=1e-6), name
