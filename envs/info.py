"""The `info` of a step, which describes the round just cleared. Money is in USD for the step."""

from operator import itemgetter
from typing import Any

import numpy as np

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

_NUMBERS = (
    "lem_price",
    "request_kw",
    "setpoint_kw",
    "cleared_kw",
    "energy_price",
    "flex_price",
    "imbalance_usd",
    "regime",
)
_pick_numbers = itemgetter(*map(list(TOTALS.names or ()).index, _NUMBERS))
_REGIME_NAMES = np.array(REGIMES, dtype=object)


def _add_arrays(info: dict[str, Any], game: Game, markets: int | slice) -> dict[str, Any]:
    by_home = game.days.last[0]
    info["baseline_kw"] = by_home[BASELINE, markets]
    info["headroom_kw"] = by_home[HEADROOM, markets]
    info["gamma"] = by_home[GAMMA, markets]
    info["bids_kw"] = by_home[BID, markets]
    info["payment_usd"] = by_home[PAYMENT, markets]
    info["utility_usd"] = by_home[UTILITY, markets]
    if game.days.feedback:
        info["shortfall_usd"] = by_home[SHORTFALL, markets]
    if (reports := game.last_reports) is not None:
        info["reported_baseline_kw"] = reports.baseline_kw[markets]
        info["reported_headroom_kw"] = reports.headroom_kw[markets]
        info["reported_gamma"] = reports.gamma[markets]
    return info


def market_info(game: Game) -> dict[str, Any]:
    """For a game of one market: numbers, and arrays by home."""
    info = dict(zip(_NUMBERS, _pick_numbers(game.days.last[1].item()), strict=False))
    info["regime"] = REGIMES[info["regime"]]
    return _add_arrays(info, game, 0)


def batch_info(game: Game) -> dict[str, Any]:
    """Arrays with a row an agent. Where all homes act, each row holds only that home's values."""
    totals = game.days.last[1]
    numbers = {name: totals[name] for name in _NUMBERS}
    numbers["regime"] = _REGIME_NAMES[totals["regime"]]
    arrays = _add_arrays({}, game, slice(None))
    if getattr(game.options, "home", None) != "all":
        return numbers | arrays
    numbers = {name: values.repeat(game.agents_per_market) for name, values in numbers.items()}
    return numbers | {name: values.ravel() for name, values in arrays.items()}


def home_infos(game: Game) -> list[dict[str, Any]]:
    """For a game of one market in which all homes act: what each may know of the round."""
    info = batch_info(game)
    rows = zip(*(values.tolist() for values in info.values()), strict=True)
    return [dict(zip(info, row, strict=True)) for row in rows]
