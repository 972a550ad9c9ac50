"""The scores of a sweep's runs, beside the reference and the baselines."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.files import write_csv, write_text
from ..progress import Progress
from ..runs.run import Run
from .grid import Job
from .workers import reason

if TYPE_CHECKING:
    import pandas as pd

    from ...evaluation.comparison import Comparison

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

    def to_frame(self) -> pd.DataFrame:
        """A row a run: what it is, its budget, and its scores."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=None if self._rows else ["run"])

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "version": FORMAT_VERSION,
            "split": self.split,
            "tables": {title: table.to_dict() for title, table in self.tables.items()},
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
        from ...evaluation.comparison import markdown_row

        def escaped(text: str) -> str:
            return markdown_row([text])[2:-2]

        lines = [f"# Scores on the {self.split} days", ""]
        for title, table in self.tables.items():
            header, rows = self.cells(title)
            rule = "|---|---|" + "--:|" * (len(header) - 2)
            lines += [f"## {escaped(title)}", "", markdown_row(header), rule]
            lines += [*map(markdown_row, rows), "", table.note, ""]
        if self.failures:
            lines += ["## Failed runs", ""]
            lines += [f"- {escaped(f'{name}: {why}')}" for name, why in self.failures.items()]
        return "\n".join(lines).rstrip() + "\n"

    def write(self, folder: str | Path) -> None:
        """Write `results.md`, `results.csv` and `results.json`."""
        folder = Path(folder)
        write_text(folder / "results.md", self.to_markdown())
        write_csv(folder / "results.csv", self.to_frame())
        write_text(folder / "results.json", json.dumps(self.to_dict(), indent=2, allow_nan=False))


def _row(job: Job, run: Run) -> dict[str, Any]:
    facts = ("role", "algo", "seed", "steps", "best_step", "train_seconds")
    place = {"run": job.name, "table": job.title, "policy": job.label}
    return place | {"scenario": job.scenario.name} | {name: getattr(run, name) for name in facts}


def score_runs(
    jobs: Sequence[Job],
    runs: Path,
    split: str,
    trained: list[str],
    failures: dict[str, str],
    progress: Progress,
) -> SweepResult:
    """Score each run that has not failed. One that cannot be scored joins the failures."""
    from ...evaluation import evaluate, evaluate_baselines
    from ...evaluation.comparison import compare

    titles = list(dict.fromkeys(job.title for job in jobs))
    whole = [job for job in jobs if job.name not in failures]
    whole.sort(key=lambda job: titles.index(job.title))
    tables, rows, failures = {}, [], dict(failures)
    with progress("Scoring runs", len(whole)) as advance:
        for title, group in itertools.groupby(whole, lambda job: job.title):
            env, learned, baselines = None, dict[str, list[Any]](), dict[str, Any]()
            for job in group:
                try:
                    run = Run(runs / job.name)
                    env = env or run.make_env(split, job.scenario)
                    baselines = baselines or evaluate_baselines(env)
                    result = evaluate(run.policy(), env)
                except Exception as error:
                    failures[job.name] = reason(error)
                else:
                    learned.setdefault(job.label, []).append(result.to_dict())
                    rows.append(_row(job, run) | result.scores)
                advance(1)
            if learned:
                tables[title] = compare({**learned, **baselines})
    return SweepResult(split, tables, trained, failures, rows)
