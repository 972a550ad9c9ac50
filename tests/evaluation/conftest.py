"""Stand-ins for run folders, whose policies are the reference with an error of known size."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexmarket import load_scenario
from flexmarket.baselines import reference_policy
from flexmarket.envs import make_env
from flexmarket.evaluation import SCORES
from flexmarket.evaluation.experiments import score_runs


@dataclass
class Shifted:
    shift: float

    def check_env(self, env):
        self.reference = reference_policy(env)

    def __call__(self, observation):
        return np.clip(self.reference.predict(observation)[0] + self.shift, -1, 1)


@dataclass
class StandIn:
    role: str
    scenario: object
    shift: float = 0.0
    seed: int = 0
    options: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    algo: str = "ppo"
    steps: int = 1000
    steps_done: int = 1000
    best_step: int = 1000
    curve: dict = field(default_factory=lambda: dict.fromkeys(["distance", *SCORES], (0.9, 0.01)))

    @property
    def scenarios(self):
        return (self.scenario,)

    @property
    def finished(self):
        return self.steps_done == self.steps

    @property
    def folder(self):
        return Path(f"run-{id(self)}")

    def policy(self):
        return Shifted(self.shift)

    def learning_curve(self):
        return pd.DataFrame({"step": [0, 1000]} | self.curve)

    def make_env(self, split, scenario):
        scenario = scenario or self.scenario
        size = len(scenario.homes) if self.options.get("home") == "all" else 1
        return make_env(self.role, size, scenario=scenario, split=split, **self.options)


@pytest.fixture(scope="session")
def stand_in():
    return StandIn


@pytest.fixture(scope="session")
def scored():
    def score(*runs, split="test", scenario=None):
        return score_runs(runs, split, scenario, lambda *_: nullcontext(lambda _: None))

    return score


@pytest.fixture(scope="session")
def odd_names():
    """Three days of homes whose names are markup, mathtext and a formula."""
    names = ["<script>alert(1)</script>", "$5 or $\\frac{$", "=SUM(A1)"]
    homes = [{"name": name, "gamma": 0.2 * 2**n, "battery": {}} for n, name in enumerate(names)]
    return load_scenario({"data": {"start": "2021-07-01", "end": "2021-07-03"}, "homes": homes})
