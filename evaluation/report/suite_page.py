"""The tables, the figure and the page of `flexmarket benchmark`."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...core.files import write_text
from ...core.text import counted
from ..statistics import Summary
from ..suite_results import BenchmarkResult
from ..suites import Task
from .formatting import MISSING, percent
from .page import Block, Page, Picture, Section, Table, Tile, Verdict
from .style import GREY, PALETTE, legend_above, new_figure, plain

_ALL = "All tasks"
_MEANING = (
    "A task's floor scores 0 and its reference 1. Each score is the interquartile mean, the mean "
    "of the middle half of the runs, with its 95% bootstrap interval over seeds."
)


def _label(algorithm: str) -> str:
    return algorithm if ":" in algorithm else algorithm.upper()


def _mean(summary: Summary | None) -> str:
    return MISSING if summary is None or summary.iqm is None else f"{summary.iqm:z,.3f}"


def _interval(summary: Summary | None) -> str:
    if summary is None or summary.low is None:
        return ""
    return f"[{summary.low:z,.3f}, {summary.high:z,.3f}]"


def _summaries(result: BenchmarkResult, algorithm: str) -> dict[str, Summary | None]:
    return {**result.by_task[algorithm], _ALL: result.overall[algorithm]}


def scope(result: BenchmarkResult) -> str:
    """What was played, in a line."""
    suite = result.suite
    days = counted(len(suite.scenario.split_days("test")), "test day")
    return (
        f"Suite version {suite.version}, track {suite.track}: {days} of {suite.scenario.name}, "
        f"{counted(result.seeds, 'seed')}{', quick' * result.quick}"
    )


def score_table(result: BenchmarkResult) -> Table:
    """A row a task, and a column an algorithm."""
    columns = [_summaries(result, algorithm) for algorithm in result.algorithms]
    rows = [
        [task, *(f"{_mean(each[task])}\n{_interval(each[task])}".strip() for each in columns)]
        for task in (*result.tasks, _ALL)
    ]
    header = ["Task", *map(_label, result.algorithms)]
    return Table(header, rows, _MEANING, highlight=[len(rows) - 1])


def _budget_table(result: BenchmarkResult) -> Table:
    def budget(algorithm: str, task: str) -> str:
        if not (runs := result.runs_of(algorithm, task)):
            return MISSING
        seconds = f"{sum(run.cpu_seconds for run in runs) / len(runs):,.0f} CPU-s"
        return seconds if runs[0].steps is None else f"{seconds}\n{runs[0].steps:,} steps"

    rows = [[task, *(budget(name, task) for name in result.algorithms)] for task in result.tasks]
    caption = "Training, for one seed. The suite fixes no budget, so quote it beside a score."
    return Table(["Task", *map(_label, result.algorithms)], rows, caption)


def _task_table(result: BenchmarkResult) -> Table:
    def row(task: Task) -> list[str]:
        is_error = task.measure == "largest_error"
        ends = (task.floor_value, task.floor_name), (task.reference_value, task.reference_name)
        return [
            f"{task.name}\n{task.env_id.removeprefix('flexmarket/')}",
            "The larger error" if is_error else "Utility, USD/day",
            *(f"{percent(value) if is_error else f'{value:.4f}'}\n{name}" for value, name in ends),
        ]

    rows = [row(result.suite[name]) for name in result.tasks]
    caption = "A score is (policy − floor) / (reference − floor), in the task's measure."
    return Table(["Task", "Measure", "Floor (0)", "Reference (1)"], rows, caption, 2)


def score_figure(result: BenchmarkResult) -> Figure:
    """Each score with its interval, and each seed's."""
    names, count = [*result.tasks, _ALL], len(result.algorithms)
    height = 1.1 + len(names) * (0.26 + 0.12 * count)
    figure, (axes,) = new_figure(width=5.6, height=height)
    for index, algorithm in enumerate(result.algorithms):
        colour, shift = PALETTE[index % len(PALETTE)], 0.7 * ((index + 0.5) / count - 0.5)
        axes.plot([], [], "o", color=colour, label=plain(_label(algorithm), 28))
        for row, (name, summary) in enumerate(_summaries(result, algorithm).items()):
            if summary is None or summary.iqm is None:
                continue
            place, seeds = row + shift, np.array(() if name == _ALL else summary.values, float)
            ends = np.array([summary.low, summary.high], float)
            axes.plot(seeds, [place] * len(seeds), "|", color=colour, alpha=0.6, markersize=9)
            axes.plot(ends, [place, place], color=colour, linewidth=2)
            axes.plot(summary.iqm, place, "o", color=colour, markersize=5)
    for end in (0, 1):
        axes.axvline(end, color=GREY, linewidth=0.9, linestyle="--")
    label = "Score: 0 is the floor, and 1 the reference"
    if (least := min(run.score for run in result.runs)) < -1:
        # One task far below its floor would squeeze all the others into a point.
        axes.set_xscale("symlog", linthresh=1, linscale=1.5)
        axes.set_xlim(2 * least, 0.15 + max(1, *(run.score for run in result.runs)))
        axes.xaxis.set_major_formatter("{x:g}")
        label += "\n(logarithmic below −1)"
    axes.set_yticks(range(len(names)), names)
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=label)
    legend_above(axes, 2 if any(":" in name for name in result.algorithms) else 3)
    return figure


def _verdict(result: BenchmarkResult) -> Verdict:
    whole = {_label(name): each for name, each in result.overall.items() if each}
    details = result.caveats
    if result.failures:
        details.insert(0, f"{counted(len(result.failures), 'run')} failed.")
    if not whole:
        return Verdict("No algorithm has an overall score.", details, "mixed")
    best = max(whole, key=lambda name: whole[name].iqm or 0.0)
    return Verdict(
        f"{best} scores {_mean(whole[best])} over the suite{', the highest' * (len(whole) > 1)}.",
        details,
        "mixed" if result.failures else "neutral",
        [Tile(name, _mean(each), _interval(each)) for name, each in whole.items()],
    )


def write_benchmark(result: BenchmarkResult, folder: Path) -> Path:
    """Write `benchmark.json` and `report.html`."""
    write_text(folder / "benchmark.json", json.dumps(result.to_dict(), indent=2, allow_nan=False))
    scores: list[Block] = [score_table(result)]
    if result.runs:
        caption = "A dot is the interquartile mean, a bar its interval, and a tick one seed."
        scores.append(Picture(score_figure(result), caption))
    sections = [
        Section("Scores", scores),
        Section("Failed runs", [f"{name}: {why}" for name, why in result.failures.items()]),
        Section("Budgets", [_budget_table(result)]),
        Section("The tasks", [_task_table(result)]),
    ]
    page = Page("The flexmarket benchmark", _verdict(result), sections, scope(result))
    return page.write(folder / "report.html")
