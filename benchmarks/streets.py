"""One operator for any street: train it on many, and score it on streets that it never saw.

    python benchmarks/streets.py san-francisco-real runs/streets [curve|summary]

Finished runs are kept, so the same command goes on where it stopped.
"""

import math
import sys
from pathlib import Path

import numpy as np

from flexmarket import Scenario, load_scenario
from flexmarket.evaluation import compare, evaluate
from flexmarket.training import Run, train

SEEDS = range(5)
TRAINING_SIZES = (*[3] * 36, 4, 4, 5, 5, 6, 8, 10, 10, 15, 20, 25, 30, 40, 50, 70, 100, 100, 100)
# Each is a built-in scenario, whose kinds of homes are drawn and varied, and a number of homes.
UNSEEN = (
    *[("san-francisco", 3)] * 2,
    *[("neighbourhood", size) for size in (3, 3, 3, 10, 30, 1000)],
)
# Plans depend on neither γ nor load, so streets that share a stock of devices share their plans.
_MIXED_STOCK, _EQUIPPED_STOCK = 40, 12
_GAMMA_SPREAD, _LOAD_SPREAD = 2.0, 1.4


def _entries(name: str) -> list[dict]:
    return [entry.model_dump(exclude_unset=True) for entry in load_scenario(name).settings.homes]


def varied_homes(kinds: str, count: int, seed: int) -> list[dict]:
    """Varied copies of a built-in scenario's homes, in its shares and in a random order."""
    entries = _entries(kinds)
    sizes = [entry.get("count", 1) for entry in entries]
    times = math.ceil(count / sum(sizes))
    entries = [
        entry | {"count": max(size * times, 2)} for entry, size in zip(entries, sizes, strict=True)
    ]
    homes = load_scenario({"homes": entries, "seed": seed}).homes
    chosen = np.random.default_rng(seed).permutation(len(homes))[:count]
    return [homes[index].model_dump(exclude={"name"}, exclude_none=True) for index in chosen]


def training_streets(data: str) -> list[Scenario]:
    """Mostly small streets, since they differ most. A third have homes with every device."""
    mixed = varied_homes("neighbourhood", _MIXED_STOCK, 1)
    equipped = varied_homes("san-francisco", _EQUIPPED_STOCK, 1)
    random, streets = np.random.default_rng(1), []
    for seed, size in enumerate(TRAINING_SIZES, start=1):
        stock, homes = mixed if seed % 3 else equipped, []
        for index in random.integers(len(stock), size=size):
            home = dict(stock[index])
            home["gamma"] *= _GAMMA_SPREAD ** random.uniform(-1, 1)
            home["load_scale"] *= _LOAD_SPREAD ** random.uniform(-1, 1)
            homes.append(home)
        streets.append(load_scenario(data, {"homes": homes, "seed": seed}))
    return streets


def unseen_streets(data: str) -> dict[str, Scenario]:
    """None of their homes is in a training street."""
    streets = {
        "the scenario's own homes": load_scenario(data),
        "the homes of neighbourhood": load_scenario(data, {"homes": _entries("neighbourhood")}),
    }
    for seed, (kinds, size) in enumerate(UNSEEN, start=101):
        settings = {"homes": varied_homes(kinds, size, seed), "seed": seed}
        streets[f"{size:,} like {kinds}, seed {seed}"] = load_scenario(data, settings)
    return streets


def _trained(streets: list[Scenario], out: str, observation: str, seed: int) -> Run:
    folder, options = Path(out, f"{observation}-seed{seed}"), {"observation": observation}
    begun = (folder / "run.json").exists()
    return train("operator", folder, scenario=streets, seed=seed, options=options, resume=begun)


def main(data: str, out: str, observation: str = "curve") -> None:
    streets = training_streets(data)
    runs = [_trained(streets, out, observation, seed) for seed in SEEDS]
    print(f"{runs[0].steps:,} steps, {np.mean([run.train_seconds for run in runs]):.0f} s a seed")
    results = {}
    for name, street in unseen_streets(data).items():
        env = runs[0].make_env("test", street)
        results[name] = [evaluate(run.policy(), env).to_dict() for run in runs]
    print(compare(results).to_markdown())


if __name__ == "__main__":
    main(*sys.argv[1:])
