"""Sorting runs into policies: runs are pooled only if they differ in nothing but their seed."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ..core.errors import InputError
from ..core.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")


class Run(Protocol):
    """What scoring reads from a run of `flexmarket.training`."""

    folder: Path
    seed: int
    options: dict[str, Any]
    settings: dict[str, Any]
    steps: int
    steps_done: int
    best_step: int
    finished: bool

    @property
    def role(self) -> str: ...
    @property
    def algo(self) -> str: ...
    @property
    def scenario(self) -> Scenario: ...
    def policy(self) -> Any: ...
    def learning_curve(self) -> "pd.DataFrame": ...
    def make_env(self, split: str, scenario: Scenario | None) -> Any: ...


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> list[list[Item]]:
    """The items with equal keys, in order of first appearance. A key is anything JSON can hold."""
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(json.dumps(key(item), sort_keys=True), []).append(item)
    return list(groups.values())


def by_rounds(runs: Sequence[Run], scenario: Scenario | None) -> list[list[Run]]:
    """The runs that meet the same rounds and baselines when scored on a scenario, or their own."""
    return grouped(
        runs, lambda run: [run.role, (scenario or run.scenario).fingerprint, run.options]
    )


def by_policy(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """Runs of one role and set of options, under names that say how their training differs."""
    groups = grouped(
        runs, lambda run: [run.algo, run.settings, run.steps_done, run.scenario.fingerprint]
    )
    policies = {}
    for seeds in groups:
        _require_distinct_seeds(seeds)
        run = seeds[0]
        rivals = [group[0] for group in groups if group[0].algo == run.algo]
        words = [run.algo, *differences(run.settings, [rival.settings for rival in rivals])]
        if not run.finished:
            words.append(f"stopped at step {run.steps_done:,}")
        if len({other.scenario.fingerprint for other in runs}) > 1:
            trained_on = scenario_name(run.scenario, [other.scenario for other in runs])
            words.append(f"trained on {trained_on}")
        policies[", ".join(words)] = sorted(seeds, key=lambda each: each.seed)
    return policies


def _require_distinct_seeds(runs: Sequence[Run]) -> None:
    for twins in grouped(runs, lambda run: run.seed):
        if len(twins) > 1:
            raise InputError(
                f"{twins[0].folder} and {twins[1].folder} are the same run, seed {twins[0].seed} "
                "and all; counting it twice would narrow the intervals, so leave one out"
            )


def differences(own: Mapping[str, Any], others: Iterable[Mapping[str, Any]]) -> list[str]:
    """`key=value` for each entry that differs in any of the others."""
    others = list(others)
    return [
        f"{key}={'+'.join(map(str, value)) if isinstance(value, list) else value}"
        for key, value in own.items()
        if any(other.get(key) != value for other in others)
    ]


def scenario_name(scenario: Scenario, among: Iterable[Scenario]) -> str:
    """A scenario's name, with the start of its fingerprint if another one shares the name."""
    namesakes = {other.fingerprint for other in among if other.name == scenario.name}
    return scenario.name + f" #{scenario.fingerprint[:6]}" * (len(namesakes) > 1)
