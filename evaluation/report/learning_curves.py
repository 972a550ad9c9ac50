"""Scores on the validation days against training steps, for a report and for a run's folder."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, NullFormatter, StrMethodFormatter

from ..experiments import TrainedPolicy
from .formatting import is_share, score_heading
from .style import GREY, PALETTE, legend_above, new_figure, plain, save_figure

# Values that span more than this factor get a logarithmic axis.
_WIDE_SPAN = 20.0


class Curve(NamedTuple):
    """A run's `learning.csv`, and the step of the checkpoint that it kept."""

    table: pd.DataFrame
    best_step: int


def curves_of(policies: Sequence[TrainedPolicy]) -> dict[str, list[Curve]]:
    """The curve of each seed, under its policy's name."""
    return {
        policy.name: [Curve(run.learning_curve(), run.best_step) for run in policy.runs]
        for policy in policies
    }


def draw_learning(axes: Axes, curves: Mapping[str, Sequence[Curve]], score: str) -> None:
    """One score: a colour a name, a line a seed, and a ring on the checkpoint kept."""
    scale, drawn = 100.0 if is_share(score) else 1.0, []
    for (name, seeds), colour in zip(curves.items(), cycle(PALETTE)):
        for curve in seeds:
            values = scale * curve.table.set_index("step")[score].dropna()
            label = plain(name, 36) if curve is seeds[0] else ""
            axes.plot(values, color=colour, linewidth=1.6, alpha=0.8, label=label)
            axes.plot(values[values.index == curve.best_step], "o", color=colour, mfc="white")
            drawn.append(values)
    axes.plot([], [], "o", color=GREY, mfc="white", label="Checkpoint kept")
    every = pd.concat(drawn)
    if every.max() > _WIDE_SPAN * every.min() > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.axhline(0, color=GREY, linewidth=0.8)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel("Training (environment steps)")
    axes.set_ylabel(score_heading(score) + " (%)" * is_share(score))
    legend_above(axes, 4 if sum(map(len, curves)) < 24 else 1)


def save_learning_figure(
    curve: pd.DataFrame, scores: Sequence[str], best_step: int, title: str, path: Path
) -> None:
    """Draw one run, with a panel for each of the scores that has a value."""
    names = [name for name in scores if curve[name].notna().any()] or ["distance"]
    figure, panels = new_figure(len(names), width=7.0, height=0.8 + 3.2 * len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        draw_learning(axes, {"Validation days": [Curve(curve, best_step)]}, name)
        axes.label_outer()
    figure.suptitle(title)
    save_figure(figure, path)
