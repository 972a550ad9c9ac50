"""What a metered home does around an event."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core.arrays import Floats
from ...core.text import counted
from .page import Block, Picture
from .style import BLUE, GREY, ORANGE, RED, legend_above, new_figure

_LINES: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("unprompted_kw", "True baseline", {"color": GREY, "linewidth": 1.2}),
    ("metered_kw", "Metered", {"color": BLUE, "linewidth": 2.0}),
    ("estimated_baseline_kw", "Estimated baseline", {"color": RED, "linewidth": 1.4}),
)


def around_events(evaluation: Any) -> dict[str, Floats]:
    """Each line's values over an ordinary day and the event after it, a row for each such pair."""
    rounds, steps = evaluation.rounds, round(24 / evaluation.step_hours)
    shape = (-1, evaluation.options["days"], steps)
    event = rounds["event"].to_numpy().reshape(shape)[..., 0]
    follows = event[:, 1:] & ~event[:, :-1]
    by_day = {name: rounds[name].to_numpy().reshape(shape) for name, _, _ in _LINES}
    return {
        name: np.hstack((values[:, :-1][follows], values[:, 1:][follows]))
        for name, values in by_day.items()
    }


def event_figure(pairs: dict[str, Floats], options: dict[str, Any]) -> Figure:
    """The mean of `around_events`, and below it the same less the true baseline."""
    figure, (whole, less) = new_figure(2, width=5.2, height=5.0, sharex=True)
    means = {name: values.mean(axis=0) for name, values in pairs.items()}
    edges = np.linspace(0, 48, len(means["metered_kw"]) + 1)
    spans = [("Paid window", options["window_hours"], ORANGE)]
    if options["rule"] == "adjusted":
        spans.append(("Adjustment", options["adjustment_hours"], GREY))
    for axes, zero_kw in ((whole, 0.0), (less, means["unprompted_kw"])):
        for name, label, style in _LINES:
            axes.stairs(means[name] - zero_kw, edges, baseline=None, label=label, **style)
        for label, (start, end), colour in spans:
            axes.axvspan(24 + start, 24 + end, color=colour, alpha=0.18, linewidth=0, label=label)
        axes.axvline(24, color=GREY, linewidth=0.8, linestyle=":")
    legend_above(whole, 3)
    whole.set_ylabel("Net injection (kW)")
    less.set_ylabel("Less the true baseline (kW)")
    hours = range(0, 49, 12)
    less.set_xticks(hours, [f"{hour % 24:02d}:00" for hour in hours])
    less.set(xlim=(0, 48), xlabel="An ordinary day, and then an event's day")
    figure.align_ylabels()
    return figure


def event_block(evaluation: Any, whose: str) -> Block:
    """The figure of a `MeteredEvaluation`, or why there is none."""
    pairs = around_events(evaluation)
    if not (count := len(pairs["metered_kw"])):
        return f"{whose}: no event follows an ordinary day, so there is nothing to draw."
    caption = (
        f"{whose}: the mean over {counted(count, 'event')}. The true baseline is what the meter "
        "would read with no programme. In the window, the gap from it down to the estimate is "
        "paid for and never delivered."
    )
    return Picture(event_figure(pairs, evaluation.options), caption)
