"""Showing the day so far, as text or as a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.market.pricing import REGIMES
from ..core.market.settlement import RESULT, Settlement
from ..core.market.state import State
from ..core.scenario import Scenario

RENDER_MODES = ("ansi", "rgb_array")
RENDER_FPS = 4

_COLUMNS = (
    ("baseline_kw", 2),
    ("setpoint_kw", 2),
    ("cleared_kw", 2),
    ("lem_price", 4),
    ("energy_price", 4),
    ("flex_price", 4),
    ("imbalance_usd", 4),
)
_PANELS: dict[str, tuple[tuple[str, str, dict[str, Any]], ...]] = {
    "Net injection (kW)": (
        ("baseline_kw", "baseline", {"color": "#777777"}),
        ("cleared_kw", "cleared", {"color": "#56B4E9", "linewidth": 3}),
        ("setpoint_kw", "setpoint", {"color": "#222222", "linestyle": "--"}),
    ),
    "Price (USD/kWh)": (
        ("lem_price", "upper market", {"color": "#777777"}),
        ("energy_price", "energy", {"color": "#0072B2"}),
        ("flex_price", "flexibility", {"color": "#E69F00"}),
    ),
}


def render_day(
    scenario: Scenario, state: State, played: Sequence[Settlement], market: int, mode: str
) -> Any:
    """The rounds that one market has cleared in its episode."""
    rounds = {
        name: np.array([each.results[name][market] for each in played])
        for name in RESULT.names or ()
    }
    for name in ("hour", "baseline_kw", "lem_price"):
        rounds[name] = np.array([each.true_round.totals[name][market] for each in played])
    date, count = scenario.dates[state.agenda[market, 0].day], state.agenda.shape[1]
    title = f"{scenario.name}, {date}: {state.cleared} of {count} rounds cleared"
    if mode == "ansi":
        return _text(title, rounds)
    edges = np.append(rounds["hour"], state.round.totals[market].hour)
    return _picture(title, rounds, edges)


def _text(title: str, rounds: dict[str, Any]) -> str:
    lines = [title, "  ".join(["time ", *(name for name, _ in _COLUMNS), "regime"])]
    for k, start in enumerate(rounds["hour"]):
        hour, minute = divmod(round(start * 60), 60)
        cells = (f"{rounds[name][k]:z{len(name)}.{digits}f}" for name, digits in _COLUMNS)
        lines.append("  ".join([f"{hour:02}:{minute:02}", *cells, REGIMES[rounds["regime"][k]]]))
    return "\n".join(lines) + "\n"


def _picture(title: str, rounds: dict[str, Any], edges: Floats) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    figure.subplots_adjust(left=0.12, right=0.97, top=0.87, bottom=0.1, hspace=0.3)
    figure.suptitle(title, fontsize=11, parse_math=False)
    panels = figure.subplots(2, sharex=True)
    for axes, (label, lines) in zip(panels, _PANELS.items(), strict=True):
        for name, legend, style in lines:
            axes.stairs(rounds[name], edges, baseline=None, label=legend, **style)
        axes.set(ylabel=label, xlim=(0, 24), xticks=range(0, 25, 3))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=3, frameon=False)
    panels[-1].set_xlabel("Hour of the day")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
