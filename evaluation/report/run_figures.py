"""The figures of a report. Each is one small panel or two, so that it stays legible on a phone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...core.market.pricing import REGIMES
from ..evaluation import Evaluation
from ..experiments import TrainedPolicy
from ..scores import SCORES
from .formatting import score_heading
from .learning_curves import curves_of, draw_learning
from .style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    clock_axis,
    legend_above,
    new_figure,
    plain,
)

_WIDTH_INCHES = 5.2
_REGIME_COLOURS = dict(zip(REGIMES, (BLUE, GREEN, RED), strict=True))
# More dots than this add bytes and time, and nothing to see.
_MOST_DOTS = 20_000


def panel() -> tuple[Figure, Axes]:
    """A figure of one panel, in the size that all of a report's share."""
    figure, (axes,) = new_figure(width=_WIDTH_INCHES, height=3.5)
    return figure, axes


def draw_parity(
    axes: Axes, reference: ArrayLike, learned: ArrayLike, regime: ArrayLike, labels: Sequence[str]
) -> None:
    """Learned values against the reference's, a dot each, coloured by the round's regime."""
    x, y, regimes = (np.ravel(each) for each in (reference, learned, regime))
    shown = np.random.default_rng(0).permutation(len(x))[:_MOST_DOTS]
    for name, colour in _REGIME_COLOURS.items():
        if (own := shown[regimes[shown] == name]).size:
            label = name.capitalize()
            axes.plot(
                x[own],
                y[own],
                "o",
                c=colour,
                ms=3.5,
                mew=0,
                alpha=0.6,
                label=label,
                rasterized=True,
            )
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1, label="Equal")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    legend_above(axes)


def draw_prices(axes: Axes, evaluation: Evaluation, price: str) -> None:
    """The "energy" or the "flex" price of each round against the equilibrium's."""
    rounds, name = evaluation.rounds, {"energy": "energy", "flex": "flexibility"}[price]
    ours = "Learned" if evaluation.is_operator else "Resulting"
    draw_parity(
        axes,
        rounds[f"reference_{price}_price"],
        rounds[f"{price}_price"],
        rounds["regime"],
        [f"Equilibrium {name} price (USD/kWh)", f"{ours} {name} price (USD/kWh)"],
    )


def learners_rounds(evaluation: Evaluation) -> pd.DataFrame:
    """The rows of `home_rounds` that belong to learning homes, with each round's regime."""
    table, homes = evaluation.home_rounds, evaluation.bids_kw.shape[1]
    table = table.assign(regime=np.repeat(evaluation.rounds["regime"].to_numpy(), homes))
    return table[np.isin(np.arange(len(table)) % homes, evaluation.learners)]


def draw_bids(axes: Axes, evaluation: Evaluation) -> None:
    """Each learned bid against the best response, both above the baseline."""
    own = learners_rounds(evaluation)
    draw_parity(
        axes,
        own["reference_bid_kw"] - own["baseline_kw"],
        own["bid_kw"] - own["baseline_kw"],
        own["regime"],
        ["Best response, above the baseline (kW)", "Learned bid, above the baseline (kW)"],
    )


def draw_reports(axes: Axes, evaluation: Evaluation, channel: str) -> None:
    """How often the learners told each lie on one channel."""
    own = learners_rounds(evaluation)
    if channel == "gamma":
        lies, truth = own["reported_gamma"] / own["gamma"], 1.0
        bins = np.geomspace(0.095, 1 / 0.095, 50)
        axes.set_xscale("log")
        axes.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
        axes.set_xlabel("Reported γ (times the true γ)")
    else:
        lies, truth = own["reported_baseline_kw"] - own["baseline_kw"], 0.0
        if channel == "range":
            lies = own["reported_baseline_kw"] + own["reported_headroom_kw"] - own["upper_kw"]
        bins = np.linspace(-1, 1, 50) * max(lies.abs().max(), 0.01) * 1.02
        what = "baseline" if channel == "baseline" else "upper limit"
        axes.set_xlabel(f"Reported {what} less the true one (kW)")
    weights = np.full(len(lies), 100 / len(lies))
    axes.hist(lies, bins.tolist(), weights=weights, color=BLUE, label="Learned reports")
    axes.axvline(truth, color=INK, linewidth=1, linestyle="--", label="The truth")
    axes.set_ylabel("Share of reports (%)")
    legend_above(axes)


def _on(table: pd.DataFrame, date: str) -> pd.DataFrame:
    return table[table["time"].dt.date == pd.Timestamp(date).date()]


def _steps(axes: Axes, values: ArrayLike, label: str, colour: str, reference: bool = False) -> None:
    """One day's values, each held through its step. A reference is thin, and lies on top."""
    series = np.asarray(values)
    axes.stairs(
        series,
        np.linspace(0, 24, len(series) + 1),
        baseline=None,
        label=label,
        color=colour,
        linewidth=0.9 if reference else 2.4,
        zorder=3 if reference else 2,
    )
    clock_axis(axes, 6)


def draw_day_power(axes: Axes, evaluation: Evaluation, date: str) -> None:
    """The flexibility that the market, or the learning homes, delivered through a day."""
    if evaluation.is_operator:
        day = _on(evaluation.rounds, date)
        _steps(axes, day["flexibility_kw"], "Delivered", GREEN)
        _steps(axes, day["reference_flexibility_kw"], "Equilibrium", INK, reference=True)
    else:
        columns = ["baseline_kw", "upper_kw", "bid_kw", "reference_bid_kw"]
        day = _on(learners_rounds(evaluation), date).groupby("time")[columns].sum()
        theirs = "Best response" if evaluation.role == "bidder" else "Under the truth"
        _steps(axes, day["bid_kw"] - day["baseline_kw"], "Learned", GREEN)
        _steps(axes, day["reference_bid_kw"] - day["baseline_kw"], theirs, INK, reference=True)
    offered_kw = (day["upper_kw"] - day["baseline_kw"]).to_numpy()
    edges = np.linspace(0, 24, len(day) + 1)
    if not evaluation.terms.two_way:  # There the rooms can be ten times a move, and flatten it.
        axes.stairs(
            offered_kw, edges, fill=True, color=GREEN, alpha=0.12, linewidth=0, label="Headroom"
        )
    if (capped := (_on(evaluation.rounds, date)["regime"] == "capped").to_numpy()).any():
        middles = (edges[:-1] + edges[1:])[capped] / 2
        axes.plot(middles, 0 * middles, "^", color=RED, ms=5, clip_on=False, label="Capped")
    axes.set_ylabel("Flexibility (kW)")
    legend_above(axes)


def draw_day_prices(axes: Axes, evaluation: Evaluation, date: str) -> None:
    """Both prices through a day, beside the equilibrium's."""
    day = _on(evaluation.rounds, date)
    for price, label, colour, darker in (
        ("energy", "Energy", SKY, "#08306B"),
        ("flex", "Flexibility", ORANGE, "#6B3200"),
    ):
        _steps(axes, day[f"{price}_price"], label, colour)
        if evaluation.role != "bidder":
            _steps(axes, day[f"reference_{price}_price"], "equilibrium", darker, reference=True)
    axes.set_ylabel("Price (USD/kWh)")
    legend_above(axes)


def day_figure(evaluation: Evaluation, date: str) -> Figure:
    """A day's flexibility above its prices."""
    figure, (power, prices) = new_figure(2, width=_WIDTH_INCHES, height=5.0, sharex=True)
    draw_day_power(power, evaluation, date)
    draw_day_prices(prices, evaluation, date)
    prices.set_xlabel(f"Local standard time (h), {date}")
    figure.align_ylabels()
    return figure


def ranked_days(evaluation: Evaluation) -> dict[str, str]:
    """The dates of the median day and the worst by the first main score, each with that word."""
    score = evaluation.headline[0]
    daily = evaluation.by_day[score]
    dates = daily.dropna().sort_values(ascending=SCORES[score].better == "lower").index
    if len(dates) < 2:
        return {[*dates, *daily.index][0]: "only scored" if len(dates) else "first"}
    return {dates[(len(dates) - 1) // 2]: "median", dates[-1]: "worst"}


def overview_figure(policy: TrainedPolicy) -> Figure:
    """Four of an operator's panels in one picture: learning, prices, and the median day."""
    evaluation = policy.evaluations[policy.median]
    date, kind = next(iter(ranked_days(evaluation).items()))
    figure, (learning, parity, power, prices) = new_figure(2, 2, width=10.4, height=6.6)
    draw_learning(learning, curves_of([policy]), evaluation.headline[0])
    draw_prices(parity, evaluation, "flex")
    parity.set_ylabel("Learned price (USD/kWh)")
    draw_day_power(power, evaluation, date)
    draw_day_prices(prices, evaluation, date)
    titles = {
        learning: "Learning, on the validation days",
        parity: f"Every round of the {evaluation.split} days",
        power: f"Flexibility on the {kind} day",
        prices: "The learned prices on that day",
    }
    for axes, title in titles.items():
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold", pad=22)
    for axes in (power, prices):
        axes.set_xlabel(f"Local standard time (h), {date}")
    figure.set_layout_engine("constrained", h_pad=0.1, w_pad=0.1)
    figure.align_ylabels()
    return figure


def draw_homes(axes: Axes, score: str, learned: pd.Series, theirs: pd.Series) -> None:
    """One score of each home, beside what the reference gives it."""
    names = learned.index
    rows = np.arange(len(names))
    axes.barh(rows - 0.19, learned, 0.36, color=BLUE, label="Learned")
    axes.barh(rows + 0.19, theirs, 0.36, color="#B8C0CA", label="Reference")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(rows, [plain(name, 22) for name in names])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set_xlabel(score_heading(score))
    legend_above(axes)
