"""The scores of a sweep's runs, beside the reference and the baselines."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.files import write_csv, write_text
from ...evaluation.progress import Progress
from ..locked_files import write_or_stand_in
from ..runs.run import Run
from .grid import Job
from .workers import reason

if TYPE_CHECKING:
    import pandas as pd

    from ...evaluation.comparison import Comparison
    from ...evaluation.experiments import Experiment

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """What `sweep` gives."""

    split: str
    tables: dict[str, Comparison]
    """For each role, scenario and set of options: the algorithms and baselines, over seeds."""
    trained: list[str]
    """The runs that this call trained, and did not find finished."""
    failures: dict[str, str]
    """Why each run that has no scores failed."""
    _rows: list[dict[str, Any]]
    caveats: dict[str, list[str]] = field(default_factory=dict)
    """For each table, what a reader must know before quoting it."""

    def to_frame(self) -> pd.DataFrame:
        """A row a run and scenario: what it is, its budget, and its scores."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=None if self._rows else ["run"])

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "version": FORMAT_VERSION,
            "split": self.split,
            "tables": {title: table.to_dict() for title, table in self.tables.items()},
            "caveats": self.caveats,
            "runs": self._rows,
            "trained": self.trained,
            "failures": self.failures,
        }

    def cells(self, title: str) -> tuple[list[str], list[list[str]]]:
        """One table's header and rows as text, with each policy's budget and mean CPU time."""
        table = self.tables[title]
        header, rows = table.cells()
        for label, row in zip(table.summaries, rows, strict=True):
            runs = [run for run in self._rows if (run["table"], run["policy"]) == (title, label)]
            seconds = sum(run["train_seconds"] for run in runs) / max(len(runs), 1)
            row.insert(1, f"{runs[0]['steps']:,} steps\n{seconds:,.0f} CPU-s" if runs else "")
        return [header[0], "Budget a seed", *header[1:]], rows

    def to_markdown(self) -> str:
        """All tables, and any failures."""
        from ...evaluation.report.text_tables import markdown_row, markdown_table

        def escaped(text: str) -> str:
            return markdown_row([text])[2:-2]

        lines = [f"# Scores on the {self.split} days", ""]
        for title, table in self.tables.items():
            body = markdown_table(*self.cells(title), text_columns=2)
            lines += [f"## {escaped(title)}", "", body, "", table.note, ""]
            lines += [f"{escaped(caveat)}\n" for caveat in self.caveats.get(title, ())]
        if self.failures:
            lines += ["## Failed runs", ""]
            lines += [f"- {escaped(f'{name}: {why}')}" for name, why in self.failures.items()]
        return "\n".join(lines).rstrip() + "\n"

    def write(self, folder: str | Path) -> None:
        """Write `results.md`, `results.csv` and `results.json`."""
        folder = Path(folder)
        write_text(folder / "results.md", self.to_markdown())
        write_or_stand_in(folder / "results.csv", lambda path: write_csv(path, self.to_frame()))
        write_text(folder / "results.json", json.dumps(self.to_dict(), indent=2, allow_nan=False))


def _row(job: Job, run: Any, experiment: Experiment) -> dict[str, Any]:
    facts = ("role", "algo", "seed", "steps", "best_step", "train_seconds")
    place = {"run": job.name, "table": experiment.title, "policy": job.label}
    place["scenario"] = experiment.scenario.name
    return place | {name: getattr(run, name) for name in facts}


def _score_table(
    title: str, jobs: Sequence[Job], runs: Path, split: str, failures: dict[str, str]
) -> Experiment | None:
    """Score the runs of one table. One that cannot be scored joins the failures."""
    from ...evaluation.experiments import score_experiment

    def fail(run: Any, error: Exception) -> None:
        failures[run.folder.name] = reason(error)

    policies: dict[str, list[Run]] = {}
    for job in jobs:
        scenario = job.scenarios[job.titles.index(title)]
        try:
            run = Run(runs / job.name)
            run.make_env(split, scenario)
        except Exception as error:
            failures[job.name] = reason(error)
        else:
            policies.setdefault(job.label, []).append(run)
    if not policies:
        return None
    try:
        return score_experiment(title, policies, split, scenario, on_failure=fail)
    except Exception as error:
        for run in itertools.chain(*policies.values()):
            fail(run, error)
        return None


def score_sweep(
    jobs: Sequence[Job],
    runs: Path,
    split: str,
    trained: list[str],
    failures: dict[str, str],
    progress: Progress,
) -> SweepResult:
    """Score each run that has not failed, as `flexmarket evaluate` does."""
    from ...evaluation.comparison import Comparison
    from ...evaluation.report.run_verdict import caveats

    whole = {job.name: job for job in jobs if job.name not in failures}
    tables, notes, rows, failures = {}, {}, [], dict(failures)
    with progress("Scoring runs", sum(len(set(job.titles)) for job in whole.values())) as advance:
        for title in dict.fromkeys(title for job in jobs for title in job.titles):
            group = [job for job in whole.values() if title in job.titles]
            experiment = _score_table(title, group, runs, split, failures)
            advance(len(group))
            if experiment is None or not experiment.policies:
                continue
            tables[title] = Comparison.of(experiment.pooled)
            notes[title] = [
                f"{policy.name}: {caveat}"
                for policy in experiment.policies
                for caveat in caveats(experiment, policy)
            ]
            rows += [
                _row(whole[run.folder.name], run, experiment) | scores
                for policy in experiment.policies
                for run, scores in zip(policy.runs, policy.scores, strict=True)
            ]
    return SweepResult(split, tables, trained, failures, rows, notes)
