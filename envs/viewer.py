"""Showing the day so far, as text or as a picture."""

from typing import Any

import numpy as np
from gymnasium import error
from numpy.typing import NDArray

from ..core.market.days import MarketDays
from ..core.market.ledger import TOTALS, Totals
from ..core.market.pricing import REGIMES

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


class Viewer:
    """Keeps the totals of the day's cleared rounds."""

    def __init__(self, days: MarketDays, mode: str) -> None:
        self.days, self.mode = days, mode
        self._rounds: list[Totals] = []

    def note(self) -> None:
        """Take in the round just cleared."""
        self._rounds[self.days.step - 1 :] = [self.days.last[1].copy()]

    def render(self, market: int = 0) -> Any:
        """One market's day so far."""
        days = self.days
        if not len(days.days):
            raise error.ResetNeeded("there is nothing to show yet: call reset() before render()")
        rounds = np.array([totals[market] for totals in self._rounds[: days.step]], TOTALS)
        date = days.scenario.dates[days.days[market]]
        title = f"{days.scenario.name}, {date}: {days.step} of {days.steps} rounds cleared"
        return self._text(title, rounds) if self.mode == "ansi" else self._picture(title, rounds)

    def _text(self, title: str, rounds: Totals) -> str:
        lines = [title, "  ".join(["time ", *(name for name, _ in _COLUMNS), "regime"])]
        for step, totals in enumerate(rounds):
            hour, minute = divmod(step * self.days.scenario.settings.step_minutes, 60)
            cells = (f"{totals[name]:z{len(name)}.{digits}f}" for name, digits in _COLUMNS)
            lines.append("  ".join([f"{hour:02}:{minute:02}", *cells, REGIMES[totals["regime"]]]))
        return "\n".join(lines) + "\n"

    def _picture(self, title: str, rounds: Totals) -> NDArray[np.uint8]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4.8), dpi=100)
        figure.subplots_adjust(left=0.12, right=0.97, top=0.87, bottom=0.1, hspace=0.3)
        figure.suptitle(title, fontsize=11, parse_math=False)
        edges = np.arange(len(rounds) + 1) * self.days.step_hours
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
