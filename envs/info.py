"""The `info` of a step, which describes the round just cleared. Money is in USD for the step."""

from typing import Any

import numpy as np

from ..core.arrays import Records
from ..core.market.pricing import REGIMES
from ..core.market.settlement import Settlement
from ..core.market.state import State
from .games.game import Game

Info = dict[str, Any]

_REGIME_NAMES = np.array(REGIMES, dtype=object)


class Infos:
    """Describes a game's rounds. Numeric infos hold no text, and always have the same keys."""

    def __init__(self, game: Game) -> None:
        self._agents = game.agents_per_market
        self._numeric, self._reports = game.options.info == "numeric", game.role == "reporter"
        self._two_way, self._feedback = game.two_way, game.market.feedback
        self._row_a_home = getattr(game.options, "home", None) == "all"
        dates = game.scenario.dates
        self._dates = np.array([date.isoformat() for date in dates], dtype=object)
        if self._numeric:
            self._dates = np.array([int(f"{date:%Y%m%d}") for date in dates], np.int64)

    def _add_homes(self, info: Info, homes: Records, reports: Any, outcomes: Records) -> Info:
        info["baseline_kw"] = homes["baseline_kw"]
        info["headroom_kw"] = homes["headroom_kw"]
        info["gamma"] = homes["gamma"]
        info["bids_kw"] = outcomes["bid_kw"]
        info["payment_usd"] = outcomes["payment_usd"]
        info["utility_usd"] = outcomes["utility_usd"]
        if self._two_way:
            info["footroom_kw"] = homes["footroom_kw"]
        if self._feedback:
            info["shortfall_usd"] = outcomes["shortfall_usd"]
        if self._reports:
            info["reported_baseline_kw"] = reports["baseline_kw"]
            info["reported_headroom_kw"] = reports["headroom_kw"]
            info["reported_gamma"] = reports["gamma"]
            if self._two_way:
                info["reported_footroom_kw"] = reports["footroom_kw"]
        return info

    def of_market(self, state: State, settlement: Settlement) -> Info:
        """For one market, in the `state` after the round: numbers, and arrays by home."""
        truth = settlement.true_round
        _, lem_price, _, _, _, request_kw, _, _ = truth.totals.item()
        setpoint_kw, cleared_kw, _, energy, flex, imbalance_usd, regime = settlement.results.item()
        info = {
            "lem_price": lem_price,
            "request_kw": request_kw,
            "setpoint_kw": setpoint_kw,
            "cleared_kw": cleared_kw,
            "energy_price": energy,
            "flex_price": flex,
            "imbalance_usd": imbalance_usd,
            "regime": regime if self._numeric else REGIMES[regime],
        }
        if self._numeric:
            info["date"] = self._dates.item(state.agenda["day"].item(state.cleared - 1))
        reports = settlement.reported_round.homes[0] if self._reports else None
        return self._add_homes(info, truth.homes[0], reports, settlement.outcomes[0])

    def of_agents(self, state: State, settlement: Settlement) -> Info:
        """Arrays with a row an agent. Where all homes act, a row holds only that home's values."""
        truth, results = settlement.true_round, settlement.results
        numbers = {name: truth.totals[name] for name in ("lem_price", "request_kw")}
        for name in ("setpoint_kw", "cleared_kw", "energy_price", "flex_price", "imbalance_usd"):
            numbers[name] = results[name]
        if self._numeric:
            numbers["regime"] = results["regime"]
            numbers["date"] = self._dates[state.agenda["day"][:, state.cleared - 1]]
        else:
            numbers["regime"] = _REGIME_NAMES[results["regime"]]
        reports = settlement.reported_round.homes
        arrays = self._add_homes({}, truth.homes, reports, settlement.outcomes)
        if not self._row_a_home:
            return numbers | arrays
        numbers = {name: values.repeat(self._agents) for name, values in numbers.items()}
        return numbers | {name: values.ravel() for name, values in arrays.items()}

    def of_market_at_start(self, state: State) -> Info:
        """The date, and in a numeric info zeros for all else."""
        info = {}
        if self._numeric:
            info = self.of_market(state, Settlement.blank(state.round.homes.shape))
        info["date"] = self._dates.item(state.agenda["day"].item(0))
        return info

    def of_agents_at_start(self, state: State) -> Info:
        """As `of_market_at_start`, with a row an agent."""
        info = {}
        if self._numeric:
            blank = self.of_agents(state, Settlement.blank(state.round.homes.shape))
            info = {name: np.ascontiguousarray(values) for name, values in blank.items()}
        info["date"] = self._dates[state.agenda["day"][:, 0]].repeat(self._agents)
        return info


def one_each(info: Info) -> list[Info]:
    """An info with a row an agent, as one of plain values for each agent."""
    rows = zip(*(values.tolist() for values in info.values()), strict=True)
    return [dict(zip(info, row, strict=True)) for row in rows]
