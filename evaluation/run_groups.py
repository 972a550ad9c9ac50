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
_MOST_NAMED = 3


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
    def scenarios(self) -> tuple[Scenario, ...]: ...
    def policy(self) -> Any: ...
    def learning_curve(self) -> "pd.DataFrame": ...
    def make_env(self, split: str, scenario: Scenario | None) -> Any: ...


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> list[list[Item]]:
    """The items with equal keys, in order of first appearance. A key is anything JSON can hold."""
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(json.dumps(key(item), sort_keys=True), []).append(item)
    return list(groups.values())


def by_rounds(
    runs: Sequence[Run], scenarios: Sequence[Scenario]
) -> list[tuple[Scenario, list[Run]]]:
    """The runs that meet the same rounds and baselines, on each scenario or each of their own."""
    pairs = [(scenario, run) for run in runs for scenario in _distinct(scenarios or run.scenarios)]
    groups = grouped(pairs, lambda pair: [pair[1].role, pair[0].fingerprint, pair[1].options])
    return [(group[-1][0], [run for _, run in group]) for group in groups]


def _distinct(scenarios: Sequence[Scenario]) -> Iterable[Scenario]:
    return {scenario.fingerprint: scenario for scenario in scenarios}.values()


def by_policy(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """Runs of one role and set of options, under names that say how their training differs."""
    groups = grouped(runs, lambda run: [run.algo, run.settings, run.steps_done, fingerprints(run)])
    policies = {}
    for seeds in groups:
        _require_distinct_seeds(seeds)
        run = seeds[0]
        rivals = [group[0] for group in groups if group[0].algo == run.algo]
        words = [run.algo, *differences(run.settings, [rival.settings for rival in rivals])]
        if not run.finished:
            words.append(f"stopped at step {run.steps_done:,}")
        if len(grouped(runs, fingerprints)) > 1:
            among = [scenario for other in runs for scenario in other.scenarios]
            words.append(f"trained on {trained_on(run, among)}")
        if ", ".join(words) in policies:  # Long lists of scenarios can have one name.
            words.append(f"as in {run.folder}")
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


def joint_name(names: Sequence[str]) -> str:
    """One name for the scenarios that a run draws from."""
    if len(names) > _MOST_NAMED:
        return f"{names[0]} + {len(names) - 1} more"
    return " + ".join(names)


def fingerprints(run: Run) -> list[str]:
    """Those of the scenarios that a run was trained on."""
    return [scenario.fingerprint for scenario in run.scenarios]


def trained_on(run: Run, among: Iterable[Scenario]) -> str:
    """The name of a run's scenarios, told apart from any namesakes."""
    among = list(among)
    return joint_name([scenario_name(scenario, among) for scenario in run.scenarios])


def role_title(role: str) -> str:
    """Such as "Metered home"."""
    return role.replace("-", " ").capitalize()
