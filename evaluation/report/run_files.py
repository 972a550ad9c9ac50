"""Experiments as JSON and as CSV files."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.files import write_csv, write_text
from ..experiments import Experiment, TrainedPolicy
from ..run_groups import joint_name
from .run_verdict import caveats, verdict_of

FORMAT_VERSION = 1
_BREAKDOWNS = ("by_regime", "by_home", "by_day")
JSON_FILE, PAGE_FILE = "evaluation.json", "report.html"
FILES = (PAGE_FILE, JSON_FILE, "scores.csv", *(f"{name}.csv" for name in _BREAKDOWNS))


def as_document(experiments: Sequence[Experiment]) -> dict[str, Any]:
    """Plain data for JSON, with one entry of `results` for each learned policy."""
    return {
        "version": FORMAT_VERSION,
        "split": experiments[0].reference.split,
        "confidence": experiments[0].pooled.confidence,
        "results": [_result(each, policy) for each in experiments for policy in each.policies],
    }


def _result(experiment: Experiment, policy: TrainedPolicy) -> dict[str, Any]:
    policies = experiment.pooled.to_dict()["policies"]
    own = policies[policy.name]
    verdict, first = verdict_of(experiment, policy), policy.runs[0]
    result: dict[str, Any] = {
        "experiment": experiment.title,
        "policy": policy.name,
        "role": experiment.role,
        "algo": first.algo,
        "scenario": experiment.scenario.name,
        "scenario_fingerprint": experiment.scenario.fingerprint,
        "trained_on": joint_name([scenario.name for scenario in first.scenarios]),
        "options": experiment.options,
        "split": experiment.reference.split,
        "days": experiment.days,
        "days_seen": experiment.days_seen(policy),
        "seeds": [run.seed for run in policy.runs],
        "verdict": verdict.headline,
        "notes": caveats(experiment, policy),
        "headline": list(experiment.reference.headline),
        "scores": own["scores"],
        "statistics": own["statistics"],
        "worst_day": {name: day._asdict() for name, day in policy.worst_days.items()},
    }
    if experiment.options.get("feedback"):
        result["return_over_reference"] = dataclasses.asdict(experiment.advantage(policy))
    for name in ("by_regime", "by_home"):
        table = policy.over_seeds(name)
        result[name] = table.astype(object).where(table.notna(), None).to_dict("index")
    result["runs"] = [
        {"folder": str(run.folder), "seed": run.seed, "steps": run.steps_done, "scores": scores}
        for run, scores in zip(policy.runs, policy.scores, strict=True)
    ]
    for entry, search in zip(result["runs"], policy.searches, strict=True):
        if search is not None:
            entry["search"] = search.to_dict()
    result["baselines"] = {name: policies[name]["scores"] for name in experiment.baselines}
    return result


def _breakdown(experiment: Experiment, name: str) -> pd.DataFrame:
    """One of the evaluations' tables, for every run and baseline."""
    played: list[tuple[str, int | None, Any]] = [
        (policy.name, run.seed, evaluation)
        for policy in experiment.policies
        for run, evaluation in zip(policy.runs, policy.evaluations, strict=True)
    ]
    played += [(label, None, evaluation) for label, evaluation in experiment.baselines.items()]
    tables = []
    for label, seed, evaluation in played:
        table = getattr(evaluation, name).reset_index()
        table.insert(0, "policy", label)
        table.insert(1, "seed", pd.array([seed] * len(table), "Int64"))
        tables.append(table)
    return pd.concat(tables)


def write_tables(experiments: Sequence[Experiment], folder: Path) -> None:
    """Write the JSON document and the CSV files."""
    document = json.dumps(as_document(experiments), indent=2, allow_nan=False)
    write_text(folder / JSON_FILE, document + "\n")
    for name in ("scores", *_BREAKDOWNS):
        tables = {
            each.title: each.pooled.to_frame() if name == "scores" else _breakdown(each, name)
            for each in experiments
        }
        joined = pd.concat(tables, names=["experiment"]).reset_index(level="experiment")
        write_csv(folder / f"{name}.csv", joined)
