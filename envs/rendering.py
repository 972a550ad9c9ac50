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
from .games.game import Episode, Playable
from .games.metered import MeteredGame
from .games.mixed import MixedGame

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
Panels = dict[str, tuple[tuple[str, str, dict[str, Any]], ...]]
_PANELS: Panels = {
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
_METERED_COLUMNS = (
    ("baseline_kw", 2),
    ("estimated_baseline_kw", 2),
    ("metered_kw", 2),
    ("lem_price", 4),
    ("flex_price", 4),
    ("utility_usd", 4),
)
_METERED_PANELS: Panels = {
    "Net injection (kW)": (
        ("baseline_kw", "true baseline", {"color": "#777777"}),
        ("metered_kw", "metered", {"color": "#56B4E9", "linewidth": 3}),
        ("estimated_baseline_kw", "estimated baseline", {"color": "#222222", "linestyle": "--"}),
    ),
    "Price (USD/kWh)": (
        ("lem_price", "upper market", {"color": "#777777"}),
        ("flex_price", "flexibility", {"color": "#E69F00"}),
    ),
}


def render_episode(
    game: Playable, episode: Episode, played: Sequence[Any], market: int, mode: str
) -> Any:
    """One market's day so far, from the settlements of its episode."""
    if isinstance(game, MixedGame):
        at, part = next((at, part) for at, part in enumerate(episode.task) if market in part.rows)
        own, row = [parts[at] for parts in played], part.rows.tolist().index(market)
        return render_episode(game.games[part.scenario], part.episode, own, row, mode)
    if isinstance(game, MeteredGame):
        return _render_metered(game, episode.state, played, market, mode)
    return _render_day(game.games[0].scenario, episode.state, played, market, mode)


def _render_metered(
    game: MeteredGame, state: State, played: Sequence[Settlement], market: int, mode: str
) -> Any:
    """The day of the last round cleared."""
    scenario, steps = game.scenario, game.scenario.steps_per_day
    day = max(state.cleared - 1, 0) // steps
    today, due = played[day * steps :], state.agenda[market, day * steps]
    rounds = _rounds(today, market)
    rounds["metered_kw"] = rounds["cleared_kw"]
    rounds["utility_usd"] = [each.utility_usd[market, 0] for each in today]
    rounds["estimated_baseline_kw"] = [
        each.reported_round.homes[market, 0].baseline_kw for each in today
    ]
    kind = "an event" if game.programme.is_event(due) else "ordinary"
    home = f"{scenario.homes[game.learners.start].name} of {scenario.name}"
    title = f"{home}, {scenario.dates[due.day]}: day {day + 1} of {game.days}, {kind}"
    if mode == "ansi":
        return "\n".join([title, *_lines(rounds, _METERED_COLUMNS), ""])
    edges = np.linspace(0.0, len(today) * scenario.step_hours, len(today) + 1)
    return _picture(title, rounds, edges, _METERED_PANELS)


def _rounds(played: Sequence[Settlement], market: int) -> dict[str, Any]:
    rounds = {
        name: np.array([each.results[name][market] for each in played])
        for name in RESULT.names or ()
    }
    for name in ("hour", "baseline_kw", "lem_price"):
        rounds[name] = np.array([each.true_round.totals[name][market] for each in played])
    return rounds


def _render_day(
    scenario: Scenario, state: State, played: Sequence[Settlement], market: int, mode: str
) -> Any:
    rounds = _rounds(played, market)
    date, count = scenario.dates[state.agenda[market, 0].day], state.agenda.shape[1]
    title = f"{scenario.name}, {date}: {state.cleared} of {count} rounds cleared"
    if mode == "ansi":
        regimes = ["regime", *(REGIMES[code] for code in rounds["regime"])]
        rows = zip(_lines(rounds, _COLUMNS), regimes, strict=True)
        return "\n".join([title, *map("  ".join, rows), ""])
    edges = np.append(rounds["hour"], state.round.totals[market].hour)
    return _picture(title, rounds, edges, _PANELS)


def _lines(rounds: dict[str, Any], columns: Sequence[tuple[str, int]]) -> list[str]:
    lines = ["  ".join(["time ", *(name for name, _ in columns)])]
    for k, start in enumerate(rounds["hour"]):
        hour, minute = divmod(round(start * 60), 60)
        cells = (f"{rounds[name][k]:z{len(name)}.{digits}f}" for name, digits in columns)
        lines.append("  ".join([f"{hour:02}:{minute:02}", *cells]))
    return lines


def _picture(title: str, rounds: dict[str, Any], edges: Floats, shown: Panels) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    figure.subplots_adjust(left=0.12, right=0.97, top=0.87, bottom=0.1, hspace=0.3)
    figure.suptitle(title, fontsize=11, parse_math=False)
    panels = figure.subplots(2, sharex=True)
    for axes, (label, lines) in zip(panels, shown.items(), strict=True):
        for name, legend, style in lines:
            axes.stairs(rounds[name], edges, baseline=None, label=legend, **style)
        axes.set(ylabel=label, xlim=(0, 24), xticks=range(0, 25, 3))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=3, frameon=False)
    panels[-1].set_xlabel("Hour of the day")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
