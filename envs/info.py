"""The `info` of a step, which describes the round just cleared. Money is in USD for the step."""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.market.ledger import (
    BASELINE,
    BID,
    GAMMA,
    HEADROOM,
    PAYMENT,
    SHORTFALL,
    TOTALS,
    UTILITY,
)
from ..core.market.pricing import REGIMES
from .games.game import Game

__all__: list[str] = []

_NUMBERS = (
    "lem_price",
    "request_kw",
    "setpoint_kw",
    "cleared_kw",
    "energy_price",
    "flex_price",
    "imbalance_usd",
)
_PLACES = tuple((name, list(TOTALS.names or ()).index(name)) for name in (*_NUMBERS, "regime"))
_ROWS = (
    ("baseline_kw", BASELINE),
    ("headroom_kw", HEADROOM),
    ("gamma", GAMMA),
    ("bids_kw", BID),
    ("payment_usd", PAYMENT),
    ("utility_usd", UTILITY),
)
_REGIME_NAMES = np.array(REGIMES, dtype=object)


def _optional_arrays(game: Game) -> dict[str, Floats]:
    arrays = {"shortfall_usd": game.days.last[0][SHORTFALL]} if game.days.feedback else {}
    if (reports := game.last_reports()) is not None:
        arrays["reported_baseline_kw"] = reports.baseline_kw.copy()
        arrays["reported_headroom_kw"] = reports.headroom_kw.copy()
        arrays["reported_gamma"] = reports.gamma.copy()
    return arrays


def market_info(game: Game) -> dict[str, Any]:
    """For a game of one market: numbers, and arrays by home."""
    by_home, totals = game.days.last
    values = totals.item()
    info = {name: values[place] for name, place in _PLACES}
    info["regime"] = REGIMES[info["regime"]]
    for name, row in _ROWS:
        info[name] = by_home[row, 0]
    for name, array in _optional_arrays(game).items():
        info[name] = array[0]
    return info


def batch_info(game: Game) -> dict[str, Any]:
    """Arrays with a row an agent. Where all homes act, each row holds only that home's values."""
    by_home, totals = game.days.last
    numbers = {name: totals[name] for name in _NUMBERS}
    numbers["regime"] = _REGIME_NAMES[totals["regime"]]
    arrays = {name: by_home[row] for name, row in _ROWS} | _optional_arrays(game)
    if getattr(game.options, "home", None) != "all":
        return numbers | arrays
    numbers = {name: values.repeat(game.agents_per_market) for name, values in numbers.items()}
    return numbers | {name: values.ravel() for name, values in arrays.items()}


def home_infos(game: Game) -> list[dict[str, Any]]:
    """For a game of one market in which all homes act: what each may know of the round."""
    info = batch_info(game)
    rows = zip(*(values.tolist() for values in info.values()), strict=True)
    return [dict(zip(info, row, strict=True)) for row in rows]
