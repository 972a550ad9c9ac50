"""The figure of a run's learning curve."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.ticker import EngFormatter, FuncFormatter

from ...evaluation.report.formatting import is_share, score_heading
from ...evaluation.report.style import BLUE, RED, legend_above, new_figure, save_figure


def save_learning_figure(
    curve: pd.DataFrame, scores: Sequence[str], best_step: int, title: str, path: Path
) -> None:
    """Draw the validation scores against steps, a panel each, and mark the checkpoint kept."""
    names = [name for name in scores if curve[name].notna().any()] or ["distance"]
    figure, panels = new_figure(len(names), width=7.0, sharex=True)
    kept = curve.index[curve["step"] == best_step][0]
    for axes, name in zip(panels, names, strict=True):
        values = curve[name].dropna() * (100 if is_share(name) else 1)
        axes.plot(curve["step"][values.index], values, ".-", color=BLUE, label="Validation days")
        axes.plot(
            best_step, values.get(kept), "o", color=RED, mfc="none", ms=10, label="Policy kept"
        )
        axes.set_ylabel(score_heading(name) + (" (%)" if is_share(name) else ""), fontsize=9)
        if values.min() > 0 and values.max() > 20 * values.min():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    legend_above(panels[0])
    panels[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
    panels[-1].set_xlabel("Training steps")
    figure.suptitle(title)
    save_figure(figure, path)
