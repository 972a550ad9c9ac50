"""One operator for any street: train it on many, and score it on streets that it never saw.

    python benchmarks/streets.py san-francisco-real runs/streets

Finished runs are kept, so the same command goes on where it stopped.
"""

import sys
from pathlib import Path

import numpy as np

from flexmarket import Scenario, load_scenario
from flexmarket.evaluation import compare, evaluate
from flexmarket.training import Run, train

SEEDS = range(5)
TRAINING_SIZES = (*[3] * 24, 4, 4, 5, 5, 6, 8, 10, 15, 25, 50, 100, 100)
TEST_SIZES = (3, 3, 3, 3, 10, 30, 1000)
# Plans depend on neither γ nor load, so streets that share a stock of devices share their plans.
_STOCK = 40
_GAMMA_SPREAD, _LOAD_SPREAD = 2.0, 1.4


def _varied_homes(count: int, seed: int) -> list[dict]:
    """Homes of the kinds and in the shares of `neighbourhood`, in a random order."""
    kinds = load_scenario("neighbourhood").settings.homes
    times = -(-count // 100)
    entries = [
        kind.model_dump(exclude_unset=True) | {"count": kind.count * times} for kind in kinds
    ]
    homes = load_scenario({"homes": entries, "seed": seed}).homes
    chosen = np.random.default_rng(seed).permutation(len(homes))[:count]
    return [homes[index].model_dump(exclude={"name"}, exclude_none=True) for index in chosen]


def training_streets(data: str) -> list[Scenario]:
    """Mostly small streets, since their supply curves differ most."""
    stock, random, streets = _varied_homes(_STOCK, 1), np.random.default_rng(1), []
    for seed, size in enumerate(TRAINING_SIZES, start=1):
        homes = []
        for index in random.integers(_STOCK, size=size):
            home = dict(stock[index])
            home["gamma"] *= _GAMMA_SPREAD ** random.uniform(-1, 1)
            home["load_scale"] *= _LOAD_SPREAD ** random.uniform(-1, 1)
            homes.append(home)
        streets.append(load_scenario(data, {"homes": homes, "seed": seed}))
    return streets


def unseen_streets(data: str) -> dict[str, Scenario]:
    """None of their homes is in a training street."""
    entries = load_scenario("neighbourhood").settings.homes
    streets = {
        "its own 3 homes": load_scenario(data),
        "the 100 of neighbourhood": load_scenario(
            data, {"homes": [entry.model_dump(exclude_unset=True) for entry in entries]}
        ),
    }
    for seed, size in enumerate(TEST_SIZES, start=101):
        homes = _varied_homes(size, seed)
        streets[f"{size:,} homes of seed {seed}"] = load_scenario(
            data, {"homes": homes, "seed": seed}
        )
    return streets


def _trained(streets: list[Scenario], folder: Path, seed: int) -> Run:
    options = {"observation": "summary"}
    begun = (folder / "run.json").exists()
    return train("operator", folder, scenario=streets, seed=seed, options=options, resume=begun)


def main(data: str, out: str) -> None:
    streets = training_streets(data)
    runs = [_trained(streets, Path(out, f"seed{seed}"), seed) for seed in SEEDS]
    print(f"{runs[0].steps:,} steps, {np.mean([run.train_seconds for run in runs]):.0f} s a seed")
    results = {}
    for name, street in unseen_streets(data).items():
        env = runs[0].make_env("test", street)
        results[name] = [evaluate(run.policy(), env).to_dict() for run in runs]
    print(compare(results).to_markdown())


if __name__ == "__main__":
    main(*sys.argv[1:])
